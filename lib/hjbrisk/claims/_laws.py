"""Claim-size laws behind one interface. Internal: users pass a SciPy law or an array."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.interpolate import CubicHermiteSpline, PPoly

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.basics._summary import describe

__all__: list[str] = []

_NEGLIGIBLE_TAIL = 1e-15
_MOST_ATOMS = 1_000_000
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_PROBES = np.concatenate([1 + _GAUSS_POINTS, 3 + _GAUSS_POINTS, [0, 2]]) / 4
"""Along a panel: the Gauss points of its two halves, then its start and its middle."""


class ClaimLaw(ABC):
    """The law of a claim Z ≥ 0 with a finite, positive mean.

    `source` is what the user gave, frozen. `second_moment` and `largest` may be infinite.
    `atoms` lists the sizes that have positive probability, and `weights` those probabilities.
    """

    source: Any
    mean: float
    second_moment: float
    largest: float
    atoms: Floats
    weights: Floats

    @abstractmethod
    def survival(self, size: ArrayLike) -> Floats:
        """P(Z > size)."""

    @abstractmethod
    def limited_mean(self, limit: ArrayLike) -> Floats:
        """E[min(Z, limit)] for 0 ≤ limit ≤ ∞."""

    @property
    @abstractmethod
    def table(self) -> PPoly:
        """`limited_mean`, up to the size from which it no longer grows."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Independent claims."""

    def stop_loss(self, priority: ArrayLike) -> Floats:
        """E[(Z − priority)⁺] for 0 ≤ priority ≤ ∞, accurate relative to the mean."""
        return np.maximum(self.mean - self.limited_mean(priority), 0.0)

    @property
    def nonzero_share(self) -> float:
        """P(Z > 0). Nil claims change nothing but the rate, which this factor corrects."""
        return 1 - float(self.weights[self.atoms == 0].sum())

    def without_nil(self) -> "ClaimLaw":
        """The law of Z given Z > 0."""
        if self.nonzero_share == 1:
            return self
        law = _AtomicLaw(self.source, self.atoms[1:], self.weights[1:])
        law.second_moment = self.second_moment / self.nonzero_share
        return law


class _AtomicLaw(ClaimLaw):
    """Observed losses, or a discrete SciPy law."""

    def __init__(self, source: Any, atoms: Floats, weights: Floats) -> None:
        self.source = source
        self.atoms = atoms
        self.weights = weights / weights.sum()
        self._tail = np.append(np.cumsum(self.weights[::-1])[::-1], 0.0)
        self._partial_mean = np.append(0.0, np.cumsum(self.weights * atoms))
        self.mean = float(self._partial_mean[-1])
        self.second_moment = float(self.weights @ atoms**2)
        self.largest = float(atoms[-1])

    def survival(self, size: ArrayLike) -> Floats:
        return self._tail[np.searchsorted(self.atoms, np.asarray(size, float), side="right")]

    def limited_mean(self, limit: ArrayLike) -> Floats:
        limit = np.minimum(limit, self.largest)
        below = np.searchsorted(self.atoms, limit, side="right")
        return self._partial_mean[below] + limit * self._tail[below]

    @property
    def table(self) -> PPoly:
        knots = np.union1d(0.0, self.atoms)
        return PPoly([self.survival(knots[:-1]), self.limited_mean(knots[:-1])], knots)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        drawn = np.searchsorted(self._tail[::-1], rng.random(size) * self._tail[0], side="right")
        return self.atoms[np.maximum(len(self.atoms) - drawn, 0)]


