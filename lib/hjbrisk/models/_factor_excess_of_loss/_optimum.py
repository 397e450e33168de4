"""The optimal retention at any array of points, quickly enough to serve as a strategy."""

import math
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats
from hjbrisk.models._factor_excess_of_loss._domain import spread
from hjbrisk.models._factor_excess_of_loss._portfolio import Portfolio, by_level
from hjbrisk.models._factor_excess_of_loss._retention import best, blend

__all__: list[str] = []

_MOST_EXACT_LEVELS = 100


class Optimum:
    """Each new level costs a millisecond, so a simulation's levels are looked up in a table."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.times = portfolio.times(65)
        self.columns: dict[int, Floats] = {}

    def __call__(self, t: ArrayLike, y: ArrayLike) -> Floats:
        portfolio = self.portfolio
        times, levels = portfolio.state(t, y=y)
        if portfolio.principle == "expected_value":
            return best(portfolio, times, portfolio.start)
        given = np.ravel(y)
        first_seen = np.unique(given, return_index=True)[1]
        in_order = (np.diff(first_seen) > 0).all() or (np.diff(first_seen) < 0).all()
        if in_order or len(first_seen) <= _MOST_EXACT_LEVELS:
            return self._exact(times, levels)
        return self._looked_up(times.ravel(), levels.ravel()).reshape(levels.shape)

    @cached_property
    def _spacing(self) -> float:
        return spread(self.portfolio, self.portfolio.start) / 32

    def _exact(self, t: Floats, y: Floats) -> Floats:
        return by_level(partial(best, self.portfolio), t, y)

    def _looked_up(self, t: Floats, y: Floats) -> Floats:
        cell, up = np.divmod(y / self._spacing, 1)
        cells, index = np.unique(cell, return_inverse=True)
        sides = np.array([[self._column(int(c) + shift) for c in cells] for shift in (0, 1)])
        row = np.searchsorted(self.times[1:-1], t)
        later = (t - self.times[row]) / np.diff(self.times)[row]
        corners = np.array([side[index, row + shift] for side in sides for shift in (0, 1)])
        result = blend(corners, np.array([a * b for a in (1 - up, up) for b in (1 - later, later)]))
        at_wall = np.isnan(corners).any(axis=0)
        result[at_wall] = self._exact(t[at_wall], y[at_wall])
        return result

    def _column(self, index: int) -> Floats:
        if index not in self.columns:
            try:
                self.columns[index] = best(self.portfolio, self.times, index * self._spacing)
            except ValueError:
                self.columns[index] = np.full(len(self.times), math.nan)
        return self.columns[index]
