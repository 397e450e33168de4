"""Policy iteration for the classical model, on a mesh that it first finds and then refines."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from hjbrisk._checks import Floats
from hjbrisk._errors import ConvergenceError
from hjbrisk.models._injections._equation import Candidate, Equation, subdivide

__all__: list[str] = []

Strategy = Callable[[Floats], Floats]

_NEGLIGIBLE = 1e-10
_MOST_CELLS = 2_000


@dataclass(frozen=True)
class Stretch:
    """A coordinate that is logarithmic in x beyond `finest`, and in the gap to the safe level."""

    finest: float
    safe_level: float

    def knots(self, x: Floats) -> Floats:
        return np.log1p(x / self.finest) - np.log1p(-x / self.safe_level)

    def surplus(self, knots: Floats) -> Floats:
        return np.expm1(knots) / (1 / self.finest + np.exp(knots) / self.safe_level)


def solve(
    equation_at: Callable[[float], Equation], stretch: Stretch, tol: float
) -> tuple[Equation, Candidate, float]:
    """Refine mesh and claim rule together until two solutions in a row differ by `tol`."""
    equation = equation_at(1)
    candidate, knots, strategy = _find_mesh(equation, stretch)
    if corner := _corner(equation, candidate):
        offsets = 0.3 * 0.4 ** np.arange(10)
        # The two sides differ, so that no halving puts a node on the corner itself.
        crowd = stretch.knots(corner * np.append(1 - offsets, 1 + offsets / 2))
        knots = np.union1d(knots[(knots < crowd.min()) | (knots > crowd.max())], crowd)
        candidate, strategy, _ = _iterate(equation, stretch.surplus(knots), strategy, stretch, 1e-3)
    fineness, error = 1, np.inf
    while error > tol:
        fineness *= 2
        knots = _refine(knots, candidate)
        if len(knots) > _MOST_CELLS:
            raise ConvergenceError(
                f"the error is still {error:.1e} on the finest mesh, above tol = {tol:g}"
            )
        equation, nodes, coarse = equation_at(fineness), stretch.surplus(knots), candidate
        candidate, strategy, change = _iterate(equation, nodes, strategy, stretch, tol / 10)
        gap = abs(candidate.values - coarse.value(nodes)).max() / abs(candidate.values[0])
        error = np.nan_to_num(gap + change, nan=np.inf)
    return equation, candidate, float(error)


def _iterate(
    equation: Equation, nodes: Floats, strategy: Strategy, stretch: Stretch, tol: float
) -> tuple[Candidate, Strategy, float]:
    """Evaluate and improve in turn. The last result is the last relative change in value."""
    x = subdivide(nodes, 3)
    candidate = equation.evaluate(nodes, strategy(x))
    for _ in range(15):
        trusted = x[(candidate.worth(x) > 0) | (x == 0)]
        best = equation.best_retention(candidate, trusted)
        # Cover never stops once it has begun, though rounding may say so where the two tie.
        relapse = np.isinf(best) & ~np.logical_and.accumulate(np.isinf(best))
        best[relapse] = trusted[relapse]
        strategy = Tabulated(trusted, best, stretch.safe_level)
        previous, candidate = candidate, equation.evaluate(nodes, strategy(x))
        change = abs(candidate.values - previous.values).max() / abs(candidate.values[0])
        if change < tol:
            break
    return candidate, strategy, float(change)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A strategy that is linear between points, and on from the last to 0 at the safe level."""

    points: Floats
    retentions: Floats
    safe_level: float

    def __call__(self, x: Floats) -> Floats:
        points, retentions = np.append(self.points, self.safe_level), np.append(self.retentions, 0)
        capped = np.isfinite(retentions)
        uncapped = np.interp(x, points, ~capped) > 0.5
        return np.where(uncapped, np.inf, np.interp(x, points[capped], retentions[capped]))


def _find_mesh(equation: Equation, stretch: Stretch) -> tuple[Candidate, Floats, Strategy]:
    """Lengthen a coarse mesh until the value at its end is negligible.

    Cells are spread evenly in a blend of the stretched coordinate and the fall of log(−V′).
    """
    knots = np.linspace(0, 2, 7)
    strategy: Strategy = Tabulated(np.zeros(1), np.array([equation.no_cover]), stretch.safe_level)
    for _ in range(100):
        nodes = stretch.surplus(knots)
        candidate, strategy, _change = _iterate(equation, nodes, strategy, stretch, 1e-2)
        size = np.maximum(abs(candidate.slopes), 1e-100)
        gap = stretch.safe_level - nodes[-1]
        beyond = size[-3:].max() * min(nodes[-1], gap) / abs(candidate.values[0])
        if beyond < _NEGLIGIBLE or gap < 1e-9 * stretch.safe_level:
            return candidate, knots, strategy
        if not np.isfinite(beyond):
            break
        fall = np.log(size.max() / np.maximum.accumulate(size[::-1])[::-1])
        rate = max((fall[-1] - fall[-3]) / (knots[-1] - knots[-3]), 1e-3)
        reach = min(2.5, np.log1p(5 / rate))
        knots, fall = np.append(knots, knots[-1] + reach), np.append(fall, fall[-1] + rate * reach)
        cells = 1.5 * knots + 0.8 * fall + 10 * (1 - np.exp(-fall / 4))
        knots = np.interp(np.linspace(0, cells[-1], int(cells[-1]) + 2), cells, knots)
    raise ConvergenceError("no surplus was found at which the value becomes negligible")


def _corner(equation: Equation, candidate: Candidate) -> float | None:
    """The surplus at which a priority equal to it leaves no drift, if cover begins near there.

    Paths part at that point, and V′ all but jumps, so the mesh must crowd around it.
    """
    end = candidate.nodes[-1]
    if equation.treaty != "xl" or equation.drift(end, end) <= 0:
        return None
    corner = brentq(lambda x: equation.drift(x, x), 0, end, xtol=1e-14 * end)
    covered = np.isfinite(equation.best_retention(candidate, np.array([1.25 * corner]))[0])
    return corner if covered and 1.3 * corner < end else None


def _refine(knots: Floats, candidate: Candidate) -> Floats:
    """Halve every cell, and cut finer where V″ jumps, as it does where reinsurance begins."""
    widths = np.diff(candidate.nodes)
    secants, slopes = np.diff(candidate.values) / widths, candidate.slopes
    entering = (6 * secants - 4 * slopes[:-1] - 2 * slopes[1:]) / widths
    leaving = (2 * slopes[:-1] + 4 * slopes[1:] - 6 * secants) / widths
    jumps = np.pad(abs(entering[1:] - leaving[:-1]), 1)
    roughness = widths**2 * (jumps[:-1] + jumps[1:])
    parts = 2 + np.minimum(roughness / roughness.sum() * 25, 6).astype(int)
    counts = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(counts[-1] + 1), counts, knots)