class _ContinuousLaw(ClaimLaw):
    """A continuous SciPy law. Its limited mean is tabulated on first use, to about 1e-12."""

    def __init__(self, source: Any, mean: float) -> None:
        self.source = source
        self.mean = mean
        self.second_moment = _second_moment(source, mean)
        self.largest = float(source.support()[1])
        self.atoms = self.weights = np.empty(0)

    def survival(self, size: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.source.sf(size))

    def limited_mean(self, limit: ArrayLike) -> Floats:
        tabulated = np.minimum(self.table(np.minimum(limit, self.table.x[-1])), self.mean)
        return np.where(np.greater_equal(limit, self.largest), self.mean, tabulated)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.source.rvs(size=size, random_state=rng)

    @cached_property
    def table(self) -> PPoly:
        """Integrate the survival function, halving panels until cubics interpolate it."""
        doublings = self.mean * 2.0 ** np.arange(-30, 80)
        relevant = doublings * self.survival(doublings) > _NEGLIGIBLE_TAIL * self.mean
        last = min(self.largest, 2 * doublings[relevant][-1])
        nodes = np.unique(
            [0.0, float(self.source.support()[0]), *doublings[doublings < last], last]
        )
        left, right = nodes[:-1], nodes[1:]
        starts, areas = [], []
        for halvings_left in range(30, -1, -1):
            middle = (left + right) / 2
            width = right - left
            heights = self.survival(np.append(left + width * _PROBES[:, None], [right], axis=0))
            first, second = width / 4 * (_GAUSS_WEIGHTS @ heights[:8].reshape(2, 4, -1))
            at_left, at_middle, at_right = heights[8:]
            miss = abs((first - second) / 2 - width * (at_left - at_right) / 8)
            miss += abs(first + second - width * (at_left + 4 * at_middle + at_right) / 6)
            # The cap ends the halving for a law whose survival function is itself noisy.
            give_up = halvings_left == 0 or len(left) > 20_000
            done = ~(miss > 1e-11 * self.mean) | give_up
            starts += [left[done], middle[done]]
            areas += [first[done], second[done]]
            if done.all():
                break
            left, right = (
                np.append(left[~done], middle[~done]),
                np.append(middle[~done], right[~done]),
            )
        order = np.argsort(np.concatenate(starts))
        nodes = np.append(np.concatenate(starts)[order], last)
        integral = np.append(0.0, np.cumsum(np.concatenate(areas)[order]))
        nodes, distinct = np.unique(nodes, return_index=True)
        return CubicHermiteSpline(nodes, integral[distinct], self.survival(nodes))


def claim_law(claims: Any, name: str = "claims") -> ClaimLaw:
    """Check a `claims` argument and wrap it."""
    if isinstance(claims, ClaimLaw):
        return claims
    if isinstance(claims, stats.rv_continuous | stats.rv_discrete):
        if claims.numargs:
            raise invalid(name, claims.name, f"be frozen: call {claims.name}(...) with its shape")
        claims = claims()
    if not hasattr(claims, "dist"):
        return _observed(claims, name)
    smallest = claims.support()[0]
    if np.ndim(smallest) or np.isnan(smallest):
        raise invalid(name, describe(claims), "be a single distribution with valid parameters")
    if smallest < 0:
        raise invalid(name, describe(claims), f"have no negative support (it starts at {smallest})")
    with np.errstate(all="ignore"):
        mean = float(claims.mean())
    if not 0 < mean < math.inf:
        raise invalid(name, describe(claims), f"have a finite, positive mean (it has {mean})")
    if isinstance(claims.dist, stats.rv_discrete):
        return _discrete(claims, mean)
    return _ContinuousLaw(claims, mean)


def _second_moment(source: Any, mean: float) -> float:
    with np.errstate(all="ignore"):
        variance = float(source.var())
    # SciPy reports a missing variance as inf, as NaN or as a negative number.
    return variance + mean**2 if variance >= 0 else math.inf


def _observed(claims: Any, name: str) -> ClaimLaw:
    expected = "be a frozen scipy.stats distribution or a one-dimensional array of losses"
    try:
        losses = np.array(claims, dtype=float)
    except (TypeError, ValueError):
        raise invalid(name, claims, expected) from None
    if losses.ndim != 1 or losses.size == 0:
        raise invalid(f"the shape of {name}", losses.shape, expected)
    unusable = np.flatnonzero(~(np.isfinite(losses) & (losses >= 0)))
    if unusable.size:
        first = unusable[0]
        raise invalid(f"{name}[{first}]", float(losses[first]), "be finite and not negative")
    if not losses.any():
        raise invalid(f"the mean of {name}", 0.0, "be positive")
    losses.flags.writeable = False
    atoms, counts = np.unique(losses, return_counts=True)
    return _AtomicLaw(losses, atoms, counts.astype(float))


def _discrete(source: Any, mean: float) -> ClaimLaw:
    smallest, largest = source.support()
    if hasattr(source.dist, "xk"):
        return _AtomicLaw(
            source, source.dist.xk + float(smallest - source.dist.xk[0]), source.dist.pk
        )
    count = 64
    while count < _MOST_ATOMS and source.sf(smallest + count) > _NEGLIGIBLE_TAIL:
        count *= 4
    atoms = smallest + np.arange(min(count, largest - smallest) + 1.0)
    weights = source.pmf(atoms)
    beyond = 1 - weights.sum()
    if beyond > 1e3 * _NEGLIGIBLE_TAIL and mean - weights @ atoms > beyond * atoms[-1]:
        # One atom stands for the far tail, placed so that the mean is kept.
        atoms = np.append(atoms, (mean - weights @ atoms) / beyond)
        weights = np.append(weights, beyond)
    law = _AtomicLaw(source, atoms[weights > 0], weights[weights > 0])
    law.second_moment = _second_moment(source, mean)
    return law
