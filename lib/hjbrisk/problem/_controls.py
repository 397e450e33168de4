"""The set from which the control is chosen."""

import itertools
import math
import numbers
from dataclasses import dataclass
from functools import cached_property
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

    @cached_property
    def corners(self) -> Floats:
        """The corners of the box, as columns. Zero stands in for an infinite bound."""
        bounds = np.array([self.low, self.high]).T
        axes = [sorted(set(pair)) for pair in self.clip(np.where(np.isinf(bounds), 0, bounds))]
        return np.array(list(itertools.product(*axes))).T

    def clip(self, u: Floats) -> Floats:
        return np.minimum(np.maximum(u.T, self.low), self.high).T

    def window(self, u: Floats) -> tuple[Floats, Floats]:
        """The box, cut to a few times the size of `u` along each unbounded axis."""
        reach = np.where(np.isinf(self.high - self.low)[:, None], 4 * abs(u) + 1e-300, np.inf)
        return self.clip(u - reach), self.clip(u + reach)

    def typical(self, count: int = 3) -> Floats:
        """Some ordinary controls, well inside the box, as columns."""
        if self.values is not None:
            return self.values
        shares = (0.53 + 0.618034 * np.arange(count)) % 1
        rows = []
        for low, high in zip(self.low, self.high, strict=True):
            if math.isfinite(high - low):
                rows.append(low + (high - low) * shares)
            elif math.isfinite(low) or math.isfinite(high):
                rows.append(low + shares if math.isfinite(low) else high - shares)
            else:
                rows.append(shares * (-1) ** np.arange(count))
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
