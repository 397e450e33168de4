"""Argument checks. Each error names the parameter, its value and the condition."""

import math
import numbers
import operator
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__: list[str] = []

Floats = NDArray[np.float64]

DEFAULT_TOL = 1e-4
MOST_PATHS = 100_000_000

_BOUNDS = {
    "above": (operator.gt, "greater than"),
    "at_least": (operator.ge, "at least"),
    "below": (operator.lt, "less than"),
    "at_most": (operator.le, "at most"),
}


def invalid(name: str, value: object, condition: str) -> ValueError:
    """The error for a parameter outside the model; `condition` completes "it must ..."."""
    shown = f"{value:.10g}" if isinstance(value, float) else reprlib.repr(value)
    return ValueError(f"{name} = {shown}, but it must {condition}")


def endless_injections() -> ValueError:
    return invalid("discount", 0.0, "be positive for a strategy whose injections never stop")


def number(name: str, value: Any, **bounds: float) -> float:
    """A finite real number within `above`, `at_least`, `below` and `at_most`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise invalid(name, value, "be a real number")
    result = float(value)
    if not math.isfinite(result):
        raise invalid(name, result, "be finite")
    for kind, bound in bounds.items():
        holds, words = _BOUNDS[kind]
        if not holds(result, bound):
            raise invalid(name, result, f"be {words} {bound:.10g}")
    return result


def integer(name: str, value: Any, **bounds: float) -> int:
    """A whole number within the same bounds as `number`."""
    if not number(name, value, **bounds).is_integer():
        raise invalid(name, value, "be a whole number")
    return int(value)


def vector(name: str, values: Any, length: int | None = None, **bounds: float) -> tuple[float, ...]:
    """A non-empty sequence of numbers, as a tuple so that a frozen model stays frozen."""
    items = np.asarray(values, dtype=object)
    if items.ndim != 1 or items.size == 0:
        raise invalid(name, values, "be a non-empty sequence of numbers")
    if length is not None and items.size != length:
        raise invalid(name, values, f"have {length} entries")
    return tuple(number(f"{name}[{i}]", item, **bounds) for i, item in enumerate(items))


def second_moment(value: Any, mean: float) -> float:
    """A `claim_second_moment` that some law with this mean has."""
    result = number("claim_second_moment", value)
    if result < mean**2 * (1 - 1e-12):
        raise invalid(
            "claim_second_moment", result, f"be at least the square of claim_mean, {mean**2:.10g}"
        )
    return result


def generator(matrix: Any, size: int) -> tuple[tuple[float, ...], ...]:
    """A checked generator, whose diagonal is recomputed so that rounding leaks no probability."""
    entries = np.asarray(matrix, dtype=object)
    if entries.shape != (size, size):
        condition = f"be a {size} × {size} matrix, with a row for each regime"
        raise invalid("generator", matrix, condition)
    rows = []
    for i, given in enumerate(entries):
        row = list(vector(f"generator[{i}]", given))
        rates = [number(f"generator[{i}][{j}]", row[j], at_least=0) for j in range(size) if j != i]
        if abs(sum(row)) > 1e-9 * sum(rates):
            raise invalid(f"generator[{i}]", tuple(row), "sum to zero")
        row[i] = 0.0 - sum(rates)
        rows.append(tuple(row))
    return tuple(rows)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """One of a few names."""
    if not isinstance(value, str) or value not in options:
        raise invalid(name, value, "be one of " + ", ".join(map(repr, options)))
    return value


def tolerance(tol: Any, smallest: float) -> float:
    """A solver's `tol`, no smaller than the solver can honour."""
    return number("tol", tol, at_least=smallest, below=1)


def path_count(paths: Any) -> int:
    """Enough paths for a standard error, and few enough to hold in memory."""
    return integer("paths", paths, at_least=2, at_most=MOST_PATHS)


def points(name: str, values: ArrayLike) -> Floats:
    """The finite points, of any shape, at which a solution is evaluated."""
    try:
        result = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise invalid(name, values, "be a number or an array of numbers") from None
    if not np.isfinite(result).all():
        raise invalid(name, float(result[~np.isfinite(result)][0]), "be finite")
    return result


def store(model: object, **checked: object) -> None:
    """Put checked values back on a frozen dataclass, from its `__post_init__`."""
    for name, value in checked.items():
        object.__setattr__(model, name, value)
