"""Meshes in one dimension: cutting cells, and spacing nodes by need."""

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats

__all__: list[str] = []


def subdivide(nodes: Floats, parts: ArrayLike) -> Floats:
    """The nodes, with each cell cut into equal parts: one number of them, or one for each cell."""
    before = np.append(0, np.cumsum(np.broadcast_to(parts, len(nodes) - 1)))
    return np.interp(np.arange(before[-1] + 1), before, nodes)


def equidistribute(nodes: Floats, need: Floats, cells: int) -> Floats:
    """New nodes, between which `need`, an increasing function given at `nodes`, rises evenly."""
    return np.interp(np.linspace(need[0], need[-1], cells + 1), need, nodes)
