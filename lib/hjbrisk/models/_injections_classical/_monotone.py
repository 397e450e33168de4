"""The classical model's scheme for a value function that all but has corners.

When δ is near r + λθ the best retention leaves almost no drift. Then V′ rises in steep steps,
one retained claim apart, and cubics overshoot at each. Here the surplus is a Markov chain on the
nodes, for which policy iteration can only lower the cost. A defect correction adds the second
order where V is smooth.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import minimum_filter1d

from hjbrisk.basics._checks import Floats
from hjbrisk.models._injections_classical._candidate import (
    Cubic,
    Iterate,
    Polygon,
    Tabulated,
    distance,
    gather,
    locate,
)
from hjbrisk.models._injections_classical._equation import Equation
from hjbrisk.numerics._mesh import equidistribute
from hjbrisk.numerics._refine import policy_iteration

__all__: list[str] = []


class _Cost(NamedTuple):
    values: Floats
    total_of: Callable[[Floats], Floats]  # from any rate of cost to its discounted total


def iterate(equation: Equation, nodes: Floats, strategy: Tabulated, tol: float) -> Iterate:
    """Policy iteration on these nodes, from `strategy`, until V moves by at most `tol`."""
    x = nodes[:-1]  # V is 0 at the last node
    still = equation.break_even(x)
    cost, retention, change = policy_iteration(
        lambda retention: _evaluate(equation, nodes, retention),
        lambda cost, held: _improve(equation, nodes, cost.values, held, still),
        np.append(equation.retention_at_zero, strategy(x[1:])),
        distance=lambda new, old: distance(new.values, old.values),
        tol=tol,
        rounds=60,
    )
    values = cost.values - cost.total_of(_added_by_chain(equation, nodes, cost.values, retention))
    smooth = Cubic(nodes, values, PchipInterpolator(nodes, values)(nodes, 1))
    return Iterate(smooth, Tabulated(x, retention, equation.model.safe_level), change)


def refine(knots: Floats, candidate: Cubic) -> Floats:
    """Twice as many cells, placed where V′ turns.

    Widths are taken in the knots, which favours the small surplus at which paths spend their time.
    """
    widths = np.diff(candidate.nodes)
    turns = np.pad(abs(np.diff(np.diff(candidate.values) / widths)), 1, mode="edge")
    need = np.sqrt(np.diff(knots) * (turns[:-1] + turns[1:]))
    counts = np.append(0, np.cumsum(need + need.mean() / 4))
    return equidistribute(knots, counts, 2 * len(widths))


def _added_by_chain(equation: Equation, nodes: Floats, values: Floats, retention: Floats) -> Floats:
    """The rate of cost that comes from taking V as straight in each cell."""
    x, widths = nodes[:-1], np.diff(nodes)
    bends = np.pad(np.diff(np.diff(values) / widths) / (widths[:-1] + widths[1:]), 1)
    # Half of V″, from the smoothest node nearby, so that a corner is left alone.
    bend = np.maximum(minimum_filter1d(bends, 4)[1:], 0)
    at, rates = equation.jumps(x, retention)
    cell, width, along = locate(nodes, at)
    drift, upwind = _flow(equation, x, retention)
    from_claims = (bend[cell] * width**2 * along * (1 - along)) @ rates
    return from_claims + abs(drift) * (bend * widths)[upwind]


def _flow(equation: Equation, x: Floats, retention: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The drift at each node, and the cell into which it leads."""
    drift = equation.drift(x, retention)
    return drift, np.maximum(np.arange(len(x)) - (drift < 0), 0)


def _evaluate(equation: Equation, nodes: Floats, retention: Floats) -> _Cost:
    x, widths = nodes[:-1], np.diff(nodes)
    at, rates = equation.jumps(x, retention)
    cell, _, along = locate(nodes, at)
    along += np.minimum(at, 0) / widths[0]
    matrix = gather(len(nodes), cell, [rates * (1 - along), rates * along])
    own, (drift, upwind) = np.arange(len(x)), _flow(equation, x, retention)
    injected = equation.deficit(x, retention)
    for cells, speed in ((upwind, drift / widths[upwind]), (0, injected / widths[0])):
        matrix[own, cells] -= speed
        matrix[own, cells + 1] += speed
    scale = 1 / abs(matrix).max(axis=1)
    factors = linalg.lu_factor(matrix[:, :-1] * scale[:, None])

    def total_of(cost: Floats) -> Floats:
        return np.append(linalg.lu_solve(factors, -cost * scale), 0.0)

    return _Cost(total_of(injected), total_of)


def _improve(
    equation: Equation, nodes: Floats, values: Floats, held: Floats, still: Floats
) -> Floats:
    """The best of the retention held, the best that drifts up and the best that drifts down."""
    x, up, down = nodes[:-1], Polygon(nodes, values, "right"), Polygon(nodes, values, "left")
    rising = np.maximum(equation.best_retention(up, x), still)
    falling = np.minimum(equation.best_retention(down, x), still)
    options = np.array([held, rising, falling])
    costs = [
        equation.hamiltonian(up, x, retention)
        + np.minimum(equation.drift(x, retention), 0) * (up.worth(x) - down.worth(x))
        for retention in options
    ]
    best = np.choose(np.argmin(costs, axis=0), options)
    best[0] = held[0]
    return best
