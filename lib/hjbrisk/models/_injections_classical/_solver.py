"""Refine the classical model's mesh and its claim rule until `tol` is met.

The error has three parts: what the last refinement of the mesh changed in V, what that of the
claim rule changed, and what the last round of policy iteration changed.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._injections_classical import _cubics, _monotone
from hjbrisk.models._injections_classical._candidate import Cubic, Iterate, Tabulated, distance
from hjbrisk.models._injections_classical._equation import Equation, equation_of, finest_scale
from hjbrisk.models._injections_classical._mesh import Stretch, first_solution
from hjbrisk.models._injections_classical._parameters import Parameters
from hjbrisk.numerics._mesh import subdivide
from hjbrisk.numerics._refine import until_accurate

__all__: list[str] = []

_MOST_LANDINGS = 1_500_000  # nodes times claim sizes
_NODES_BEFORE_CHAIN = 600  # with twice as many, the cubics take longer than the whole chain

Answer = tuple[Equation, Cubic]


@dataclass(frozen=True)
class _Scheme:
    iterate: Callable[[Equation, Floats, Tabulated, float], Iterate]
    refine: Callable[[Floats, Cubic], Floats]
    most_nodes: int
    best_gain: float  # the most by which one refinement is believed to divide the error
    monotone: bool


_CUBICS = _Scheme(_cubics.iterate, _cubics.refine, most_nodes=2_000, best_gain=30, monotone=False)
_CHAIN = _Scheme(_monotone.iterate, _monotone.refine, most_nodes=4_500, best_gain=4, monotone=True)


def solve(model: Parameters, tol: float) -> tuple[Answer, float]:
    """The last equation with its solution, and the error."""
    return until_accurate(_attempts(model, tol), tol)


def _attempts(model: Parameters, tol: float) -> Iterator[tuple[Answer, float]]:
    """The cubics' answers. Where corners may be what stalls them, the chain takes its turn."""
    equation, stretch = equation_of(model, 1), Stretch(finest_scale(model), model.safe_level)
    rough = first_solution(equation, stretch)
    cubics = _refinements(_CUBICS, equation, stretch, rough, tol)
    with suppress(ConvergenceError):  # an unstable scheme met a strategy of infinite cost
        for answer, error in cubics:
            yield answer, error
            if equation.may_have_corners and len(answer[1].nodes) > _NODES_BEFORE_CHAIN:
                break
    if equation.may_have_corners:
        rough = _CHAIN.iterate(equation, rough.candidate.nodes, rough.strategy, 1e-3)
        yield from _refinements(_CHAIN, equation, stretch, rough, tol)
        with suppress(ConvergenceError):
            yield from cubics


def _refinements(
    scheme: _Scheme, equation: Equation, stretch: Stretch, last: Iterate, tol: float
) -> Iterator[tuple[Answer, float]]:
    """Ever finer answers with their errors, until the scheme is too large or does not settle."""
    fineness, mesh_error, rule_error = 1, 0.0, 0.0
    finer_mesh = finer_rule = True  # Refining both at once is often enough.
    while True:
        coarse, nodes = last.candidate, last.candidate.nodes
        if finer_rule:
            fineness *= 2
            equation = equation_of(equation.model, fineness)
        if finer_mesh:
            nodes = stretch.surplus(scheme.refine(stretch.knots(nodes), coarse))
        if len(nodes) > scheme.most_nodes or len(nodes) * len(equation.sizes) > _MOST_LANDINGS:
            return
        last = scheme.iterate(equation, nodes, last.strategy, tol / 10)
        if equation.may_have_corners and not scheme.monotone and last.change > tol / 10:
            return

        moved = distance(last.candidate.values, coarse.value(nodes))
        if finer_mesh:
            mesh_error = max(moved, mesh_error / scheme.best_gain)
        else:
            rule_error = moved
        yield (equation, last.candidate), mesh_error + rule_error + last.change

        # The rule is the cheaper to refine, so it goes first: once to learn its own error, and
        # then for as long as that error matters.
        both = finer_mesh and finer_rule
        finer_rule = both or rule_error > max(tol / 3, mesh_error / 30, 3 * last.change)
        finer_mesh = not finer_rule


def covered_retention(equation: Equation, candidate: Cubic, threshold: float) -> Tabulated:
    """The best retention beyond the threshold, as far as V is large enough to decide it."""
    x = subdivide(candidate.nodes, 3)
    resolved = candidate.value(x) > 1e3 * max(candidate.values[-1], 1e-10 * candidate.values[0])
    x = x[np.logical_and.accumulate(resolved) & (x > threshold)]
    first = equation.largest_with_cover(threshold) if threshold else 0.0
    best = np.append(first, equation.best_retention(candidate, x))
    return Tabulated(np.append(threshold, x), best, equation.model.safe_level)
