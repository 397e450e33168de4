"""The classical model's main scheme: policy iteration with piecewise cubics, of third order."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._injections_classical._candidate import (
    Cubic,
    Iterate,
    Tabulated,
    distance,
    gather,
    locate,
)
from hjbrisk.models._injections_classical._equation import Equation
from hjbrisk.numerics._mesh import subdivide
from hjbrisk.numerics._refine import policy_iteration

__all__: list[str] = []


def iterate(equation: Equation, nodes: Floats, strategy: Tabulated, tol: float) -> Iterate:
    """Policy iteration on these nodes, from `strategy`, until V moves by at most `tol`."""
    x = subdivide(nodes, 3)
    return Iterate(
        *policy_iteration(
            lambda strategy: _evaluate(equation, nodes, strategy(x)),
            lambda candidate, _: _improve(equation, candidate, x),
            strategy,
            distance=lambda new, old: distance(new.values, old.values),
            tol=tol,
            rounds=15,
        )
    )


def refine(knots: Floats, candidate: Cubic) -> Floats:
    """Halve every cell, and cut finer where V″ jumps, as it does where reinsurance begins."""
    widths = np.diff(candidate.nodes)
    secants, slopes = np.diff(candidate.values) / widths, candidate.slopes
    entering = (6 * secants - 4 * slopes[:-1] - 2 * slopes[1:]) / widths
    leaving = (2 * slopes[:-1] + 4 * slopes[1:] - 6 * secants) / widths
    jumps = np.pad(abs(entering[1:] - leaving[:-1]), 1)
    roughness = widths**2 * (jumps[:-1] + jumps[1:])
    parts = 2 + np.minimum(roughness / roughness.sum() * 25, 6).astype(int)
    return subdivide(knots, parts)


def _improve(equation: Equation, candidate: Cubic, x: Floats) -> Tabulated:
    # Far out, rounding would choose the retention, and might trap the surplus.
    matters = np.logical_and.accumulate(abs(candidate.value(x) / candidate.values[0]) > 1e-9)
    trusted = x[matters & ((candidate.worth(x) > 0) | (x == 0))]
    best = equation.best_retention(candidate, trusted)
    # V is convex, so cover that is too dear at one surplus is too dear at all lower ones.
    # Below there the choices all but tie, and rounding must not start the cover early.
    best[np.logical_or.accumulate(np.isinf(best)[::-1])[::-1]] = np.inf
    return Tabulated(trusted, best, equation.model.safe_level)


def _evaluate(equation: Equation, nodes: Floats, retention: Floats) -> Cubic:
    """The return of a strategy that is given at `subdivide(nodes, 3)`.

    Each node brings two equations: one at itself, and one a third of a cell upwind.
    """
    if not equation.model.discount:  # Cover that stops the surplus rising would cost for ever.
        trapped = equation.drift(subdivide(nodes, 3), retention) <= 0
        retention = np.where(trapped, equation.treaty.no_cover, retention)
    own = 3 * np.arange(len(nodes))
    right = _heads_right(equation, nodes, retention[own])
    chosen = np.minimum(np.append(own, own + np.where(right, 1, -1)), own[-1])
    x, retention = subdivide(nodes, 3)[chosen], retention[chosen]
    # A cell that passes information leftwards must be one that the surplus can cross.
    blocked = np.tile(right, 2) & (equation.drift(x, retention) < 0)
    blocked[len(nodes)] &= not equation.impatient
    retention[blocked] = equation.break_even(x[blocked])
    matrix = _rows(nodes, *equation.jumps(x, retention))
    matrix += _rows(nodes, x[:, None], equation.drift(x, retention)[:, None], slope=True)
    injected = equation.deficit(x, retention)
    matrix[:, 1] += injected
    if right[-1]:
        matrix[-1], injected[-1] = 0.0, 0.0
        matrix[-1, -2:] = equation.rough_decay(nodes[-1]), 1.0
    # Slopes are weighed by their cell's width, so that the unit of money drops out.
    columns = np.column_stack([np.ones_like(nodes), 1 / np.gradient(nodes)]).ravel()
    matrix *= columns
    rows = 1 / abs(matrix).max(axis=1)
    matrix *= rows[:, None]
    factors, order, _ = lapack.dgetrf(matrix)
    # If the surplus can rise but hardly ever does, a pivot may round to 0. Any tiny pivot gives
    # the slopes, and those are enough to improve the strategy.
    vanished = np.flatnonzero(factors.diagonal() == 0)
    factors[vanished, vanished] = np.finfo(float).eps
    solution, _ = lapack.dgetrs(factors, order, -injected * rows)
    if not np.isfinite(solution).all():
        raise ConvergenceError("policy iteration met a strategy whose cost is not finite")
    solution *= columns
    return Cubic(nodes, solution[::2], solution[1::2])


def _heads_right(equation: Equation, nodes: Floats, retention: Floats) -> Any:
    """Whether a node takes its information from the right, at the scale of the mesh.

    Claims much smaller than a cell act as drift. Counting those below half a cell switches
    sides at a Péclet number at which collocation is stable on either.
    """
    retained = equation.retained(retention)
    small = np.maximum(1 - retained / (0.47 * np.gradient(nodes)[:, None]), 0)
    pull = equation.model._rate * (retained * small) @ equation.chances
    right = equation.drift(nodes, retention) > pull
    right[0] = True
    return right


def _rows(nodes: Floats, at: Floats, weights: Floats, slope: bool = False) -> Floats:
    """The matrix that takes (V₀, V₀′, V₁, V₁′, …) to each row's weighted sum of V, or of V′."""
    cell, width, t = locate(nodes, at)
    s = 1 - t
    if slope:
        basis = -6 * t * s / width, s * (1 - 3 * t), 6 * t * s / width, t * (3 * t - 2)
    else:
        tangent = np.minimum(at, 0)
        basis = (
            s * s * (1 + 2 * t),
            width * t * s * s + tangent,
            t * t * (1 + 2 * s),
            -width * t * t * s,
        )
    return gather(2 * len(nodes), 2 * cell, [weights * function for function in basis])
