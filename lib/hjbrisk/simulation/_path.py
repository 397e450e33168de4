"""One simulated history of the surplus."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, number

__all__ = ["SamplePath"]


@dataclass(frozen=True, kw_only=True, eq=False)
class SamplePath:
    """One controlled path, for plotting. A jump appears as two entries with the same time.

    Attributes
    ----------
    time, surplus, retention : ndarray
        Time runs along the last axis; a leading axis runs over lines, where there are several.
    injections, dividends : ndarray or None
        The pushes up and down, cumulative and not discounted, in the models that have them.
    environment : ndarray or None
        The regime or the factor, in the models that have one.
    """

    time: Floats
    surplus: Floats
    retention: Floats
    injections: Floats | None = None
    dividends: Floats | None = None
    environment: Floats | None = None

    @property
    def state(self) -> Floats:
        """Another name for ``surplus``."""
        return self.surplus

    @property
    def control(self) -> Floats:
        """Another name for ``retention``, with a leading axis if there are several controls."""
        return self.retention

    @property
    def regime(self) -> Floats | None:
        """Another name for ``environment``."""
        return self.environment


def recorded(rows: Iterable[tuple[Any, ...]], *more: str) -> SamplePath:
    """A path from rows of the time, the surplus, the retention and any `more` of its fields."""
    names = "time", "surplus", "retention", *more
    return SamplePath(**dict(zip(names, np.array(list(rows), float).T, strict=True)))


def jump_times(rate: float, horizon: float, most: float, rng: np.random.Generator) -> Floats:
    """A Poisson process up to a horizon, by which it may expect at `most` so many jumps."""
    number("horizon", horizon, at_most=most / rate)
    return np.sort(rng.uniform(0, horizon, rng.poisson(rate * horizon)))
