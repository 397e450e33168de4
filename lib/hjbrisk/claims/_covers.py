"""Covers as a broker quotes them: fixed terms for one year, at a price."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats, choice, invalid, number, store, vector
from hjbrisk.claims._laws import ClaimLaw, claim_law

__all__ = ["Layer", "QuotaShare", "priced_layers"]


@dataclass(frozen=True)
class Layer:
    """Excess-of-loss cover: it pays the part of each claim above ``priority``, up to ``limit``.

    ``price`` is for one year, however many claims reach the layer.

    Examples
    --------
    >>> print(Layer(10, limit=20, price=4.5))
    20 xs 10
    """

    priority: float
    limit: float = math.inf
    price: float = field(kw_only=True)

    def __post_init__(self) -> None:
        store(
            self,
            priority=number("priority", self.priority, at_least=0),
            limit=math.inf if self.limit == math.inf else number("limit", self.limit, above=0),
            price=number("price", self.price, at_least=0),
        )

    def __str__(self) -> str:
        limit = "unlimited" if self.limit == math.inf else f"{self.limit:,.12g}"
        return f"{limit} xs {self.priority:,.12g}"


@dataclass(frozen=True)
class QuotaShare:
    """Proportional cover: it leaves the share ``retention`` of each claim with the insurer.

    ``price`` is the premium ceded for one year, less any commission.

    Examples
    --------
    >>> print(QuotaShare(0.5, price=27))
    quota share, 50% kept
    """

    retention: float
    price: float = field(kw_only=True)

    def __post_init__(self) -> None:
        store(
            self,
            retention=number("retention", self.retention, at_least=0, at_most=1),
            price=number("price", self.price, at_least=0),
        )

    def __str__(self) -> str:
        return f"quota share, {100 * self.retention:g}% kept"


Cover = Layer | QuotaShare | None


class Terms(NamedTuple):
    """Any cover, or none: of a claim z it leaves share · (z − min((z − priority)⁺, limit))."""

    share: float = 1.0
    priority: float = 0.0
    limit: float = 0.0
    price: float = 0.0

    def limited_mean(self, law: ClaimLaw, cap: ArrayLike) -> Floats:
        """E[min(R, cap)] for the retained part R of a claim."""
        size = np.divide(cap, self.share or 1.0)
        mean = law.limited_mean(np.minimum(size, self.priority))
        if self.limit < math.inf:
            mean = mean + law.limited_mean(np.maximum(size, self.priority) + self.limit)
            mean -= law.limited_mean(self.priority + self.limit)
        return self.share * mean

    def atoms(self, law: ClaimLaw) -> tuple[Floats, Floats]:
        """The sizes that R takes with positive probability, and those probabilities."""
        if self.share == 0:
            return np.zeros(1), np.ones(1)
        top = self.priority + self.limit
        below, above = law.atoms <= self.priority, law.atoms > top
        sizes = np.concatenate([law.atoms[below], [self.priority], law.atoms[above] - self.limit])
        inside = law.survival(self.priority) - law.survival(top)
        weights = np.concatenate([law.weights[below], [inside], law.weights[above]])
        return self.share * sizes[weights > 0], weights[weights > 0]


def terms_of(cover: Any, name: str = "cover") -> Terms:
    """Check a cover, and put it in the common form."""
    if isinstance(cover, Layer):
        return Terms(1.0, cover.priority, cover.limit, cover.price)
    if isinstance(cover, QuotaShare):
        return Terms(share=cover.retention, price=cover.price)
    if cover is not None:
        raise invalid(name, cover, "be a Layer, a QuotaShare or None")
    return Terms()


def priced_layers(
    priorities: ArrayLike,
    *,
    claim_rate: float,
    claims: Any,
    loading: float,
    limit: float = math.inf,
    principle: str = "expected_value",
    dispersion: float = 1.0,
) -> list[Layer]:
    """A ``Layer`` for each priority, priced by a premium principle, for those without quotes.

    With C the layer's payments in a year, the price is E[C] plus ``loading`` times E[C]
    (``"expected_value"``), the standard deviation of C (``"standard_deviation"``) or its variance
    (``"variance"``). The other arguments are as in ``YearlyRenewal``. Observed losses make all
    cover above the largest of them free, so price high layers from a law with a tail.

    Examples
    --------
    >>> priced_layers([2], claim_rate=10, claims=[1, 1.5, 3, 8], limit=4, loading=0.5)
    [Layer(priority=2.0, limit=4.0, price=18.75)]
    """
    law, rate = claim_law(claims), number("claim_rate", claim_rate, above=0)
    loading = number("loading", loading, at_least=0)
    excess_dispersion = number("dispersion", dispersion, at_least=1) - 1
    choice("principle", principle, ["expected_value", "standard_deviation", "variance"])
    layers = []
    for priority in vector("priorities", np.atleast_1d(priorities), at_least=0):
        top = priority + Layer(priority, limit, price=0).limit
        mean = max(float(law.limited_mean(top) - law.limited_mean(priority)), 0.0)
        risk = rate * mean
        if principle != "expected_value":
            square = _limited_square(law, top) - _limited_square(law, priority)
            if square == math.inf:
                raise invalid("limit", limit, "be finite, since the claims have no variance")
            variance = rate * (max(square - 2 * priority * mean, 0) + excess_dispersion * mean**2)
            risk = variance if principle == "variance" else math.sqrt(variance)
        layers.append(Layer(priority, limit, price=rate * mean + loading * risk))
    return layers


def _limited_square(law: ClaimLaw, cap: float) -> float:
    """E[min(Z, cap)²]."""
    if cap >= law.largest:
        return law.second_moment
    cap = min(cap, law.table.x[-1])
    return 2 * float(cap * law.table(cap) - law.table.integrate(0, cap))
