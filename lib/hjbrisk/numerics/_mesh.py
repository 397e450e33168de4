"""Meshes in one dimension: cutting cells, and spacing nodes by need."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from hjbrisk.basics._checks import Floats

__all__: list[str] = []


def subdivide(nodes: Floats, parts: ArrayLike) -> Floats:
    """The nodes, with each cell cut into equal parts: one number of them, or one for each cell."""
    before = np.append(0, np.cumsum(np.broadcast_to(parts, len(nodes) - 1)))
    return np.interp(np.arange(before[-1] + 1), before, nodes)


def equidistribute(nodes: Floats, need: Floats, cells: int) -> Floats:
    """New nodes, between which `need`, an increasing function given at `nodes`, rises evenly."""
    return np.interp(np.linspace(need[0], need[-1], cells + 1), need, nodes)


def graded(points: Floats, spacing: Floats, centred: Floats) -> Floats:
    """Nodes with about this `spacing` at the `points`, and each of `centred` mid-way in a cell.

    Spacing is lowered where it would grow by more than 30% from one cell to the next.
    """
    x = np.union1d(points, centred)
    h, ramp = np.interp(x, points, spacing), 0.3 * (x - x[0])
    h = np.minimum.accumulate(h - ramp) + ramp
    h = np.minimum.accumulate((h + ramp)[::-1])[::-1] - ramp
    # With h linear in x, the number of cells up to each point has a closed form and an inverse.
    cells = np.append(0.0, np.cumsum(np.diff(x) / h[:-1] / exprel(np.diff(np.log(h)))))
    anchors = np.interp([x[0], *centred, x[-1]], x, cells)
    counts = np.append(0.0, np.cumsum(np.maximum(np.round(np.diff(anchors)), 2)))
    counts[1:-1] -= 0.5
    wanted = np.interp(np.arange(counts[-1]), counts, anchors)
    i = np.searchsorted(cells[1:-1], wanted)
    beyond = wanted - cells[i]
    return np.append(x[i] + h[i] * beyond * exprel(beyond * (np.diff(h) / np.diff(x))[i]), x[-1])
