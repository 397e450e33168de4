"""Find a mesh for the classical model, then refine it and the claim rule until `tol` is met."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._injections import _collocation, _monotone
from hjbrisk.models._injections._candidate import Cubic, Strategy, Tabulated
from hjbrisk.models._injections._equation import Equation
from hjbrisk.numerics._mesh import equidistribute

__all__: list[str] = []

_NEGLIGIBLE = 1e-10
_MOST_LANDINGS = 1_500_000
_CORNERS_FROM = 0.25
"""The impatience from which V can bend sharply enough to defeat the cubics."""


@dataclass(frozen=True)
class _Scheme:
    iterate: Callable[[Equation, Floats, Strategy, float], tuple[Cubic, Tabulated, float]]
    refine: Callable[[Floats, Cubic], Floats]
    most_nodes: int
    best_gain: float
    """The most by which one refinement is believed to divide the error."""


_CUBICS = _Scheme(_collocation.iterate, _collocation.refine, 2_000, 30)
_CHAIN = _Scheme(_monotone.iterate, _monotone.refine, 4_500, 4)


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
) -> tuple[Equation, Cubic, float]:
    """The last equation, its solution and the error. `equation_at` takes the rule's fineness."""
    equation = equation_at(1)
    candidate, knots, strategy = _find_mesh(equation, stretch)
    if corner := _corner(equation, candidate):
        offsets = 0.3 * 0.4 ** np.arange(10)
        # The two sides differ, so that no halving puts a node on the corner itself.
        crowd = stretch.knots(corner * np.append(1 - offsets, 1 + offsets / 2))
        knots = np.union1d(knots[(knots < crowd.min()) | (knots > crowd.max())], crowd)
        candidate, strategy, _ = _collocation.iterate(
            equation, stretch.surplus(knots), strategy, 1e-3
        )
    try:
        return _converge(_CUBICS, equation_at, stretch, candidate, strategy, tol)
    except ConvergenceError:
        if equation.impatience < _CORNERS_FROM:
            raise
    candidate, strategy, _ = _monotone.iterate(equation, candidate.nodes, strategy, 1e-3)
    return _converge(_CHAIN, equation_at, stretch, candidate, strategy, tol)


def _converge(
    scheme: _Scheme,
    equation_at: Callable[[float], Equation],
    stretch: Stretch,
    candidate: Cubic,
    strategy: Tabulated,
    tol: float,
) -> tuple[Equation, Cubic, float]:
    """The error is what the last refinements of the mesh, the rule and the strategy changed."""
    fineness, mesh_error, rule_error, change = 1, np.inf, 0.0, 0.0
    while not (error := mesh_error + rule_error + change) <= tol:
        # Refining both at once is often enough. After that the rule, being cheaper, goes first.
        finer_rule = fineness <= 2 or rule_error > max(tol / 3, mesh_error / 30, 3 * change)
        finer_mesh = fineness == 1 or not finer_rule
        coarse, nodes = candidate, candidate.nodes
        if finer_rule:
            fineness *= 2
            equation = equation_at(fineness)
        if finer_mesh:
            nodes = stretch.surplus(scheme.refine(stretch.knots(nodes), coarse))
        if len(nodes) > scheme.most_nodes or len(nodes) * len(equation.sizes) > _MOST_LANDINGS:
            raise ConvergenceError(
                f"the error is still {error:.1e} on the finest mesh, above tol = {tol:g}"
            )
        candidate, strategy, change = scheme.iterate(equation, nodes, strategy, tol / 10)
        if scheme is _CUBICS and equation.impatience >= _CORNERS_FROM and change > tol / 10:
            raise ConvergenceError("policy iteration did not settle")
        gap = abs(candidate.values - coarse.value(nodes)).max() / abs(candidate.values[0])
        if not finer_mesh:
            rule_error = gap
        else:
            mesh_error = max(gap, mesh_error / scheme.best_gain) if mesh_error < np.inf else gap
    return equation, candidate, float(error)


def _find_mesh(equation: Equation, stretch: Stretch) -> tuple[Cubic, Floats, Tabulated]:
    """Lengthen a coarse mesh until the value at its end is negligible.

    Cells are spread evenly in a blend of the stretched coordinate and the fall of log(−V′).
    """
    knots = np.linspace(0, 2, 7)
    strategy = Tabulated(np.zeros(1), np.array([equation.no_cover]), stretch.safe_level)
    for _ in range(100):
        nodes = stretch.surplus(knots)
        if strategy.retentions[-1] == equation.no_cover:
            # From no cover at all, V is nearly straight and policy iteration crawls or cycles.
            ahead = np.linspace(strategy.points[-1], nodes[-1], 20)[1:]
            guesses = [equation.rough_retention(x) for x in ahead]
            strategy = Tabulated(
                np.append(strategy.points, ahead),
                np.append(strategy.retentions, guesses),
                stretch.safe_level,
            )
        candidate, strategy, _change = _collocation.iterate(equation, nodes, strategy, 1e-2)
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
        knots = equidistribute(knots, cells, int(cells[-1]) + 1)
    raise ConvergenceError("no surplus was found at which the value becomes negligible")


def _corner(equation: Equation, candidate: Cubic) -> float | None:
    """The surplus at which a priority equal to it leaves no drift, if cover begins near there.

    Paths part at that point, and V′ all but jumps, so the mesh must crowd around it.
    """
    end = candidate.nodes[-1]
    if equation.treaty != "xl" or equation.drift(end, end) <= 0:
        return None
    corner = brentq(lambda x: equation.drift(x, x), 0, end, xtol=1e-14 * end)
    covered = np.isfinite(equation.best_retention(candidate, np.array([1.25 * corner]))[0])
    return corner if covered and 1.3 * corner < end else None
