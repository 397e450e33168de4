"""The law of a jump's size, which unlike a claim may be negative."""

from functools import cached_property
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid, points
from hjbrisk.basics._summary import describe
from hjbrisk.claims._laws import claim_law

__all__: list[str] = []

_NEGLIGIBLE = 1e-14


class Sizes:
    """A sample, a claim law, or a SciPy law that reaches below zero.

    `observed` holds the sample, in order, and is None for a law.
    """

    def __init__(self, name: str, given: Any) -> None:
        self.given, self.observed, self._claims = given, None, None
        if getattr(given, "numargs", 0):
            raise invalid(name, given.name, f"have its parameters, as in stats.{given.name}(2)")
        if hasattr(given, "support") and np.all(given.support()[0] < 0):
            if np.ndim(self.span[0]) or not np.isfinite(self.span).all():
                raise invalid(name, describe(given), "be a single law with valid parameters")
        elif hasattr(given, "sf") or hasattr(given, "ccdf"):
            self._claims = claim_law(given, name)
        else:
            kind = np.asarray(given).dtype.kind
            if kind not in "iufO" or np.ndim(given) > 1 or not np.size(given):
                raise invalid(name, given, "be a law, a number or a one-dimensional sample")
            self.observed = np.sort(points(name, np.ma.compressed(given)))

    @cached_property
    def span(self) -> tuple[float, float]:
        """Sizes beyond which nothing is left of the law, or of its mean."""
        if self.observed is not None:
            return self.observed[0], self.observed[-1]
        if self._claims is None:
            quantile = getattr(self.given, "ppf", None) or self.given.icdf
            return quantile(_NEGLIGIBLE), quantile(1 - _NEGLIGIBLE)
        ratios = 2.0 ** np.arange(-1, 130)
        relevant = ratios * self.survival(ratios * self._claims.mean) > _NEGLIGIBLE
        return 0.0, min(self._claims.largest, 2 * ratios[relevant][-1] * self._claims.mean)

    def survival(self, size: Any) -> Floats:
        """P(Z > size)."""
        if self.observed is not None:
            return 1 - np.searchsorted(self.observed, size, side="right") / len(self.observed)
        if self._claims is not None:
            return np.where(np.less(size, 0), 1.0, self._claims.survival(np.maximum(size, 0)))
        return (getattr(self.given, "sf", None) or self.given.ccdf)(size)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self.observed is not None:
            return rng.choice(self.observed, size)
        if self._claims is not None:
            return self._claims.sample(rng, size)
        if hasattr(self.given, "rvs"):
            return self.given.rvs(size=size, random_state=rng)
        return self.given.sample(size, rng=rng)
