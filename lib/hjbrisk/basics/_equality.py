"""What `==` means for a model: the same class, with parameters of the same values."""

import dataclasses
import numbers
from typing import Any

import numpy as np
from scipy import stats

__all__: list[str] = []


class ComparedByValue:
    """Compares and hashes the arguments of a frozen dataclass. Use with `eq=False`.

    Arrays count by content, SciPy's own laws by family and arguments, and all else by identity.
    """

    def __eq__(self, other: object) -> bool:
        return _key(self) == _key(other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(_key(self))


def _key(value: Any) -> object:
    if value is None or isinstance(value, str | numbers.Number):
        return value
    if isinstance(value, ComparedByValue):
        fields = dataclasses.fields(value)  # type: ignore[arg-type]
        return type(value), _key([getattr(value, field.name) for field in fields if field.init])
    if isinstance(value, np.ndarray):
        return _key(value.tolist())
    if isinstance(value, tuple | list):
        return tuple(map(_key, value))
    if isinstance(value, dict):
        return frozenset((name, _key(item)) for name, item in value.items())
    return _law_key(value) or ("identity", id(value))


def _law_key(law: Any) -> object:
    if isinstance(law, stats.Mixture):
        return stats.Mixture, _key([law.components, law.weights])
    if hasattr(law, "_original_parameters"):  # the newer classes, which may transform another law
        parts = [getattr(law, name, None) for name in ("_original_parameters", "_dist", "_g")]
        return type(law), _key(parts)
    if not hasattr(getattr(law, "dist", None), "shapes"):
        return None
    family: Any = law.dist
    if type(getattr(stats, str(family.name), None)) is not type(family):
        return None  # A user's own family may hold anything.
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    by_position = dict(zip(names, law.args, strict=False))
    return type(family), _key({"loc": 0, "scale": 1} | by_position | law.kwds)
