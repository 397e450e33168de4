"""The set from which the control is chosen."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid, points

__all__: list[str] = []

_MOST_CONTROLS = 4
_EXPECTED = "be a pair (low, high), a list of such pairs, or a set of values such as {0, 1}"


@dataclass(frozen=True, eq=False)
class Controls:
    """A box from `low` to `high`, or only the columns of `values`. Each control has a row."""

    low: Floats
    high: Floats
    values: Floats | None = None

    def __len__(self) -> int:
        return len(self.low)

    def typical(self) -> Floats:
        """A few ordinary controls, well inside the box, as columns."""
        if self.values is not None:
            return self.values
        shares = np.array([0.53, 0.17, 0.89])
        rows = []
        for low, high in zip(self.low, self.high, strict=True):
            if math.isfinite(high - low):
                rows.append(low + (high - low) * shares)
            elif math.isfinite(low) or math.isfinite(high):
                rows.append(low + shares if math.isfinite(low) else high - shares)
            else:
                rows.append(shares * [1, -1, 1])
        return np.array(rows)


def control_set(given: Any) -> Controls:
    """Check the `controls` argument. With none, there is a single, empty control."""
    if given is None:
        return Controls(np.empty(0), np.empty(0), np.empty((0, 1)))
    if isinstance(given, set | frozenset | range):
        if not given:
            raise invalid("controls", given, _EXPECTED)
        values = np.array(sorted(points("controls", list(given)).tolist())).reshape(len(given), -1)
        return Controls(values.min(axis=0), values.max(axis=0), values.T)
    bounds = np.atleast_2d(np.asarray(given, dtype=object))
    if bounds.shape[1:] != (2,) or not all(isinstance(b, numbers.Real) for b in bounds.flat):
        raise invalid("controls", given, _EXPECTED)
    low, high = bounds.astype(float).T
    if not ((low <= high) & (low < math.inf) & (high > -math.inf)).all():
        raise invalid("controls", given, "have each low bound at or below its high bound")
    if len(low) > _MOST_CONTROLS:
        raise invalid("controls", given, f"have at most {_MOST_CONTROLS} pairs")
    return Controls(low, high)
