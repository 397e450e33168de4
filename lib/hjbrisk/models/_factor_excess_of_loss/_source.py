"""The source k(t, y) = a(t) (Ψ − c) of the backward equation, tabulated where it is dear."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.basics._summary import describe
from hjbrisk.models._factor_excess_of_loss._portfolio import Portfolio
from hjbrisk.models._factor_excess_of_loss._retention import best, blend, cost, unit
from hjbrisk.numerics._stencil import WIDTH, halve, interpolate, resolve, stencil

__all__: list[str] = []

Rule = Callable[[Floats, float], Floats]
"""(times, one level of the factor) → retentions."""

_MOST_TIMES = 1_000
_MOST_LEVELS = 1_000


@dataclass(frozen=True)
class Table:
    """The cost per unit, with a row for each level, and the harm that interpolation does to w."""

    levels: Floats
    times: Floats
    costs: Floats
    error: float


class Source:
    """The source under one rule for the retention."""

    def __init__(self, portfolio: Portfolio, rule: Rule | None) -> None:
        """With no `rule`, the retention is the optimal one."""
        self.portfolio = portfolio
        self.rule = rule or partial(best, portfolio)
        self.times = halve(portfolio.times(9))
        self._searches = rule is None and portfolio.principle != "expected_value"
        self._same_at_all_levels = not (rule or portfolio.quote or portfolio.claims_vary)
        self._known: dict[tuple[float, bytes], tuple[Floats, Floats]] = {}

    def exact(self, t: Floats, y: float) -> Floats:
        return self._rate(t, y, self._costs(t, y))

    def sampled(self, t: Floats, y: float) -> Floats:
        """k at many times, interpolated well enough for a simulation."""
        times, costs, _ = self._column(y, self._simulation_tol(y))
        return self._rate(t, y, interpolate(times, costs, t))

    def retentions(self, t: Floats, y: float) -> Floats:
        """The same for the retention, in which a small error costs almost nothing."""
        closed_form = self.portfolio.tail(y).is_exponential and not self.portfolio.quote
        if closed_form or not self._searches:
            return self.rule(t, y)
        times, _, _ = self._column(y, self._simulation_tol(y))
        known = self._retentions_and_costs(times, y)[0]
        row = np.searchsorted(times[1:-1], t)
        later = (t - times[row]) / np.diff(times)[row]
        return blend(known[[row, row + 1]], np.array([1 - later, later]))

    def rough(self, levels: Floats) -> Table:
        """A table that is good enough to find the domain."""
        costs = np.array([self._costs(self.times, y) for y in levels])
        return Table(levels, self.times, costs, np.inf)

    def table(
        self, levels: Floats, chance: Callable[[Floats], Floats], spread: float, tol: float
    ) -> Table:
        """A table that changes w by at most `tol`, given the `chance` of reaching each level."""
        portfolio = self.portfolio
        # Uneven times, so that a seasonal pattern cannot hide between them.
        probes = portfolio.horizon * (np.arange(1, 35) * (5**0.5 - 1) / 2 % 1)
        columns: dict[float, tuple[Floats, Floats, float]] = {}

        def probed(new: Floats) -> Floats:
            for y, likelihood in zip(new, chance(new), strict=True):
                times, costs, error = self._column(y, tol / 2 / likelihood)
                columns[y] = times, costs, error * likelihood
            costs = self._gather([columns[y] for y in new], probes)
            return np.stack([costs, self._rate(probes, new[:, None], costs)], axis=1)

        def harm(middles: Floats, widths: Floats, misses: Floats) -> Floats:
            in_cost = self._weight(probes, middles[:, None]) * misses[:, 0]
            time_spent = portfolio.horizon * chance(middles) * np.minimum(widths / spread, 1)
            return time_spent * np.maximum(in_cost, misses[:, 1]).mean(axis=1)

        levels, _, error = resolve(probed, levels, harm, tol / 2, _MOST_LEVELS)
        chosen = [columns[y] for y in levels]
        times = np.unique(np.concatenate([column[0] for column in chosen]))
        error += max(column[2] for column in chosen)
        return Table(levels, times, self._gather(chosen, times), error)

    def on_mesh(self, table: Table, nodes: Floats) -> Callable[[float], Floats]:
        """k at all the nodes, as a function of time."""
        around, weight = stencil(table.levels, nodes)
        # Just right of each time, so that the stencil is that of the cell which starts there.
        starts = np.nextafter(table.times[:-1] / self.portfolio.horizon, 1)
        shares, taylor = table.times / self.portfolio.horizon, []
        for order in range(WIDTH - 1, -1, -1):
            near, factors = stencil(shares, starts, order)
            derivative = np.einsum("ij,kij->ik", factors, table.costs[:, near])
            taylor.append(derivative / np.prod(np.arange(1, order + 1)))
        in_time = PPoly(np.array(taylor), shares)

        def source(t: float) -> Floats:
            costs = (in_time(t / self.portfolio.horizon)[around] * weight).sum(axis=1)
            return self._rate(t, nodes, costs)

        return source

    def _costs(self, t: Floats, y: float) -> Floats:
        return self._retentions_and_costs(t, y)[1]

    def _retentions_and_costs(self, t: Floats, y: float) -> tuple[Floats, Floats]:
        key = (0.0 if self._same_at_all_levels else y, t.tobytes())
        if key not in self._known:
            retention = self.rule(t, y)
            costs = cost(self.portfolio, t, y, retention)
            if not np.isfinite(costs).all():
                worst = costs.argmax()
                name = f"retention{describe((t[worst], y))}"
                reason = "be smaller: the expected disutility of one claim is infinite or overflows"
                raise invalid(name, float(retention[worst]), reason)
            self._known[key] = retention, costs
        return self._known[key]

    def _simulation_tol(self, y: float) -> float:
        costs = self._weight(self.times, y) * self._costs(self.times, y)
        return 1e-5 * self.portfolio.horizon * float(costs.mean()) + 1e-300

    def _column(self, y: float, tol: float) -> tuple[Floats, Floats, float]:
        def harm(middles: Floats, widths: Floats, misses: Floats) -> Floats:
            return widths * self._weight(middles, y) * misses

        return resolve(lambda t: self._costs(t, y), self.times[::2], harm, tol, _MOST_TIMES)

    def _gather(self, columns: list[tuple[Floats, Floats, float]], times: Floats) -> Floats:
        return np.array([interpolate(own, costs, times) for own, costs, _ in columns])

    def _weight(self, t: Floats | float, y: Floats | float) -> Floats:
        return self.portfolio.aversion(t) * unit(self.portfolio, t, y)

    def _rate(self, t: Floats | float, y: Floats | float, costs: Floats) -> Floats:
        portfolio = self.portfolio
        return portfolio.aversion(t) * (unit(portfolio, t, y) * costs - portfolio.premium(t, y))
