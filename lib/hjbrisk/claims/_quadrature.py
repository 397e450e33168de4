"""The one rule by which claim laws are integrated: ten Gauss points on each panel."""

import numpy as np
from numpy.polynomial import legendre

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

POINTS, WEIGHTS = legendre.leggauss(10)
POINTS_AND_ENDS = np.concatenate([[-1.0], POINTS, [1.0]])
UNDERFLOW = 1e-280

# Lobatto's rule is as accurate and includes the ends, so the two differ by about their error.
_DEGREE_TEN = legendre.Legendre.basis(10)
LOBATTO_POINTS = np.concatenate([[-1.0], _DEGREE_TEN.deriv().roots().real, [1.0]])
LOBATTO_WEIGHTS = 2 / (110 * _DEGREE_TEN(LOBATTO_POINTS) ** 2)

LADDER = 2.0 ** np.concatenate([np.arange(-36, -8, 2), np.arange(-8, 20, 0.5), np.arange(20, 330)])
"""The first panels, as multiples of a typical claim."""


def spread(left: Floats, right: Floats, points: Floats = POINTS) -> Floats:
    """Points of [−1, 1] moved into each panel, along a new last axis."""
    return left[..., None] + (right - left)[..., None] / 2 * (points + 1)
