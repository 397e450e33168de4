"""Integrals of a claim law's survival function S that keep their digits far into the tail."""

import math
from functools import cached_property

import numpy as np
from scipy.special import exprel

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw, ExponentialLaw
from hjbrisk.claims._quadrature import WEIGHTS, spread

__all__: list[str] = []

_LARGEST_EXPONENT = 300.0


class Tail:
    """Stop-loss premiums and exponential moments, on the law's panels."""

    def __init__(self, law: ClaimLaw) -> None:
        self.law = law
        self.is_exponential = isinstance(law, ExponentialLaw)

    @property
    def edges(self) -> Floats:
        return self.law.edges

    def stop_loss(self, priority: Floats) -> tuple[Floats, Floats]:
        """E[(Z − b)⁺] and E[((Z − b)⁺)²], for priorities b of any shape."""
        if self.is_exponential:
            first = self.law.mean * np.exp(-priority / self.law.mean)
            return first, 2 * self.law.mean * first
        capped, panel = _locate(self.edges, priority)
        size, mass = self.law.rule(capped, self.edges[panel + 1])
        first_beyond, second_beyond = self._beyond
        first = first_beyond[panel + 1] + mass.sum(axis=-1)
        second = second_beyond[panel + 1] + 2 * (size * mass).sum(axis=-1) - 2 * capped * first
        ceded = priority < math.inf
        return np.where(ceded, first, 0.0), np.where(ceded, np.maximum(second, 0.0), 0.0)

    def burden(self, aversion: Floats, priority: Floats) -> Floats:
        """∫₀ᵇ exp(az) S(z) dz, for a column of aversions a and a row of priorities b for each.

        Infinite where it diverges or is astronomically large.
        """
        if self.is_exponential:
            slope = aversion - 1 / self.law.mean
            slope = np.where(slope == 0, 1e-100 * aversion, slope)
            exponent = slope * priority
            area = np.expm1(np.minimum(exponent, _LARGEST_EXPONENT)) / slope
            return np.where(exponent < _LARGEST_EXPONENT, area, math.inf)
        edges, size, log_mass = self._long_panels
        diverges = (priority > edges[-1]) & (aversion >= self.law.decay)
        capped, panel = _locate(edges, np.where(diverges.all(axis=0), 0.0, priority))
        count = panel.max() + 1
        areas = self._weighted(aversion, np.diff(edges)[:count], size[:count], log_mass[:count])
        before = np.cumsum(np.insert(areas[:, :-1], 0, 0.0, axis=1), axis=1)
        left = edges[panel]
        last = self._weighted(aversion, capped - left, *self._log_rule(left, capped))
        return np.where(diverges, math.inf, np.take_along_axis(before, panel, axis=1) + last)

    def mean_excess(self, priority: Floats) -> Floats:
        """E[Z − b | Z > b], or 0 where no claim exceeds b."""
        return self.stop_loss(priority)[0] / np.fmax(self.law.survival(priority), 1e-300)

    @cached_property
    def excess_at_ends(self) -> tuple[Floats, Floats]:
        """The mean excess at the left end of each panel, and just short of its right end."""
        short = np.nextafter(self.edges[1:], 0)
        survival = np.fmax(self.law.survival([self.edges[:-1], short]), 1e-300)
        return self._beyond[0][:-1] / survival[0], self._beyond[0][1:] / survival[1]

    @cached_property
    def _beyond(self) -> list[Floats]:
        """∫ S and ∫ 2zS beyond each edge, summed from the far end so that no digits are lost."""
        return [np.cumsum(self.law.areas(order)[::-1])[::-1] for order in (1, 2)]

    @cached_property
    def _long_panels(self) -> tuple[Floats, Floats, Floats]:
        """Edges and their rule. They go on where S underflows, since exp(az) can make up for it."""
        edges = self.edges
        if self.law.largest == math.inf:
            edges = np.append(edges, edges[-1] * 2.0 ** np.arange(1, 25))
        return edges, *self._log_rule(edges[:-1], edges[1:])

    def _log_rule(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """The law's rule with the logarithms of its masses."""
        with np.errstate(divide="ignore"):
            if not self.law.parts:
                size, mass = self.law.rule(left, right)
                return size, np.log(mass)
            size = spread(left, right)
            weights = (right - left)[..., None] / 2 * WEIGHTS
            return size, np.log(weights) + self.law.log_survival(size)

    def _weighted(self, aversion: Floats, width: Floats, size: Floats, log_mass: Floats) -> Floats:
        """∫ exp(az) S dz on each panel, by logarithms as either factor may leave the range."""
        exponent = aversion[..., None] * size + log_mass
        if not self.law.parts:
            # S is constant, so the midpoint rule can be made exact.
            growth = (aversion * width)[..., None]
            exponent += growth / 2 + np.log(exprel(-growth))
        terms = np.exp(np.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)).sum(axis=-1)
        return np.where(terms < math.exp(_LARGEST_EXPONENT - 1), terms, math.inf)


def _locate(edges: Floats, priority: Floats) -> tuple[Floats, np.ndarray]:
    capped = np.minimum(priority, edges[-1])
    return capped, np.searchsorted(edges[1:-1], capped, side="right")
