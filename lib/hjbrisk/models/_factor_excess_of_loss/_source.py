"""The coefficients m, σ² and g of the backward equation, as polynomials in time at each node."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._functions import UserFunction
from hjbrisk.basics._summary import describe
from hjbrisk.models._factor_excess_of_loss import _equation
from hjbrisk.models._factor_excess_of_loss._domain import Domain
from hjbrisk.models._factor_excess_of_loss._parameters import Portfolio
from hjbrisk.models._factor_excess_of_loss._survey import Survey, merged
from hjbrisk.numerics._features import (
    ORDER,
    TO_SERIES,
    Family,
    gauss_points,
    legendre_basis,
    locate_jumps,
)
from hjbrisk.numerics._refine import split_panels

__all__: list[str] = []

_MOST_PANELS = 64
_MOST_SEARCHES = 50_000
_PANELS_AT_ONCE = 64


class Source:
    """g(t, y) under a given retention, or under the best one if `rule` is None.

    A claim law or a search for the best retention takes about a millisecond, so they are needed
    only at Gauss points, and interpolated. Rates and premiums are never interpolated.
    """

    def __init__(self, domain: Domain, rule: UserFunction | None, survey: Survey) -> None:
        self.domain, self.rule, self.survey = domain, rule, survey
        self.portfolio = portfolio = domain.portfolio
        searched = ["principle", "claim_rate"] if portfolio.quote and not rule else []
        # No table can follow a user's strategy, or a jump that moves: those go point by point.
        self.pointwise = bool(rule and (callable(rule.given) or portfolio.quote))
        if survey.moves(*searched) and not portfolio.claims_vary:
            self.pointwise, searched = True, []
        in_time = [survey.times[name].edges for name in searched if name in survey.times]
        in_y = [survey.levels[n].edges for n in ["claims", *searched] if n in survey.levels]
        self.times = merged(0, portfolio.horizon, *in_time)
        self.levels = merged(domain.ends[0], domain.ends[1], *in_y)
        self._varies = portfolio.claims_vary or bool(searched)
        self._known: dict[tuple[float, bytes], Floats] = {}
        self.refine(np.ones_like, math.inf)

    def refine(self, weight: Callable[[Floats], Floats], tol: float) -> float:
        """Split the panels, given the `weight` of an error at each level, and return w's error."""
        self.weight, self.tol, error = weight, tol, 0.0
        if self._varies and tol < math.inf:
            self.levels, harms, _ = split_panels(self._judge_levels, self.levels, most=_MOST_PANELS)
            error += harms.sum()
        if not self.pointwise:
            self.times, rows, _ = split_panels(self._judge_times, self.times, most=_MOST_PANELS)
            error += rows[:, 0, 0].sum()
            self._table = rows[..., 1:].reshape(len(rows), ORDER, -1, ORDER) @ TO_SERIES.T
        return error

    def __call__(self, t: Floats, y: Floats) -> Floats:
        """g for a column of times, with one row of levels for all or a row for each."""
        y = np.atleast_2d(y)
        panel = np.searchsorted(self.levels[1:-1], y)
        basis = legendre_basis(y, self.levels[panel], self.levels[panel + 1])
        if self.pointwise:
            return _equation.source(self.portfolio, t, y, self._applied(t, y, panel, basis))
        when = np.searchsorted(self.times[1:-1], t[:, 0])
        in_time = legendre_basis(t[:, 0], self.times[when], self.times[when + 1])
        series = np.einsum("ij,ijkl->ikl", in_time, self._table[when])
        costs = np.einsum("...i,...i", series[np.arange(len(t))[:, None], panel], basis)
        return _equation.source(self.portfolio, t, y, costs)

    def _applied(self, t: Floats, y: Floats, panel: np.ndarray, basis: Floats) -> Floats:
        """The cost of the retention at each point, interpolated between the laws near it."""
        portfolio, rate = self.portfolio, self.portfolio.rate(t, y)
        retention = self.rule(t, y) if self.rule else portfolio.by_law(_equation.best, t, y)
        kept, costs = np.where(rate > 0, retention, 0.0), np.zeros(rate.shape)
        shares = np.broadcast_to(basis @ TO_SERIES, (*rate.shape, ORDER))
        for index in np.unique(panel):
            mine = np.broadcast_to(panel == index, rate.shape)
            block = np.ix_(mine.any(axis=1), mine.any(axis=0))
            laws = gauss_points(*self.levels[[[index], [index + 1]]])[0]
            parts = self._per_claim(t[block[0][:, 0]], laws, np.where(mine, kept, 0.0)[block])
            costs[block] += mine[block] * (shares[block] * parts).sum(axis=-1)
        return portfolio.quoted(t, y, retention) + rate * costs if portfolio.quote else costs

    def _per_claim(self, t: Floats, levels: Floats, rows: Floats) -> Floats:
        """The same retentions under the law at each of the `levels`, along a new last axis."""
        rows = rows[:, :1] if (rows == rows[:, :1]).all() else rows
        distinct = levels if self.portfolio.claims_vary else levels[:1]
        return np.stack(
            [
                _finite(_equation.per_claim(self.portfolio, t, y, rows), t, y, rows)
                for y in distinct
            ],
            axis=-1,
        )

    def _costs(self, t: Floats, y: float) -> Floats:
        if (key := (y if self._varies else 0.0, t.tobytes())) not in self._known:
            self._known[key] = costs_at(self.portfolio, self.rule, t, y)
        return self._known[key]

    def _exposure(self, levels: Floats) -> Floats:
        """What a unit of error in the cost adds to w, if the factor stays at each level."""
        portfolio, times = self.portfolio, self.domain.times[:, None]
        units = portfolio.rate if self.pointwise else partial(_equation.unit, portfolio)
        in_time = self.domain.shares @ (portfolio.aversion(times) * units(times, levels))
        return portfolio.horizon * in_time * self.weight(levels)

    def _judge_levels(self, left: Floats, right: Floats) -> tuple[np.ndarray, Floats]:
        levels = gauss_points(left, right)
        times = gauss_points(self.times[:-1], self.times[1:]).ravel()
        times = times[:: len(times) // (4 * ORDER) + 1]
        if self.pointwise:
            assert self.rule
            t, middles = times[:, None], (left + right) / 2
            kept = np.where(self.portfolio.rate(t, middles) > 0, self.rule(t, middles), 0.0)
            costs = [self._per_claim(t, row, kept[:, [i]])[:, 0] for i, row in enumerate(levels)]
        else:
            costs = [np.transpose([self._costs(times, y) for y in row]) for row in levels]
        misses = last_terms(np.array(costs) @ TO_SERIES.T, axis=-1).mean(axis=1)
        stay = np.minimum((right - left) / (4 * self.domain.spread), 1)
        harms = misses * stay * self._exposure(levels.ravel()).reshape(levels.shape).max(axis=1)
        return harms <= self.tol / 8, harms

    def _judge_times(self, left: Floats, right: Floats) -> tuple[np.ndarray, Floats]:
        """Rows of Legendre coefficients in time at every level, after a column for the harm."""
        levels = gauss_points(self.levels[:-1], self.levels[1:]).ravel()
        times = gauss_points(left, right).ravel()
        if self.portfolio.quote and len(times) * len(levels) > _MOST_SEARCHES:
            raise ConvergenceError(
                "with a function as principle, it and claim_rate have too many seasons or jumps to "
                "search for the best retention in each: smooth them, or use a named principle"
            )
        costs = np.transpose([self._costs(times, y) for y in levels])
        series = TO_SERIES @ costs.reshape(len(left), ORDER, -1)
        stay = np.repeat(np.diff(self.levels), ORDER) * self.weight(levels)
        misses = last_terms(series, axis=1) @ (self._exposure(levels) * stay / stay.sum())
        harms = misses * (right - left) / self.portfolio.horizon
        return harms <= self.tol / 8, np.insert(series, 0, harms[:, None], axis=2)


def costs_at(portfolio: Portfolio, rule: UserFunction | None, t: Floats, y: float) -> Floats:
    """Ψ per unit at one level, with nothing interpolated."""
    retention = rule(t, y) if rule else _equation.best(portfolio, t, y)
    return _finite(_equation.cost(portfolio, t, y, retention), t, y, retention)


def tabulate(source: Source, edges: Floats, nodes: Floats) -> Floats:
    """Legendre coefficients in time, by panel, function (m, σ², g), degree and node."""
    series = np.empty((len(edges) - 1, 3, ORDER, len(nodes)))
    for first in range(0, len(series), _PANELS_AT_ONCE):
        part = edges[first : first + _PANELS_AT_ONCE + 1]
        t = gauss_points(part[:-1], part[1:]).reshape(-1, 1)
        values = np.reshape(_at_nodes(source, t, nodes), (3, -1, ORDER, len(nodes)))
        series[first : first + _PANELS_AT_ONCE] = TO_SERIES @ values.swapaxes(0, 1)
    return series


def _at_nodes(source: Source, t: Floats, nodes: Floats) -> list[Floats]:
    """m, σ² and g for a column of times, with any jumps shared out."""
    portfolio, jump = source.portfolio, source.survey.jumps_in_y
    drift, variance = portfolio.drift, portfolio.variance
    if jump("factor_volatility"):
        # The factor lingers where it is quiet, so each level has the weight 1/σ².
        floor = 1e-3 * variance(t, nodes).max() + 1e-100

        def weighted(function: Family) -> Floats:
            return _shared_out(lambda t, y: function(t, y) / (variance(t, y) + floor), t, nodes)

        total = weighted(lambda t, y: np.ones(1))
        return [weighted(function) / total for function in (drift, variance, source)]
    in_source = jump("premium", "claim_rate", "claims", "principle", "retention")
    return [
        _shared_out(drift, t, nodes) if jump("factor_drift") else drift(t, nodes),
        variance(t, nodes),
        _shared_out(source, t, nodes) if in_source else source(t, nodes),
    ]


def last_terms(series: Floats, axis: int) -> Floats:
    """The size of a Legendre series' last terms, which is more than it leaves out."""
    return np.maximum(abs(series.take(-1, axis)), abs(series.take(-2, axis)) / 8)


def _shared_out(function: Family, t: Floats, nodes: Floats) -> Floats:
    """Share each jump between the nodes on either side, so that they know where it lies.

    Otherwise a threshold would be rounded to the mesh, and would move in jerks.
    """
    values = function(t, nodes)
    row, place, size = locate_jumps(lambda y, t: function(t, y), nodes, t[:, 0], values)
    cell = np.searchsorted(nodes[1:-1], place)
    along, result = (place - nodes[cell]) / np.diff(nodes)[cell], values.copy()
    np.add.at(result, (row, cell), size * (1 - along) ** 2 / 2)
    np.add.at(result, (row, cell + 1), -size * along**2 / 2)
    return result


def _finite(costs: Floats, t: Floats, y: float, retention: Floats) -> Floats:
    if (infinite := ~np.isfinite(costs)).any():
        when, kept = (np.broadcast_to(part, costs.shape)[infinite][0] for part in (t, retention))
        reason = "be smaller: the expected disutility of one claim is infinite or overflows"
        raise invalid(f"retention{describe((when, y))}", float(kept), reason)
    return costs
