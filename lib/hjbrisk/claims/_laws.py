"""Claim-size laws behind one interface, and `claim_law`, which makes one from a user's argument."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.basics._summary import describe
from hjbrisk.claims._continuous import ContinuousPart
from hjbrisk.claims._distributions import RandomVariable, pieces_of
from hjbrisk.claims._losses import checked_losses
from hjbrisk.claims._quadrature import LADDER, POINTS, POINTS_AND_ENDS, WEIGHTS, spread
from hjbrisk.claims._spliced import SplicedLaw
from hjbrisk.numerics._refine import split_panels

__all__: list[str] = []

_PRECISION = 6e-12


class ClaimLaw:
    """The law of a claim Z ≥ 0, with survival function S: some atoms and some continuous parts.

    `source` is what the user gave, frozen. `atoms` lists the sizes that have positive probability
    and `weights` those probabilities, which sum to 1 only if there are no `parts`.
    `second_moment` and `largest` may be infinite.
    """

    def __init__(
        self,
        source: Any,
        atoms: Floats,
        weights: NDArray[Any],
        parts: Sequence[ContinuousPart] = (),
    ) -> None:
        total = weights.sum() + sum(part.weight for part in parts)
        self.source = source
        self.atoms, self.weights = atoms[weights > 0].astype(float), weights[weights > 0] / total
        self.parts = [
            part if total == 1 else replace(part, weight=part.weight / total) for part in parts
        ]
        self.largest = float(max([*self.atoms[-1:], *(part.upper for part in parts)]))
        self._above = np.append(np.cumsum(self.weights[::-1])[::-1], 0.0)
        self._mean_below = np.append(0.0, np.cumsum(self.weights * self.atoms))
        self._lost_nil = False

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.source, self._lost_nil)

    def survival(self, size: ArrayLike) -> Floats:
        """P(Z > size)."""
        size = np.asarray(size, float)
        result = self._above[np.searchsorted(self.atoms, size, side="right")]
        return sum((part.weight * part.survival(size) for part in self.parts), result)

    def log_survival(self, size: Floats) -> Floats:
        """Its logarithm, also where it underflows."""
        with np.errstate(divide="ignore"):
            result = np.log(self._above[np.searchsorted(self.atoms, size, side="right")])
        for part in self.parts:
            result = np.logaddexp(result, math.log(part.weight) + part.log_survival(size))
        return result

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Independent claims, drawn without the help of any integral below."""
        if not self.atoms.size and len(self.parts) == 1:
            return self.parts[0].draw(rng, size)
        # The atoms, from the largest down, share [0, 1] with the parts.
        shares = np.append(self.weights[::-1], [part.weight for part in self.parts])
        drawn = np.searchsorted(np.cumsum(shares)[:-1], rng.random(size), side="right")
        claims = np.append(self.atoms[::-1], np.zeros(len(self.parts)))[drawn]
        for index, part in enumerate(self.parts, len(self.atoms)):
            if count := np.count_nonzero(chosen := drawn == index):
                claims[chosen] = part.draw(rng, int(count))
        return claims

    @property
    def nonzero_share(self) -> float:
        """P(Z > 0). Nil claims change nothing but the rate, which this factor corrects."""
        return float(self.survival(0.0)) if 0 in self.atoms[:1] else 1.0

    def without_nil(self) -> "ClaimLaw":
        """The law of Z given Z > 0."""
        if 0 not in self.atoms[:1]:
            return self
        law = ClaimLaw(self.source, self.atoms[1:], self.weights[1:], self.parts)
        law._lost_nil = True
        return law

    @cached_property
    def mean(self) -> float:
        return self._moment(1)

    @cached_property
    def second_moment(self) -> float:
        return self._moment(2)

    @property
    def decay(self) -> float:
        """E exp(aZ) is finite for every a below this, and is taken as infinite from here on."""
        return min((part.far.decay for part in self.parts if part.far), default=math.inf)

    def limited_mean(self, limit: ArrayLike) -> Floats:
        """E[min(Z, limit)] for 0 ≤ limit ≤ ∞, to about 1e-12 of the mean."""
        if self.parts:
            tabulated = np.minimum(self.table(np.minimum(limit, self.table.x[-1])), self.mean)
            return np.where(np.greater_equal(limit, self.largest), self.mean, tabulated)
        limit = np.minimum(limit, self.largest)
        below = np.searchsorted(self.atoms, limit, side="right")
        return self._mean_below[below] + limit * self._above[below]

    def stop_loss(self, priority: ArrayLike) -> Floats:
        """E[(Z − priority)⁺] for 0 ≤ priority ≤ ∞, accurate relative to the mean."""
        return np.maximum(self.mean - self.limited_mean(priority), 0.0)

    def stop_loss_areas(self, edges: Floats) -> Floats:
        """The integral of `stop_loss` over each cell, however wide, between increasing edges."""
        knots = self.table.x
        cuts = np.union1d(edges, knots[(knots > edges[0]) & (knots < edges[-1])])
        # Between these cuts it is a cubic, for which two Gauss points are exact.
        half = np.diff(cuts) / 2
        middle, offset = cuts[:-1] + half, half / math.sqrt(3)
        areas = half * (self.stop_loss(middle - offset) + self.stop_loss(middle + offset))
        return np.add.reduceat(areas, np.searchsorted(cuts, edges[:-1]))

    @cached_property
    def edges(self) -> Floats:
        """Panels within which S is smooth, from 0 to where `beyond` takes over."""
        ends = np.concatenate([[0.0], self.atoms, *(part.edges for part in self.parts)])
        # Where S is flat, a weight such as exp(az) may still need several panels.
        flat = max([*self.atoms[-1:], *(part.lower for part in self.parts)])
        ladder = (self._mean_below[-1] or flat) * LADDER
        return np.union1d(ends, ladder[ladder < flat])

    def rule(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """Sizes z and masses, along a new last axis, with ∫ f S dz = Σ f(z) × mass on a panel.

        Without `parts` S is constant there, and the rule is the midpoint's.
        """
        half = (right - left)[..., None] / 2
        if not self.parts:
            return left[..., None] + half, 2 * half * self.survival(left[..., None])
        size = spread(left, right)
        return size, half * WEIGHTS * self.survival(size)

    def areas(self, order: int) -> Floats:
        """∫ S d(z^order) on each panel, and lastly beyond them all. They sum to E Z^order."""
        size, mass = self._rule_on_panels
        beyond = sum(part.weight * part.beyond(self.edges[-1], order) for part in self.parts)
        return np.append(order * (size ** (order - 1) * mass).sum(axis=1), beyond)

    @cached_property
    def table(self) -> PPoly:
        """`limited_mean` as a piecewise polynomial, up to where it no longer grows."""
        return self.tabulated(_PRECISION)

    def tabulated(self, precision: float) -> PPoly:
        """A `table` that is exact at its knots, and within `precision` means between them."""
        if not self.parts:
            knots = np.union1d(0.0, self.atoms)
            return PPoly([self.survival(knots[:-1]), self.limited_mean(knots[:-1])], knots)
        remaining = np.cumsum(self.areas(1)[::-1])[::-1]
        matters = (remaining > 1e-15 * self.mean) & (self.edges < 1e24 * self.mean)
        edges = self.edges[: np.count_nonzero(matters) + 1]
        is_cubic = partial(self._is_cubic, max(precision, _PRECISION) * self.mean)
        edges, slopes, _ = split_panels(is_cubic, edges, most=40_000)
        width = np.diff(edges)
        before = np.append(0.0, np.cumsum(width * (slopes @ [1, 1 / 2, 1 / 3]))[:-1])
        constant, linear, square = slopes.T
        return PPoly([square / 3 / width**2, linear / 2 / width, constant, before], edges)

    @cached_property
    def _rule_on_panels(self) -> tuple[Floats, Floats]:
        return self.rule(self.edges[:-1], self.edges[1:])

    def _moment(self, order: int) -> float:
        if self.parts:
            return float(self.areas(order).sum())
        return float(self._mean_below[-1] if order == 1 else self.weights @ self.atoms**order)

    def _is_cubic(
        self, allowed: float, left: Floats, right: Floats
    ) -> tuple[NDArray[np.bool_], Floats]:
        """Whether S is near the parabola, in t from 0 to 1, that has its ends and its area."""
        size = spread(left, right, POINTS_AND_ENDS)
        size[:, -1] = np.nextafter(right, left)
        heights = self.survival(size)
        first, inner, last = heights[:, 0], heights[:, 1:-1], heights[:, -1]
        bulge = 3 * (inner @ WEIGHTS - first - last)
        parabola = np.column_stack([first, last - first + bulge, -bulge])
        fitted = parabola @ ((POINTS + 1) / 2) ** np.arange(3)[:, None]
        return (right - left) * abs(fitted - inner).max(axis=1) < allowed, parabola


class ExponentialLaw(ClaimLaw):
    """SciPy's exponential law. Its closed forms save time where a model needs many laws."""

    def __init__(self, source: Any) -> None:
        self.mean = mean = float(source.mean())
        self.second_moment = 2 * mean**2
        part = ContinuousPart(
            lambda size: np.exp(-np.clip(size, 0, 1e3 * mean) / mean),
            0.0,
            math.inf,
            lambda rng, size: mean * rng.standard_exponential(size),
        )
        super().__init__(source, np.empty(0), np.empty(0), [part])


def claim_law(claims: Any, name: str = "claims") -> ClaimLaw:
    """Check a `claims` argument and wrap it."""
    if isinstance(claims, ClaimLaw):
        return claims
    if isinstance(claims, SplicedLaw):
        atoms, counts = np.unique(claims.losses, return_counts=True)
        tail = replace(pieces_of(claims.tail)[2][0], weight=claims.exceedances)
        return ClaimLaw(claims, atoms, counts * (atoms <= claims.threshold), [tail])
    if isinstance(claims, stats.rv_continuous | stats.rv_discrete):
        if claims.numargs:
            raise invalid(name, claims.name, f"be frozen: call {claims.name}(...) with its shape")
        return _from_scipy(claims(), name)
    if hasattr(claims, "ccdf"):
        if isinstance(claims, type):
            raise invalid(name, claims.__name__, "be frozen: call the class with its parameters")
        kept = claims if isinstance(claims, RandomVariable) else RandomVariable(claims)
        return _from_scipy(kept, name)
    if isinstance(getattr(claims, "dist", None), stats.rv_continuous | stats.rv_discrete):
        return _from_scipy(claims, name)
    expected = "be a frozen scipy.stats distribution or a one-dimensional array of losses"
    losses = checked_losses(claims, name, expected)
    return ClaimLaw(losses, *np.unique(losses, return_counts=True))


def _from_scipy(source: Any, name: str) -> ClaimLaw:
    def refusal(condition: str) -> ValueError:
        return ValueError(f"{name} = {describe(source)}, but it must {condition}")

    smallest = source.support()[0]
    if np.ndim(smallest) or np.isnan(smallest):
        raise refusal("be a single distribution with valid parameters")
    if smallest < 0:
        advice = "truncate it, or give a law of your own its lower end, as in Law(a=0)"
        raise refusal(f"have no negative support (it starts at {smallest}): {advice}")
    is_exponential = type(getattr(source, "dist", None)) is type(stats.expon)
    if is_exponential and smallest == 0:
        return ExponentialLaw(source)
    try:
        atoms, weights, parts = pieces_of(source)
    except RecursionError:  # SciPy derives each missing formula from another.
        raise refusal("have a formula for its density, cdf or survival function") from None
    total = weights.sum() + sum(part.weight for part in parts)
    if any(part.far and part.far.moments <= 1 for part in parts if part.weight > 0):
        raise refusal("have a finite, positive mean (its tail falls no faster than 1/z)")
    if not abs(total - 1) < 1e-5:
        raise refusal(f"have probabilities that sum to 1 (they were found to sum to {total:.6g})")
    law = ClaimLaw(source, atoms, weights, parts)
    if not 0 < law.mean < math.inf:
        raise refusal(f"have a finite, positive mean (it has {law.mean})")
    return law


def _rebuilt(source: Any, lost_nil: bool) -> ClaimLaw:
    return claim_law(source).without_nil() if lost_nil else claim_law(source)
