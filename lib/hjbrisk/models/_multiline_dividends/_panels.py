"""A mesh of panels, on each of which the slope V′ is the cubic through four even nodes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._mesh import subdivide

__all__: list[str] = []

DEGREE = 3
_POWERS = np.arange(DEGREE + 1)
_BASIS = np.linalg.inv(np.vander(_POWERS / DEGREE, increasing=True))
"""Turns a panel's nodal values into coefficients of 1, t, t², t³, for t from 0 to 1."""
_INTEGRAL = _BASIS / (_POWERS[:, None] + 1)


class Panels:
    """Neighbouring panels share a node, so the slope is continuous."""

    def __init__(self, edges: Floats) -> None:
        self.edges, self.widths = edges, np.diff(edges)
        inner = edges[:-1, None] + np.outer(self.widths, _POWERS[:-1] / DEGREE)
        self.nodes = np.append(inner, edges[-1])
        self.members = DEGREE * np.arange(len(self.widths))[:, None] + _POWERS

    def split(self, pieces: ArrayLike) -> "Panels":
        """Cut each panel into equal pieces."""
        return Panels(subdivide(self.edges, pieces))

    def integral(self, start: float, slope: Floats) -> PPoly:
        """The function with this value at 0 and this slope at the nodes."""
        coefficients = _BASIS @ slope[self.members].T / self.widths ** _POWERS[:, None]
        function = PPoly(coefficients[::-1], self.edges).antiderivative()
        function.c[-1] += start
        return function

    def weighted_integrals(self, points: Floats, weights: Floats) -> Floats:
        """For each row, Σ weight · ∫₀^point V′, as coefficients of V′ at the nodes."""
        rows, count = len(points), len(self.widths)
        panel = np.maximum(np.searchsorted(self.edges, points) - 1, 0)
        position = ((points - self.edges[panel]) / self.widths[panel]).ravel()
        bins, term = (panel + count * np.arange(rows)[:, None]).ravel(), weights.ravel()
        moments = np.empty((rows, count, DEGREE + 2))
        for power in range(DEGREE + 2):
            moments[..., power] = np.bincount(bins, term, rows * count).reshape(rows, count)
            term = term * position
        later = np.cumsum(moments[:, ::-1, :1], axis=1)[:, ::-1] - moments[..., :1]
        by_panel = (moments[..., 1:] + later) @ _INTEGRAL * self.widths[:, None]
        result = np.zeros((rows, len(self.nodes)))
        result[:, :-1] = by_panel[..., :-1].reshape(rows, -1)
        result[:, DEGREE::DEGREE] += by_panel[..., -1]
        return result

    def roughness(self, halved: Floats) -> Floats:
        """How far each panel's cubic misses a function given at the nodes of `split(2)`."""
        between = np.vander((_POWERS[:-1] + 0.5) / DEGREE, DEGREE + 1, increasing=True) @ _BASIS
        guess = halved[::2][self.members] @ between.T
        return abs(guess - halved[1::2].reshape(guess.shape)).max(axis=1)
