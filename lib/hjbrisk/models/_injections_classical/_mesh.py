"""A first, coarse mesh for the classical model.

The safe level may lie millions of claims beyond the surplus at which V is negligible. So the mesh
starts short, and is lengthened and solved again until its end no longer matters.
"""

from dataclasses import dataclass

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._injections_classical import _cubics
from hjbrisk.models._injections_classical._candidate import Cubic, Iterate, Tabulated
from hjbrisk.models._injections_classical._equation import Equation
from hjbrisk.numerics._mesh import equidistribute

__all__: list[str] = []

_NEGLIGIBLE = 1e-10  # V at the end of the mesh, over V(0)
_MOST_LENGTHENINGS = 100
# One lengthening adds at most this to the knots, and aims at no larger a fall of log(−V′).
_LONGEST_REACH, _LARGEST_FALL = 2.5, 5.0
# Cells for each unit of the knots, for each unit of that fall, and for its first few units.
_CELLS_PER_KNOT, _CELLS_PER_FALL, _CELLS_AT_FIRST = 1.5, 0.8, 10


@dataclass(frozen=True)
class Stretch:
    """A coordinate that is logarithmic in x beyond `finest`, and in the gap to the safe level."""

    finest: float
    safe_level: float

    def knots(self, x: Floats) -> Floats:
        return np.log1p(x / self.finest) - np.log1p(-x / self.safe_level)

    def surplus(self, knots: Floats) -> Floats:
        return np.expm1(knots) / (1 / self.finest + np.exp(knots) / self.safe_level)


def first_solution(equation: Equation, stretch: Stretch) -> Iterate:
    """A rough solution, on a mesh that is long enough and crowds around any parting point."""
    knots = np.linspace(0, 2, 7)
    strategy = Tabulated(np.zeros(1), np.array([equation.treaty.no_cover]), stretch.safe_level)
    for _ in range(_MOST_LENGTHENINGS):
        nodes = stretch.surplus(knots)
        rough = _cubics.iterate(equation, nodes, _guess(equation, strategy, nodes[-1]), 1e-2)
        if _long_enough(rough.candidate, stretch.safe_level):
            break
        knots, strategy = _lengthened(knots, rough.candidate), rough.strategy
    else:
        raise ConvergenceError("no surplus was found at which the value becomes negligible")
    if point := equation.parting_point(rough.candidate):
        nodes = stretch.surplus(_crowded(knots, stretch, point))
        return _cubics.iterate(equation, nodes, rough.strategy, 1e-3)
    return rough


def _guess(equation: Equation, strategy: Tabulated, end: float) -> Tabulated:
    """The strategy so far; if it has not begun to buy cover, continued to `end` by a rough one.

    From no cover at all, V is nearly straight and policy iteration crawls or cycles.
    """
    if strategy.retentions[-1] != equation.treaty.no_cover:
        return strategy
    ahead = np.linspace(strategy.points[-1], end, 20)[1:]
    retentions = np.append(strategy.retentions, [equation.rough_retention(x) for x in ahead])
    return Tabulated(np.append(strategy.points, ahead), retentions, strategy.safe_level)


def _long_enough(candidate: Cubic, safe_level: float) -> bool:
    """Whether the last slopes leave a negligible value, or the mesh all but reaches safety."""
    end = candidate.nodes[-1]
    left_over = abs(candidate.slopes[-3:]).max() * min(end, safe_level - end)
    return left_over < _NEGLIGIBLE * abs(candidate.values[0]) or end > (1 - 1e-9) * safe_level


def _lengthened(knots: Floats, candidate: Cubic) -> Floats:
    """A longer mesh, spread evenly in a blend of the knots and the fall of log(−V′)."""
    worth = np.maximum(abs(candidate.slopes), 1e-100)
    fall = np.log(worth.max() / np.maximum.accumulate(worth[::-1])[::-1])
    rate = max((fall[-1] - fall[-3]) / (knots[-1] - knots[-3]), 1e-3)
    reach = min(_LONGEST_REACH, np.log1p(_LARGEST_FALL / rate))
    knots, fall = np.append(knots, knots[-1] + reach), np.append(fall, fall[-1] + rate * reach)
    cells = _CELLS_PER_KNOT * knots + _CELLS_PER_FALL * fall - _CELLS_AT_FIRST * np.expm1(-fall / 4)
    return equidistribute(knots, cells, int(cells[-1]) + 1)


def _crowded(knots: Floats, stretch: Stretch, point: float) -> Floats:
    """The knots, with those near `point` replaced by cells that shrink towards it."""
    offsets = 0.3 * 0.4 ** np.arange(10)
    # The two sides differ, so that no halving puts a node on the point itself.
    crowd = stretch.knots(point * np.append(1 - offsets, 1 + offsets / 2))
    return np.union1d(knots[(knots < crowd.min()) | (knots > crowd.max())], crowd)
