"""Local polynomials on an uneven mesh: differences, interpolation, and refinement."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._mesh import subdivide

__all__: list[str] = []

WIDTH = 6


def weights(offsets: Floats, derivative: int = 0) -> Floats:
    """Row by row, the weights that turn values at `offsets` into a derivative at offset 0."""
    width = offsets.shape[1]
    span = offsets[:, -1:] - offsets[:, :1]
    powers = np.vander((offsets / span).ravel(), width, increasing=True).reshape(-1, width, width)
    wanted = math.factorial(derivative) * np.eye(width)[derivative]
    return np.linalg.solve(powers.swapaxes(1, 2), wanted) / span**derivative


def stencil(nodes: Floats, points: Floats, derivative: int = 0) -> tuple[NDArray[Any], Floats]:
    """For each point, the indices of the six nodes around it and their weights."""
    first = np.clip(np.searchsorted(nodes, points) - WIDTH // 2, 0, len(nodes) - WIDTH)
    around = first[:, None] + np.arange(WIDTH)
    return around, weights(nodes[around] - points[:, None], derivative)


def interpolate(nodes: Floats, values: Floats, points: Floats) -> Floats:
    """Interpolate along the first axis. Unlike a spline's, the error from a kink stays local."""
    around, weight = stencil(nodes, points)
    return np.einsum("ij,ij...->i...", weight, values[around])


def halve(nodes: Floats) -> Floats:
    """The nodes and their midpoints."""
    return subdivide(nodes, 2)


def resolve(
    function: Callable[[Floats], Floats],
    nodes: Floats,
    harm: Callable[[Floats, Floats, Floats], Floats],
    tol: float,
    most: int,
) -> tuple[Floats, Floats, float]:
    """Split cells until the harm done by interpolating `function` is at most `tol` in all.

    `harm(midpoints, widths, misses)` prices the miss in each cell. Returns the nodes with their
    midpoints, the values there, and the total harm, which exceeds `tol` if `most` was too few.
    """
    finer = halve(nodes)
    values = function(finer)
    while True:
        middles, widths = finer[1::2], np.diff(nodes)
        misses = abs(interpolate(nodes, values[::2], middles) - values[1::2])
        harms = harm(middles, widths, misses)
        split = (harms > tol / len(harms)) & (widths > 1e-11 * abs(nodes).max())
        if harms.sum() <= tol or len(finer) > most or not split.any():
            return finer, values, float(harms.sum())
        nodes = np.union1d(nodes, middles[split])
        new = np.setdiff1d(halve(nodes), finer)
        order = np.argsort(np.append(finer, new))
        finer, values = halve(nodes), np.concatenate([values, function(new)])[order]
