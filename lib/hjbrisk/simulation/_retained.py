"""Means of the insurer's part of a claim, for checking the solvers.

They come from the law's survival function and the treaty's payment alone, so that a fault in a
solver's integrals cannot hide in a residual or a simulation.
"""

from typing import Any

import numpy as np
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.claims._treaties import Treaty

__all__: list[str] = []

_GAUSS_POINTS = (np.polynomial.legendre.leggauss(3)[0] + 1) / 2
_MOST_MASS = 1e-3  # of a cell, which bounds the harm that a kink in it can do
_TINY, _HUGE = 1e-150, 1e150


class RetainedClaim:
    """R = share × min(Z, cap), for a treaty that keeps one share of each claim up to a cap."""

    def __init__(self, law: ClaimLaw, treaty: Treaty) -> None:
        self.law, self.treaty = law, treaty
        sizes = law.mean * np.exp(np.arange(-21, 35, 0.02))
        tail = sizes * law.survival(sizes) / law.mean
        last = np.flatnonzero(tail > 1e-13)[-1]
        self._end = min(1.03 * sizes[last], law.largest)
        nodes = np.concatenate([[0], sizes, law.atoms, [self._end]])
        self._limited_mean = _survival(law, np.unique(nodes[nodes <= self._end])).antiderivative()
        self._its_integral = self._limited_mean.antiderivative()
        self._total = float(self._limited_mean(self._end))
        if self._end < law.largest and tail[last] > 1e-9:
            self._total = max(self._total, law.mean)  # the rest of a very heavy tail

    def mean(self, retention: Any) -> Floats:
        """E[R]."""
        share, cap = self._terms(retention)
        return share * self._up_to(cap)

    def excess(self, retention: Any, level: Floats) -> Floats:
        """E[(R − level)⁺]."""
        share, cap = self._terms(retention)
        return share * np.maximum(self._up_to(cap) - self._up_to(level / share), 0)

    def excess_integral(self, retention: Any, level: Floats) -> Floats:
        """The integral of `excess` over the levels from 0."""
        share, cap = self._terms(retention)
        size = np.minimum(level / share, cap)
        return share**2 * (size * self._up_to(cap) - self._its_integral(size))

    def _terms(self, retention: Any) -> tuple[Floats, Floats]:
        share = np.maximum(self.treaty.retained(_TINY, retention) / _TINY, _TINY)
        return share, np.minimum(self.treaty.retained(_HUGE, retention) / share, self._end)

    def _up_to(self, size: Floats) -> Floats:
        inside = self._limited_mean(np.minimum(size, self._end))
        return np.where(size < self._end, inside, self._total)


def _survival(law: ClaimLaw, nodes: Floats) -> PPoly:
    """P(Z > z) as a parabola on each cell, after halving the cells that hold much mass."""
    for _ in range(30):
        mass = law.survival(nodes[:-1]) - law.survival(nodes[1:] * (1 - 1e-12))
        if not (mass > _MOST_MASS).any():
            break
        nodes = np.union1d(nodes, (nodes[:-1] + nodes[1:])[mass > _MOST_MASS] / 2)
    widths = np.diff(nodes)
    heights = law.survival(nodes[:-1] + np.outer(_GAUSS_POINTS, widths))
    powers = np.linalg.inv(np.vander(_GAUSS_POINTS)) @ heights
    return PPoly(powers / [widths**2, widths, np.ones_like(widths)], nodes)
