"""A mesh of panels, on each of which the slope V′ is the cubic through four even nodes."""

from functools import cached_property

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
_BETWEEN = np.vander((_POWERS[:-1] + 0.5) / DEGREE, DEGREE + 1, increasing=True) @ _BASIS
"""Turns a panel's nodal values into the values halfway between its nodes."""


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

    @cached_property
    def halved(self) -> "Panels":
        return self.split(2)

    def integral(self, start: float, slope: Floats) -> PPoly:
        """The function with this value at 0 and this slope at the nodes."""
        rises = _INTEGRAL @ slope[self.members].T * self.widths
        starts = start + np.cumsum(total := rises.sum(axis=0)) - total
        coefficients = rises / self.widths ** (_POWERS[:, None] + 1)
        return PPoly.construct_fast(np.vstack([coefficients[::-1], starts]), self.edges)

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
        return _joined((moments[..., 1:] + later) @ _INTEGRAL * self.widths[:, None])

    def coarsened(self, halved: Floats) -> Floats:
        """Turn rows of coefficients of V′ at the nodes of `halved` into rows for these nodes."""
        between = halved[:, 1::2].reshape(-1, DEGREE) @ _BETWEEN
        return halved[:, ::2] + _joined(between.reshape(len(halved), -1, DEGREE + 1))

    def roughness(self, halved: Floats) -> Floats:
        """How far each panel's cubic misses a function given at the nodes of `halved`."""
        guess = halved[::2][self.members] @ _BETWEEN.T
        return abs(guess - halved[1::2].reshape(guess.shape)).max(axis=1)


def _joined(by_panel: Floats) -> Floats:
    """Add up coefficients (row, panel, node of the panel) by node of the mesh."""
    result = np.zeros((len(by_panel), DEGREE * by_panel.shape[1] + 1))
    result[:, :-1] = by_panel[..., :-1].reshape(len(by_panel), -1)
    result[:, DEGREE::DEGREE] += by_panel[..., -1]
    return result
