"""Local polynomials on an uneven mesh: differences and interpolation."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats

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
