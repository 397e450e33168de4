"""The evaluate step: the best dividend bands for a fixed reinsurance policy.

Where the insurer waits, the slope V′ solves a Volterra equation, which runs from left to right.
Each stretch of waiting has one free number: V(0) for the first, its own start for the others.
The smallest supersolution takes the one for which the least slope ahead is exactly 1, and the
place of that least slope is the next barrier.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PPoly
from scipy.linalg.blas import dtrsv

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._sums import batches
from hjbrisk.models._multiline_dividends._equation import Equation
from hjbrisk.models._multiline_dividends._panels import DEGREE, Panels

__all__: list[str] = []

Bands = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Banded:
    """A value function on a mesh, and the intervals on which it pays dividends."""

    nodes: Floats
    value: PPoly
    slope: Floats
    needed: Floats
    """The slope at which waiting would break even. Below 1, paying is a mistake."""
    bands: Bands
    dips: dict[int, float]
    """For the node at each barrier, how much lower the slope might be between nodes."""


def evaluate(
    equation: Equation, mesh: Panels, policy: Floats, cells: int, slack: float
) -> tuple[Banded, Banded]:
    """The value of a policy at the halved mesh's nodes: on that mesh, and on `mesh` to compare."""
    x, premium = mesh.halved.nodes, equation.premium(policy.swapaxes(0, 1))
    # Waiting at every node means matrix @ slope = V(0) · source.
    matrix, source = np.eye(len(x)), np.empty(len(x))
    for rows in batches(len(x), 2 * cells + len(x)):
        source[rows], weights = equation.outflow(x[rows], policy[rows], cells)
        points = np.outer(x[rows], 1 - np.arange(cells) / cells)
        matrix[rows] -= mesh.halved.weighted_integrals(points, weights / premium[rows, None])
    source /= premium
    coarse = _best_bands(mesh, mesh.coarsened(matrix[::2]), source[::2], slack)
    return _best_bands(mesh.halved, matrix, source, slack), coarse


def _best_bands(panels: Panels, matrix: Floats, source: Floats, slack: float) -> Banded:
    """Solve the variational inequality, overlooking violations in the slope below `slack`."""
    x = panels.nodes
    lower, lower_source = _triangular(matrix, source)
    ahead = _forward(lower, lower_source)
    top = int(ahead.argmin())
    start = 1 / ahead[top]
    ahead *= start
    ends, dips = [], {}
    while True:
        barrier, dips[top] = _lowest_point(x, ahead, top)
        ends.append(barrier)
        slope = np.where(np.arange(len(x)) < top, ahead, 1.0)
        needed = slope + start * source - matrix @ slope
        wrong = top + 1 + np.flatnonzero(needed[top + 1 :] < 1 - slack - dips[top])
        if not wrong.size:
            break
        defect = start * lower_source - lower @ slope
        if (found := _next_band(x, lower, defect, ahead - slope, top, wrong)) is None:
            break
        resume, top, extra = found
        ends.append(resume)
        ahead = slope + extra
    bands = tuple(zip(ends[::2], [*ends[1::2], np.inf], strict=True))
    return Banded(x, panels.integral(start, slope), slope, needed, bands, dips)


def _triangular(matrix: Floats, source: Floats) -> tuple[Floats, Floats]:
    """Eliminate within each panel, whose nodes depend on one another."""
    own = np.arange(1, len(source)).reshape(-1, DEGREE)
    inverses = np.linalg.inv(matrix[own[:, :, None], own[:, None, :]])
    lower, lower_source = matrix.copy(), source.copy()
    np.matmul(inverses, matrix[1:].reshape(*own.shape, -1), out=lower[1:].reshape(*own.shape, -1))
    lower_source[1:] = (inverses @ source[own, None]).ravel()
    return lower, lower_source


def _forward(lower: Floats, source: Floats) -> Floats:
    """Forward substitution. The checks in `solve_triangular` take longer than a small solve."""
    return dtrsv(lower.T, source, trans=1)


def _next_band(
    x: Floats,
    lower: Floats,
    defect: Floats,
    never_paying: Floats,
    top: int,
    wrong: NDArray[np.intp],
) -> tuple[float, int, Floats] | None:
    """Where waiting resumes after the barrier at node `top`, the next barrier, and V′ − 1."""

    @cache
    def extra_slope(edge: int) -> Floats:
        return _forward(lower, np.where(x > x[edge], defect, 0.0))

    def too_late(edge: int) -> bool:
        return bool(extra_slope(edge).min() < 0)

    before_wrong = (wrong - 1) // DEGREE * DEGREE
    latest = next(filter(too_late, before_wrong[before_wrong >= top].tolist()), None)
    if latest is None:
        return None
    edges = range(-(-top // DEGREE) * DEGREE, latest + 1, DEGREE)
    first_late = bisect_left(edges, True, key=too_late)
    late, early = edges[first_late], edges[first_late - 1] if first_late else top
    low, high = extra_slope(late), extra_slope(early) if first_late else never_paying
    # Between the two starts, take the mixture whose least slope is 1.
    below = np.flatnonzero(low < 0)
    mixes = np.maximum(high[below], 0) / (np.maximum(high[below], 0) - low[below])
    mix = float(mixes.min())
    resume = float(x[early] + mix * (x[late] - x[early]))
    return resume, int(below[mixes.argmin()]), high + mix * (low - high)


def _lowest_point(x: Floats, slope: Floats, node: int) -> tuple[float, float]:
    """The place of the least slope near a node, and a bound on how far it dips below the node."""
    if node == len(x) - 1:
        return float(x[node]), 0.0
    if node == 0:
        # The slope may still fall at first: follow the parabola through the first three nodes.
        bend = slope[0] - 2 * slope[1] + slope[2]
        fall = bend / 2 - (slope[1] - slope[0])
        cells = float(fall / bend) if fall > 0 else 0.0
        return cells * float(x[1]), cells * abs(float(fall)) / 2
    rises = [slope[other] - slope[node] for other in (max(node - 2, 0), min(node + 2, len(x) - 1))]
    before, after = slice(node - 1, node + 1), slice(node, node + 2)
    left, right = (slope[after] - slope[before]) / (x[after] - x[before])
    smooth = left < 0 < right and max(rises) < 10 * min(rises)
    place = np.interp(0, [left, right], (x[before] + x[after]) / 2) if smooth else x[node]
    return float(place), max(float(min(rises)), 0.0) / (8 if smooth else 2)
