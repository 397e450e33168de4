"""Integrals of a claim law's survival function S, accurate far into the tail."""

import math
from functools import cached_property

import numpy as np
from scipy.special import exprel

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw

__all__: list[str] = []

_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_FIRST_EDGES = 2.0 ** np.append(np.arange(-36, -6, 2), np.arange(-6, 60, 0.5))
_UNDERFLOW = 1e-280
_LARGEST_EXPONENT = 300.0


class Tail:
    """Gauss quadrature on panels within which S is smooth."""

    def __init__(self, law: ClaimLaw) -> None:
        self.law = law
        source = law.source
        is_expon = hasattr(source, "dist") and source.dist.name == "expon"
        self.is_exponential = is_expon and source.support()[0] == 0

    @cached_property
    def edges(self) -> Floats:
        """The ends of the panels, from 0 to where S underflows or to 1e18 means."""
        law = self.law
        edges = law.mean * _FIRST_EDGES
        ends = law.atoms if law.atoms.size else [law.source.support()[0], law.largest]
        edges = np.unique(np.minimum([0.0, *edges, *ends], min(law.largest, edges[-1])))
        edges = self._trimmed(edges)
        left, right = edges[1:-1], edges[2:]
        # The limits end the halving at a singularity, and where S is itself noisy.
        while left.size and not law.atoms.size and len(edges) < 2_000:
            middle = (left + right) / 2
            _, mass = self._rule(np.array([left, left, middle]), np.array([right, middle, right]))
            whole, first, second = mass.sum(axis=-1)
            miss = abs(first + second - whole)
            rough = miss > 1e-11 * whole + _UNDERFLOW * right
            rough &= (right - left > right / 100) | (miss > 1e-13 * law.mean)
            edges = np.union1d(edges, middle[rough])
            left, right = np.hstack([[left[rough], middle[rough]], [middle[rough], right[rough]]])
        return self._trimmed(edges)

    def stop_loss(self, priority: Floats) -> tuple[Floats, Floats]:
        """E[(Z − b)⁺] and E[((Z − b)⁺)²], for priorities b of any shape."""
        if self.is_exponential:
            first = self.law.mean * np.exp(-priority / self.law.mean)
            return first, 2 * self.law.mean * first
        capped, panel = self._locate(priority)
        size, mass = self._rule(capped, self.edges[panel + 1])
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
        capped, panel = self._locate(priority)
        count = panel.max() + 1
        size, mass = (part[:count] for part in self._panels)
        areas = self._weighted(aversion, np.diff(self.edges)[:count], size, mass)
        before = np.cumsum(np.insert(areas[:, :-1], 0, 0.0, axis=1), axis=1)
        left = self.edges[panel]
        last = self._weighted(aversion, capped - left, *self._rule(left, capped))
        total = np.take_along_axis(before, panel, axis=1) + last
        if self.law.largest < math.inf:
            return total
        return np.where((priority > capped) & (last > 1e-9 * total), math.inf, total)

    def mean_excess(self, priority: Floats) -> Floats:
        """E[Z − b | Z > b], or 0 where no claim exceeds b."""
        return self.stop_loss(priority)[0] / np.fmax(self.law.survival(priority), 1e-300)

    @cached_property
    def excess_at_ends(self) -> tuple[Floats, Floats]:
        """The mean excess at the left end of each panel, and just short of its right end."""
        short = np.nextafter(self.edges[1:], 0)
        survival = np.fmax(self.law.survival([self.edges[:-1], short]), 1e-300)
        return self._beyond[0][:-1] / survival[0], self._beyond[0][1:] / survival[1]

    def _locate(self, priority: Floats) -> tuple[Floats, np.ndarray]:
        capped = np.minimum(priority, self.edges[-1])
        return capped, np.searchsorted(self.edges[1:-1], capped, side="right")

    def _rule(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """Sizes z and masses, along a new last axis, such that ∫ f S dz = Σ f(z) × mass."""
        half = (right - left)[..., None] / 2
        if self.law.atoms.size:
            return left[..., None] + half, 2 * half * self.law.survival(left[..., None])
        size = left[..., None] + half * (_ABSCISSAE + 1)
        return size, half * _WEIGHTS * np.fmax(self.law.survival(size), 0.0)

    def _weighted(self, aversion: Floats, width: Floats, size: Floats, mass: Floats) -> Floats:
        """∫ exp(az) S dz on each panel, by logarithms as either factor may leave the range."""
        with np.errstate(divide="ignore"):
            exponent = aversion[..., None] * size + np.log(mass)
        if self.law.atoms.size:
            # S is constant, so the midpoint rule can be made exact.
            growth = (aversion * width)[..., None]
            exponent += growth / 2 + np.log(exprel(-growth))
        terms = np.exp(np.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)).sum(axis=-1)
        return np.where(terms < math.exp(_LARGEST_EXPONENT - 1), terms, math.inf)

    def _trimmed(self, edges: Floats) -> Floats:
        return edges[: np.count_nonzero(self.law.survival(edges) > _UNDERFLOW) + 1]

    @cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        return self._rule(self.edges[:-1], self.edges[1:])

    @cached_property
    def _beyond(self) -> list[Floats]:
        """∫ S and ∫ 2zS beyond each edge, summed from the far end so that no digits are lost."""
        size, mass = self._panels
        sums = []
        for moment, parts in (self.law.mean, mass), (self.law.second_moment, 2 * size * mass):
            areas = parts.sum(axis=1)
            heavy = moment < self.law.largest == math.inf and areas[-1] > 1e-14 * moment
            rest = max(moment - areas.sum(), 0.0) if heavy else 0.0
            sums.append(np.cumsum(np.append(areas, rest)[::-1])[::-1])
        return sums
