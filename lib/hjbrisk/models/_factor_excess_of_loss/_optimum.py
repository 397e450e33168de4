"""The optimal retention at any array of points, quickly enough to serve as a strategy."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats
from hjbrisk.models._factor_excess_of_loss._domain import Domain
from hjbrisk.models._factor_excess_of_loss._equation import best
from hjbrisk.models._factor_excess_of_loss._parameters import Portfolio
from hjbrisk.models._factor_excess_of_loss._survey import with_features

__all__: list[str] = []

_MOST_EXACT_LEVELS = 100


class Optimum:
    """Each new level costs a millisecond, so a simulation's levels are looked up in a table."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.columns: dict[int, Floats] = {}

    def __call__(self, t: ArrayLike, y: ArrayLike) -> Floats:
        portfolio = self.portfolio
        times, levels = portfolio.state(t, y=y)
        if not portfolio.optimum_varies:
            distinct, index = np.unique(times, return_inverse=True)
            return portfolio.by_law(best, distinct, np.array(portfolio.start))[index]
        given = np.ravel(y)
        first_seen = np.unique(given, return_index=True)[1]
        in_order = (np.diff(first_seen) > 0).all() or (np.diff(first_seen) < 0).all()
        if in_order or len(first_seen) <= _MOST_EXACT_LEVELS:
            return portfolio.by_law(best, times, levels)
        return self._looked_up(times.ravel(), levels.ravel()).reshape(levels.shape)

    def on_grid(self, times: Floats, levels: Floats) -> Floats:
        """A row for each of a simulation's times. A small error in a retention costs little."""
        if not self.portfolio.optimum_varies:
            return self(times[:, None], levels)
        row, later = self._rows(times)
        known = self.portfolio.by_law(best, self._times[:, None], levels)
        shares = np.multiply.outer([1 - later, later], np.ones(len(levels)))
        return _blend(known[[row, row + 1]], shares)

    @cached_property
    def _spacing(self) -> float:
        start = self.portfolio.start
        return Domain(self.portfolio, start, start, padded=False).spread / 32

    @cached_property
    def _times(self) -> Floats:
        """Seasons change the optimum only through a user's own premium."""
        times = np.linspace(0, self.portfolio.horizon, 33)
        if not self.portfolio.quote:
            return times
        domain = Domain(self.portfolio, self.portfolio.start, self.portfolio.start, padded=False)
        domain.fit(1e-6)
        return with_features(times, domain.survey(None).times.values())

    def _rows(self, t: Floats) -> tuple[np.ndarray, Floats]:
        row = np.searchsorted(self._times[1:-1], t)
        return row, (t - self._times[row]) / np.diff(self._times)[row]

    def _looked_up(self, t: Floats, y: Floats) -> Floats:
        cell, up = np.divmod(y / self._spacing, 1)
        cells, index = np.unique(cell, return_inverse=True)
        sides = np.array([[self._column(int(c) + shift) for c in cells] for shift in (0, 1)])
        row, later = self._rows(t)
        corners = np.array([side[index, row + shift] for side in sides for shift in (0, 1)])
        result = _blend(
            corners, np.array([a * b for a in (1 - up, up) for b in (1 - later, later)])
        )
        at_wall = np.isnan(corners).any(axis=0)
        result[at_wall] = self.portfolio.by_law(best, t[at_wall], y[at_wall])
        return result

    def _column(self, index: int) -> Floats:
        if index not in self.columns:
            try:
                self.columns[index] = best(self.portfolio, self._times, index * self._spacing)
            except ValueError:
                self.columns[index] = np.full(len(self._times), math.nan)
        return self.columns[index]


def _blend(corners: Floats, weights: Floats) -> Floats:
    """Interpolate between retentions, whose neighbours run along the first axis.

    Across a jump the average of two good retentions can be a bad one, so the nearest is taken.
    """
    result = np.take_along_axis(corners, weights.argmax(axis=0)[None], axis=0)[0]
    largest = corners.max(axis=0)
    smooth = (largest < math.inf) & (corners.min(axis=0) > 0.8 * largest)
    result[smooth] = (weights[:, smooth] * corners[:, smooth]).sum(axis=0)
    return result
