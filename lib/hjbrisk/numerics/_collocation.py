"""Stiff boundary value problems, by Chebyshev collocation on elements that split as needed.

The first half of the unknowns is pinned at the left end and the second half at the right. Each
takes its derivative from the side of its boundary condition. Like upwinding, this damps the
modes that an element is too wide to resolve. SciPy's `solve_bvp` has no such damping, and from
the same unknowns and first guess it fails, or misses its tolerance in silence, on more than one
random regime-switching model in ten.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import lapack

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.numerics._refine import until_accurate

__all__: list[str] = []

DEGREE = 10
_NODES = chebyshev.chebpts2(DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))
_DERIVATIVE = chebyshev.chebvander(_NODES, DEGREE - 1) @ chebyshev.chebder(_TO_SERIES)
_MOST_NEWTON_STEPS = 60
_MOST_REFINEMENTS = 40
_MOST_ELEMENTS = 400
_ROUGHLY_RIGHT = 1e-2
_ROUNDING = 1e-13


def nodes(edges: Floats) -> Floats:
    """All collocation points, in order; neighbouring elements share one."""
    inner = edges[:-1, None] + np.diff(edges)[:, None] * (_NODES[:-1] + 1) / 2
    return np.append(inner, edges[-1])


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Continuous piecewise polynomials, constant beyond the last edge."""

    edges: Floats
    values: Floats  # (node, component)

    def by_element(self) -> tuple[Floats, Floats]:
        """Values and slopes, each with axes (element, node, component)."""
        values = self.values[DEGREE * np.arange(len(self.edges) - 1)[:, None] + range(DEGREE + 1)]
        stretch = 2 / np.diff(self.edges)[:, None, None]
        return values, stretch * (_DERIVATIVE @ (values - values[:, :1]))

    def __call__(self, x: Floats, derivative: int = 0) -> Floats:
        """Values or slopes, with the components on a new last axis."""
        inside = np.clip(x, self.edges[0], self.edges[-1])
        element = np.searchsorted(self.edges[1:-1], inside, side="right")
        local = 2 * (inside - self.edges[element]) / np.diff(self.edges)[element] - 1
        series = (_TO_SERIES @ self.by_element()[derivative]).swapaxes(0, 1)
        result = chebyshev.chebval(local[..., None], series.take(element, axis=1), tensor=False)
        return np.where((x > self.edges[-1])[..., None] & bool(derivative), 0.0, result)


class Problem(Protocol):
    """F(x, w, w′) = 0, with unknowns and terms of order one."""

    def equations(self, x: Floats, w: Floats, slope: Floats) -> tuple[Floats, Floats, Floats]:
        """F, the matrices ∂F/∂w and the diagonals of ∂F/∂w′, each with a leading axis of nodes.

        At the first node the first half of F is the boundary condition; at the last, the second.
        """

    def watched(self, x: Floats, w: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """On elements that start at x: what must be resolved, and what changes sign at a kink."""


def solve(problem: Problem, guess: Piecewise, tol: float) -> tuple[Piecewise, float]:
    """The solution, and its error as judged by the last terms of the Chebyshev series."""
    return until_accurate(_refinements(problem, guess, tol), tol, "refinement reached its limit")


def _refinements(
    problem: Problem, guess: Piecewise, tol: float
) -> Iterator[tuple[Piecewise, float]]:
    for _ in range(_MOST_REFINEMENTS):
        solution, unsettled = _newton(problem, guess, tol / 10)
        watched, switches = problem.watched(solution.edges[:-1], *solution.by_element())
        tails = np.abs(_TO_SERIES[-2:] @ watched).sum(axis=1).max(axis=1)
        yield solution, max(float(tails.max()), unsettled, _ROUNDING)
        if len(tails) > _MOST_ELEMENTS:
            return
        coarse = np.flatnonzero(tails > max(tol, 1e-4 * tails.max()))
        shares = [_kink(switches[e]) if tails[e] < _ROUGHLY_RIGHT else 0.5 for e in coarse]
        cuts = solution.edges[coarse] + shares * np.diff(solution.edges)[coarse]
        edges = np.insert(solution.edges, coarse + 1, cuts)
        guess = Piecewise(edges, solution(nodes(edges)))


def _kink(switches: Floats) -> float:
    """Where in an element its kink lies, as a share of the width; the middle if it has none."""
    crossings = np.argwhere(switches[:-1] * switches[1:] < 0)
    if not len(crossings):
        return 0.5
    node, which = crossings[0]
    before, after = switches[node : node + 2, which]
    kink = _NODES[node] + (_NODES[node + 1] - _NODES[node]) * before / (before - after)
    return float(np.clip((kink + 1) / 2, 0.1, 0.9))


def _newton(problem: Problem, guess: Piecewise, tol: float) -> tuple[Piecewise, float]:
    """The collocation solution on the mesh of `guess`, and the size of the last correction."""
    x, w = nodes(guess.edges), guess.values.copy()
    count, width = w.shape
    half, band = width // 2, DEGREE * width

    # Row (node, component) differentiates over the element on its side of the node.
    node, component = np.arange(count)[:, None], np.arange(width)
    element = np.clip((node - (component < half)) // DEGREE, 0, len(guess.edges) - 2)
    weights = _DERIVATIVE[node - DEGREE * element] * (2 / np.diff(guess.edges))[element, None]
    weights[0, :half] = weights[-1, half:] = 0
    rows = (node * width + component)[..., None]
    stencil = (DEGREE * element[..., None] + range(DEGREE + 1)) * width + component[:, None]
    block = node[..., None] * width + component
    # Places in LAPACK's storage of a band matrix, column after column.
    in_stencil, in_block = (3 * band * columns + 2 * band + rows for columns in (stencil, block))
    largest_weight = np.abs(weights).max(axis=2)

    misfit = np.inf
    for _ in range(_MOST_NEWTON_STEPS):
        slope = (weights * (w.take(stencil) - w[..., None])).sum(axis=2)
        residual, by_value, by_slope = problem.equations(x, w, slope)
        misfit, before = float(np.abs(residual).max()), misfit
        if misfit <= _ROUNDING / 10:
            return Piecewise(guess.edges, w), 0.0
        scale = 1 / (np.abs(by_value).max(axis=2) + np.abs(by_slope) * largest_weight)
        matrix = np.zeros(w.size * (3 * band + 1))
        matrix[in_stencil] = (scale * by_slope)[..., None] * weights
        matrix[in_block] += scale[..., None] * by_value
        *_, correction, singular = lapack.dgbsv(
            band, band, matrix.reshape(w.size, -1).T, (scale * residual).ravel(), overwrite_ab=True
        )
        size = float(np.abs(correction).max())
        if singular or not np.isfinite(size):
            break
        w -= correction.reshape(w.shape) / max(1, size)
        # On a narrow element, a small correction can still change a slope a great deal.
        if size <= tol and (misfit <= tol or misfit > 0.9 * before):
            return Piecewise(guess.edges, w), size
    raise ConvergenceError("Newton's method did not settle on the collocation equations")
