"""The classical model's scheme for a value function that all but has corners.

When δ is near r + λθ the best retention leaves almost no drift. Then V′ rises in steep steps,
one retained claim apart, and cubics overshoot at each. Here the surplus is a Markov chain on the
nodes, for which policy iteration can only lower the cost. A defect correction adds the second
order where V is smooth.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import minimum_filter1d

from hjbrisk.basics._checks import Floats
from hjbrisk.models._injections._candidate import (
    Cubic,
    Polygon,
    Strategy,
    Tabulated,
    gather,
    locate,
)
from hjbrisk.models._injections._equation import Equation
from hjbrisk.numerics._mesh import equidistribute

__all__: list[str] = []


def iterate(
    equation: Equation, nodes: Floats, strategy: Strategy, tol: float
) -> tuple[Cubic, Tabulated, float]:
    """Evaluate and improve in turn. The last result is the last relative change in value."""
    x = nodes[:-1]  # V is 0 at the last node
    still, retention = equation.break_even(x), strategy(x)
    retention[0] = equation.retention_at_zero
    values = np.zeros_like(nodes)
    for _ in range(60):
        cost_of = _evaluator(equation, nodes, retention)
        previous, values = values, cost_of(equation.claim_rate * equation.deficit(x, retention))
        change = abs(values - previous).max() / abs(values[0])
        if change < tol:
            break
        evaluated, retention = retention, _improve(equation, nodes, values, retention, still)
    else:
        retention = evaluated
    values += cost_of(-_added_by_chain(equation, nodes, values, retention))
    smooth = Cubic(nodes, values, PchipInterpolator(nodes, values)(nodes, 1))
    return smooth, Tabulated(x, retention, equation.safe_level), float(change)


def refine(knots: Floats, candidate: Cubic) -> Floats:
    """Twice as many cells, placed so that a straight line misses V by as much in each."""
    widths = np.diff(candidate.nodes)
    turns = np.pad(abs(np.diff(np.diff(candidate.values) / widths)), 1, mode="edge")
    need = np.sqrt(widths * (turns[:-1] + turns[1:]))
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


def _evaluator(equation: Equation, nodes: Floats, retention: Floats) -> Callable[[Floats], Floats]:
    """The function from a rate of cost at each node to its discounted total under the chain."""
    x, widths = nodes[:-1], np.diff(nodes)
    at, rates = equation.jumps(x, retention)
    cell, _, along = locate(nodes, at)
    along += np.minimum(at, 0) / widths[0]
    matrix = gather(len(nodes), cell, [rates * (1 - along), rates * along])
    own, (drift, upwind) = np.arange(len(x)), _flow(equation, x, retention)
    injected = equation.claim_rate * equation.deficit(x, retention)
    for cells, speed in ((upwind, drift / widths[upwind]), (0, injected / widths[0])):
        matrix[own, cells] -= speed
        matrix[own, cells + 1] += speed
    scale = 1 / abs(matrix).max(axis=1)
    solve = partial(linalg.lu_solve, linalg.lu_factor(matrix[:, :-1] * scale[:, None]))
    return lambda cost: np.append(solve(-cost * scale), 0.0)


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
