"""The classical model's HJB equation, applied to a candidate for the value function."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.claims._treaties import TREATIES, net_premium
from hjbrisk.models._injections._candidate import Candidate
from hjbrisk.models._injections._power_solution import excess_exponent
from hjbrisk.numerics._roots import bracketed_roots

__all__: list[str] = []

_LEAST_RETENTION = 1e-14


@dataclass(frozen=True, eq=False)
class Equation:
    """The model's parameters, with a quadrature rule (`sizes`, `chances`) for its claims.

    The value function has a corner at 0, where its slope jumps from −1. The rule is applied
    only to the smooth continuation, and the corner is added exactly, through `deficit`.
    """

    claim_rate: float
    law: ClaimLaw
    loading: float
    reinsurer_loading: float
    discount: float
    interest: float
    treaty: str
    safe_level: float
    impatience: float
    sizes: Floats
    chances: Floats

    @property
    def no_cover(self) -> float:
        return TREATIES[self.treaty].no_cover

    @property
    def impatient(self) -> bool:
        return self.impatience >= 1

    def drift(self, x: Floats, retention: Floats) -> Floats:
        expected = self.claim_rate * self.law.mean
        retained = self.claim_rate * TREATIES[self.treaty].retained_mean(self.law, retention)
        return (
            net_premium(expected, retained, self.loading, self.reinsurer_loading)
            + self.interest * x
        )

    def break_even(self, x: Floats) -> Floats:
        """The retention at which the surplus stands still between claims."""
        mean = -self.drift(x, np.zeros_like(x)) / (self.claim_rate * (1 + self.reinsurer_loading))
        if self.treaty == "proportional":
            return mean / self.law.mean
        priority = mean
        for _ in range(200):  # Newton's method, which climbs a concave function without fail
            missing = mean - self.law.limited_mean(priority)
            if (missing <= 1e-10 * mean).all():
                break
            priority = priority + missing / self.law.survival(priority)
        return priority

    @cached_property
    def retention_at_zero(self) -> float:
        """No reinsurance; or, for an impatient insurer, as much as the premium pays for."""
        return float(self.break_even(np.zeros(()))) if self.impatient else self.no_cover

    def deficit(self, x: Floats, retention: Floats) -> Floats:
        return TREATIES[self.treaty].retained_excess(self.law, retention, x)

    def landings(self, x: Floats, retention: Floats) -> Floats:
        """The surplus after each claim of the rule: one row per x."""
        treaty = TREATIES[self.treaty]
        retained = treaty.retained(self.sizes, retention[:, None])
        # A priority inside a bin spoils the rule's mean; the capped claims make up for it.
        missing = treaty.retained_mean(self.law, retention) - retained @ self.chances
        # The last bin always counts as capped, since the last atom alone may have no weight.
        last_bin = self.sizes[max(len(self.sizes) - 3, 0)]
        capped = self.sizes >= np.minimum(retention, last_bin)[:, None]
        capped = capped if self.treaty == "xl" else retained
        retained = (
            retained + capped * (missing / np.maximum(capped @ self.chances, 1e-300))[:, None]
        )
        return x[:, None] - retained

    def jumps(self, x: Floats, retention: Floats) -> tuple[Floats, Floats]:
        """λE V(x − Y) − (λ + δ)V(x), as the points at which V is taken and their weights."""
        rates = np.append(self.chances, -self.chances.sum()) * self.claim_rate
        rates[-1] -= self.discount
        return np.column_stack([self.landings(x, retention), x]), rates

    def hamiltonian(self, candidate: Candidate, x: Floats, retention: Floats) -> Floats:
        """The expression that the HJB equation minimises over the retention."""
        value = candidate.value(x)
        jump = (candidate.value(self.landings(x, retention)) - value[:, None]) @ self.chances
        jump += (1 + candidate.slopes[0]) * self.deficit(x, retention)
        growth = self.drift(x, retention) * candidate.worth(x)
        return self.claim_rate * jump - growth - self.discount * value

    def log_cost_over_price(self, candidate: Candidate, x: Floats, share: Any) -> Floats:
        """The marginal cost of retaining over the reinsurer's price; it rises with `share`.

        `share` is the retention itself, or a priority divided by x.
        """
        if self.treaty == "xl":
            cost = candidate.worth(x * (1 - share))
        else:
            after = candidate.worth(x[:, None] - np.multiply.outer(share, self.sizes))
            ruinous = x / share
            tail = self.law.stop_loss(ruinous) + ruinous * self.law.survival(ruinous)
            cost = after @ (self.chances * self.sizes) + (1 + candidate.slopes[0]) * tail
            cost /= self.law.mean
        price = (1 + self.reinsurer_loading) * candidate.worth(x)
        return np.log(np.maximum(cost, 1e-100) / np.maximum(price, 1e-100))

    def best_retention(self, candidate: Candidate, x: Floats) -> Floats:
        """The root of the first-order condition, which is unique since V is convex."""

        def excess(log_share: Floats, at: Floats) -> Floats:
            return self.log_cost_over_price(candidate, at, np.exp(log_share))

        ends = np.outer([np.log(_LEAST_RETENTION), 0.0], np.ones_like(x))
        at_ends = np.array([excess(end, x) for end in ends])
        share = np.where(at_ends[1] < 0, 1.0, 0.0)
        crossing = np.flatnonzero((at_ends[0] < 0) & (at_ends[1] >= 0))
        share[crossing] = np.exp(
            bracketed_roots(
                lambda log_share, which: excess(log_share, x[crossing[which]]),
                ends[:, crossing],
                at_ends[:, crossing],
                tol=1e-5,
            )
        )
        retention = share * x if self.treaty == "xl" else share
        # Beyond x, retaining costs exactly 1, so a priority above x is never finite.
        dear = (1 + self.reinsurer_loading) * candidate.worth(x) >= 1
        dear &= not self.impatient
        return np.where(x == 0, self.retention_at_zero, np.where(dear, self.no_cover, retention))

    def rough_decay(self, x: float) -> float:
        """−V′/V in the diffusion approximation: a fair guess, for the far end of the mesh."""
        variance = self._second_moment(x)
        gain = self.claim_rate * (self.reinsurer_loading * self.law.mean) ** 2 / (2 * variance)
        return (1 + excess_exponent(gain, self.discount, self.interest)) / (self.safe_level - x)

    def rough_retention(self, x: float) -> float:
        """The retention that suits `rough_decay`."""
        priority = self.reinsurer_loading / self.rough_decay(x)
        if self.treaty == "xl":
            return priority if priority < x else self.no_cover
        return min(priority * self.law.mean / self._second_moment(x), self.no_cover)

    def _second_moment(self, x: float) -> float:
        return float((self.sizes * np.minimum(self.sizes, max(x, self.law.mean))) @ self.chances)
