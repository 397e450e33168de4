"""Policy iteration on ever finer grids."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, gmres

from hjbrisk.basics._checks import Floats
from hjbrisk.models._yearly_renewal._equation import Rule, Year
from hjbrisk.models._yearly_renewal._parameters import Parameters
from hjbrisk.models._yearly_renewal._strategy import YearlyStrategy
from hjbrisk.models._yearly_renewal._tables import Tables, common_unit
from hjbrisk.models._yearly_renewal._total import Total
from hjbrisk.numerics._refine import policy_iteration

__all__: list[str] = []

_FIRST_CELLS = 384
_MOST_POINTS = 2**23
_TIE = 1e-10
"""Gains this close, relative to the value, are equal: take the earlier cover."""
_LEAST_RISE = 1e-12
"""The same for keeping one cell more. It is smaller, since such ties add up over the cells."""


@dataclass(frozen=True)
class Answer:
    """A strategy and its gains on one grid. `defect` bounds what the iteration left undone."""

    year: Year
    strategy: YearlyStrategy
    gain: Floats
    u: Floats
    defect: float

    def value(self, x: Floats) -> Floats:
        return x + self.year.read(self.gain, self.strategy, x)

    @property
    def scale(self) -> float:
        at_barrier = float(self.value(np.array(self.strategy.barrier)))
        return max(at_barrier, self.year.model._small_amount)


def answers(
    model: Parameters, given: YearlyStrategy | None, tol: float
) -> Iterator[tuple[Answer, float]]:
    """The best strategy, or the `given` one, on ever finer grids, with the error of each."""
    covers = given.covers.values() if given else (None, *model.covers)
    totals = {cover: Total(model, cover) for cover in covers}
    tables = {cover: Tables(total, tol) for cover, total in totals.items()}

    def span(top: float) -> float:
        return max(top, *(total.width(total.income + top) for total in totals.values()))

    def finest(step: float) -> float:
        return min(step / max(len(tables), 8), *(own.lattice(step) for own in tables.values()))

    def solve(top: float, step: float, unit: float, start: Answer | None) -> Answer:
        year = Year(model, tables, top, step, unit if step <= unit else 0.0)
        u = np.interp(year.nodes, start.year.nodes, start.u) if start else 0 * year.nodes
        return _evaluate(year, given, u, tol) if given else _optimise(year, u, tol)

    top, answer = max(span(model._small_amount) / 4, given.barrier if given else 0), None
    while not given and (answer is None or answer.year.excess_above(answer.u) > 0):
        top *= 1.5
        answer = solve(top, span(top) / _FIRST_CELLS * 2, 0, answer)
    edges = np.concatenate(given._edges) if given else np.empty(0)
    unit = _common_unit(totals.values(), edges[np.isfinite(edges)], span(top))
    if unit and max(total.log_chance_on(unit) for total in totals.values()) < math.log(tol / 20):
        unit = 0.0
    step = span(top) / _FIRST_CELLS
    step = unit * 2 ** math.floor(math.log2(step / unit)) if unit else step
    coarser, earlier = None, math.inf
    while span(top) / finest(step) <= _MOST_POINTS:
        answer = solve(top, step, unit, answer)
        if not given and answer.year.excess_above(answer.u) > 0:
            top *= 1.25
            continue
        if coarser:
            # The earlier gap guards against two grids that agree by chance.
            gap = _distance(answer, coarser)
            bought = [tables[cover] for cover in answer.strategy.covers.values()]
            # Jumps that show are worth the grid that puts them in exactly the right place.
            if not 0 < unit <= step < max(own.unit for own in bought) / 2:
                jumps = max(_misplacement(answer), _overlooked(answer, not given, tol))
                error = max(gap, earlier / 4, jumps) + answer.defect
                yield answer, error / answer.scale + max(own.doubt for own in bought)
            earlier = gap
        coarser, step = answer, step / 2


def _common_unit(totals: Collection[Total], edges: Floats, span: float) -> float:
    """An amount that divides the heaviest atoms, incomes and edges, or 0 if there is none.

    On a grid of such steps, a year that ends with exactly nothing is told from ruin.
    """
    atoms, weights = (np.concatenate([getattr(t, n) for t in totals]) for n in ("atoms", "weights"))
    amounts = [(atom, span / 2**14) for atom in atoms[np.argsort(-weights)[:50]]]
    others = [abs(amount) for amount in (*(t.income for t in totals), *edges[:50])]
    return common_unit(amounts + [(amount, span / 2**11) for amount in others])


def _distance(fine: Answer, coarse: Answer) -> float:
    """The largest gap between two values, which may be bridged sideways where they jump."""
    x, step = fine.year.nodes, fine.year.step
    ours, theirs = fine.value(x), coarse.value(x)
    least, cells = float(abs(ours - theirs).max()), 2
    while cells * step < least / 4:
        below = ndimage.minimum_filter1d(theirs, 2 * cells + 1) - ours
        above = ours - ndimage.maximum_filter1d(theirs, 2 * cells + 1)
        least, cells = min(least, max(below.max(), above.max(), cells * step)), cells + cells // 2
    return least


def _misplacement(answer: Answer) -> float:
    """The error from a jump between nodes, which several grids in a row may round alike."""
    if answer.year.jumps_on_nodes:
        return 0.0
    _, excess = _rises(answer.value(answer.year.nodes))
    return min(answer.year.step, float(excess.max()))


def _overlooked(answer: Answer, optimal: bool, tol: float) -> float:
    """What the owners could gain, year after year, by keeping just enough to be past a jump."""
    year, gain = answer.year, answer.gain
    # The chance of ruin falls in steps, and where the grid smears one it is half a step out.
    # But to keep enough to be past the smear costs no more than its width.
    density = abs(np.gradient(year.survival, year.step, axis=1))
    slack = year.smears * np.minimum(year.factor * answer.u[0] * density / 2, 1)
    rule = year.rule(answer.strategy)
    if optimal:
        # After a jump that it does see, the gain may have been falling for a whole cell.
        rise, excess = _rises(gain)
        excess[:, 1] = rise[:, 1] - rise[:, 2]  # the first cell has only one neighbour
        if not year.jumps_on_nodes:
            slack += np.minimum(-rise[:, 1:], excess[:, :-1]).clip(0)
        yearly = _record(gain + slack) - _record(gain)
    else:
        yearly = rule(slack[rule.rows])
    precision = _precision(year, answer.u, tol)
    return float(_accumulated(year, rule, yearly, 0 * yearly, precision).max())


def _record(gain: Floats) -> Floats:
    """The best gain at or below each node."""
    return np.maximum.accumulate(gain.max(axis=0))


def _rises(values: Floats) -> tuple[Floats, Floats]:
    """The rise into each node, and its excess over the rises beside it: positive at a jump."""
    rise = np.diff(values)
    rise = np.concatenate([rise[..., :1], rise, rise[..., -1:]], axis=-1)
    return rise, rise - np.maximum(np.roll(rise, 1, axis=-1), np.roll(rise, -1, axis=-1))


def _follow(year: Year, rule: Rule, u: Floats, tol: float) -> Floats:
    """Solve the linear equation U = the gain under `rule`, starting from `u`."""
    return _accumulated(year, rule, rule(year.gain(0 * u, rule.rows)), u, _precision(year, u, tol))


def _accumulated(year: Year, rule: Rule, yearly: Floats, u: Floats, precision: float) -> Floats:
    """The discounted sum until ruin of an amount that depends on the node, from the guess `u`."""
    operator = LinearOperator(
        (len(u), len(u)), lambda v: v - year.factor * rule(year.expect(v, rule.rows)), dtype=float
    )
    goal = (1 - year.factor) * precision
    return gmres(operator, yearly, u, rtol=1e-13, atol=goal, restart=40, maxiter=25)[0]


def _precision(year: Year, u: Floats, tol: float) -> float:
    return min(tol / 20, 1e-6) * max(float(u.max()), year.model._small_amount)


def _evaluate(year: Year, strategy: YearlyStrategy, u: Floats, tol: float) -> Answer:
    rule = year.rule(strategy)
    u = _follow(year, rule, u, tol)
    gain = year.gain(u)
    return Answer(year, strategy, gain, u, abs(rule(gain[rule.rows]) - u).max() / (1 - year.factor))


def _optimise(year: Year, u: Floats, tol: float) -> Answer:
    nodes = np.arange(len(u))

    def improve(u: Floats, _: object = None) -> tuple[Rule, Floats]:
        cover, kept = _best(year.gain(u))
        rows, row = np.unique(cover, return_inverse=True)
        return Rule(rows, nodes, row * len(u) + kept, 1.0), u

    u, *_ = policy_iteration(
        lambda policy: _follow(year, *policy, tol),
        improve,
        improve(u),
        distance=lambda new, old: abs(new - old).max() / _precision(year, new, tol),
        tol=1,
        rounds=100,
    )
    gain = year.gain(u)
    defect = abs(_record(gain) - u).max() / (1 - year.factor)
    return Answer(year, _strategy(year, gain), gain, u, defect)


def _best(gain: Floats) -> tuple[Any, Any]:
    """From each node, the best cover and the best node to pay down to."""
    most = gain.max(axis=0)
    record, size = np.maximum.accumulate(most), abs(most).max()
    keep = np.append(True, most[1:] > record[:-1] + _LEAST_RISE * size)
    kept = np.maximum.accumulate(keep * np.arange(len(most)))
    return np.argmax(gain >= most - _TIE * size, axis=0)[kept], kept


def _strategy(year: Year, gain: Floats) -> YearlyStrategy:
    """The best strategy, with its edges placed between the nodes except where the gain jumps."""
    cover, kept = _best(gain)
    keep = kept == np.arange(len(kept))
    rise, excess = _rises(gain)
    jump = excess > 0

    def overtaking(j: Any) -> Floats:
        """Where the choice of node j overtakes that of the node before."""
        before = gain[cover[j - 1], kept[j - 1]]
        after = np.where(keep[j - 1], gain[cover[j - 1], j], before)
        behind, ahead = before - gain[cover[j], j - 1], gain[cover[j], j] - after
        share = np.clip(ahead / np.maximum(ahead + behind, 1e-300), 0, 1)
        return j - np.where(jump[cover[j], j], 0, share)

    ends = overtaking(np.flatnonzero(~keep[:-1] & keep[1:]) + 1)
    j = np.flatnonzero(keep & ~np.append(keep[1:], False))
    up, down = rise[cover[j], j], -rise[cover[j], j + 1]
    smooth = (up > 0) & (down > 0) & ~jump[cover[j], j]
    peaks = j + np.divide(up - down, 2 * (up + down), out=0 * up, where=smooth)
    starts = year.step * np.maximum(peaks, np.append(0, ends))
    j = np.flatnonzero(np.diff(cover)) + 1
    bought = [year.covers[row] for row in cover[np.append(0, j)]]
    return YearlyStrategy(
        barrier=starts[-1],
        covers=dict(zip(year.step * np.append(0, overtaking(j)), bought, strict=True)),
        bands=list(zip(starts[:-1], year.step * ends, strict=True)),
    )
