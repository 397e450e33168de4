"""The classical model's HJB equation, applied to a candidate for the value function.

    min over b of {λ E[V(x − R(Z, b)) − V(x)] + (c(b) + rx) V′(x)} = δV(x),
    c(b) = (1 + θ) λ E[R(Z, b)] − (θ − η) λμ,

with V(x) = V(0) − x below 0, and V = 0 from the safe level on. The worth is w = −V′.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._rule import claim_rule
from hjbrisk.claims._treaties import TREATIES, Treaty
from hjbrisk.models._injections_classical._candidate import Candidate
from hjbrisk.models._injections_classical._parameters import Parameters
from hjbrisk.numerics._roots import bracketed_roots, quadratic_roots

__all__: list[str] = []

_LEAST_SHARE = 1e-14
_CORNERS_FROM = 0.25


@dataclass(frozen=True, eq=False)
class Equation(ABC):
    """The equation, with a quadrature rule (`sizes`, `chances`) for its claims.

    The value function has a corner at 0, where its slope jumps from −1. The rule is applied
    only to the smooth continuation, and the corner is added exactly, through `deficit`.
    What depends on the treaty is left to the two subclasses.
    """

    treaty: ClassVar[Treaty]
    reach: ClassVar[float]  # how far beyond the safe level the sizes of claims matter
    model: Parameters
    sizes: Floats
    chances: Floats

    @property
    def impatient(self) -> bool:
        return self.model._impatience() >= 1

    @property
    def may_have_corners(self) -> bool:
        """Whether the best retention may leave so little drift that V′ rises in steep steps."""
        return self.model._impatience(self.model._law.mean / 60) >= _CORNERS_FROM

    @property
    def price(self) -> float:
        """1 + θ, for each unit of expected claims that is ceded."""
        return 1 + self.model.reinsurer_loading

    def drift(self, x: Any, retention: Any) -> Floats:
        """c(b) + rx."""
        model = self.model
        retained = model._rate * self.treaty.retained_mean(model._law, retention)
        return self.price * retained - model.interest * (model.safe_level - x)

    def deficit(self, x: Floats, retention: Floats) -> Floats:
        """λE[(R − x)⁺], the rate at which claims call for injections."""
        return self.model._rate * self.treaty.retained_excess(self.model._law, retention, x)

    def jumps(self, x: Floats, retention: Floats) -> tuple[Floats, Floats]:
        """λE V(x − R) − (λ + δ)V(x), as the points at which V is taken and their weights."""
        rates = np.append(self.chances, -self.chances.sum()) * self.model._rate
        rates[-1] -= self.model.discount
        return np.column_stack([x[:, None] - self.retained(retention), x]), rates

    def hamiltonian(self, candidate: Candidate, x: Floats, retention: Floats) -> Floats:
        """The braces, less δV."""
        value = candidate.value(x)
        falls = candidate.value(x[:, None] - self.retained(retention)) - value[:, None]
        claims = self.model._rate * falls @ self.chances
        corner = (1 + candidate.slopes[0]) * self.deficit(x, retention)
        growth = self.drift(x, retention) * candidate.worth(x)
        return claims + corner - growth - self.model.discount * value

    def retained(self, retention: Floats) -> Floats:
        """R for each claim of the rule: one row for each retention."""
        missing = self.treaty.retained_mean(self.model._law, retention)
        retained = self.treaty.retained(self.sizes, retention[:, None])
        missing = missing - retained @ self.chances
        # The rule may miss the mean of R; the claims that the retention bites on make up for it.
        bitten = self._bitten(retention)
        return retained + bitten * (missing / np.maximum(bitten @ self.chances, 1e-300))[:, None]

    def best_retention(self, candidate: Candidate, x: Floats) -> Floats:
        """The root of the first-order condition, which is unique since V is convex."""
        price = self.price * candidate.worth(x)

        def log_cost_over_price(log_share: Floats, which: Any) -> Floats:
            cost = self._marginal_cost(candidate, x[which], np.exp(log_share))
            return np.log(np.maximum(cost, 1e-100) / np.maximum(price[which], 1e-100))

        ends = np.outer([np.log(_LEAST_SHARE), 0.0], np.ones_like(x))
        at_ends = np.array([log_cost_over_price(end, slice(None)) for end in ends])
        share = np.where(at_ends[1] < 0, 1.0, 0.0)
        crossing = np.flatnonzero((at_ends[0] < 0) & (at_ends[1] >= 0))
        share[crossing] = np.exp(
            bracketed_roots(
                lambda log_share, which: log_cost_over_price(log_share, crossing[which]),
                ends[:, crossing],
                at_ends[:, crossing],
                tol=1e-5,
            )
        )
        # No layer costs more than 1 to keep, so at that price all are kept.
        dear = (price >= 1) & (not self.impatient)
        retention = np.where(dear, self.treaty.no_cover, share * self.largest_with_cover(x))
        return np.where(x == 0, self.retention_at_zero, retention)

    @cached_property
    def retention_at_zero(self) -> float:
        """No reinsurance; or, for an impatient insurer, as much as the premium pays for."""
        return float(self.break_even(np.zeros(()))) if self.impatient else self.treaty.no_cover

    def break_even(self, x: Floats) -> Floats:
        """The retention at which the surplus stands still between claims."""
        return self._with_mean(-self.drift(x, np.zeros_like(x)) / (self.model._rate * self.price))

    def rough_decay(self, x: Any) -> Any:
        """−V′/V = κ/(x̄ − x) of the diffusion: a fair guess, for the far end of the mesh."""
        model = self.model
        price = model.reinsurer_loading * model._law.mean
        gain = model._rate * price**2 / (2 * self._second_moment(x))
        excess = quadratic_roots(model.interest, model.interest - model.discount - gain, -gain)
        return (1 + max(excess)) / (model.safe_level - x)

    def _second_moment(self, x: float) -> float:
        counted = np.minimum(self.sizes, max(x, self.model._law.mean))
        return float((self.sizes * counted) @ self.chances)

    @abstractmethod
    def largest_with_cover(self, x: Any) -> Any:
        """The bound on the best retention at a surplus where cover is bought."""

    @abstractmethod
    def first_covered(self, candidate: Candidate) -> float:
        """The surplus at which cover begins, for an insurer that is not impatient."""

    @abstractmethod
    def rough_retention(self, x: float) -> float:
        """The retention that suits `rough_decay`."""

    def parting_point(self, candidate: Candidate) -> float | None:
        """A surplus at which paths part, so that V′ all but jumps there."""
        return None

    @abstractmethod
    def _marginal_cost(self, candidate: Candidate, x: Floats, share: Any) -> Floats:
        """The cost of one more unit of E[R], at this `share` of `largest_with_cover`."""

    @abstractmethod
    def _with_mean(self, mean: Floats) -> Floats:
        """The retention for which E[R] is `mean`."""

    @abstractmethod
    def _bitten(self, retention: Floats) -> Floats:
        """How much each claim of the rule takes of a correction to the mean."""


class Proportional(Equation):
    """R = bZ, and the best b solves E[Z w(x − bZ)] = (1 + θ) μ w(x)."""

    treaty = TREATIES["proportional"]
    reach = 1e4  # a small share can shrink any claim

    def largest_with_cover(self, x: Any) -> Any:
        return 1.0

    def first_covered(self, candidate: Candidate) -> float:
        def saving(x: Floats) -> Floats:
            return self._marginal_cost(candidate, x, 1.0) - self.price * candidate.worth(x)

        return _first_root(saving, candidate.nodes, saving(candidate.nodes) > 0)

    def rough_retention(self, x: float) -> float:
        priority = self.model.reinsurer_loading / self.rough_decay(x)
        return min(priority * self.model._law.mean / self._second_moment(x), 1.0)

    def _marginal_cost(self, candidate: Candidate, x: Floats, share: Any) -> Floats:
        law, ruinous = self.model._law, x / share
        after = candidate.worth(x[:, None] - np.multiply.outer(share, self.sizes))
        tail = law.stop_loss(ruinous) + ruinous * law.survival(ruinous)
        return (after @ (self.chances * self.sizes) + (1 + candidate.slopes[0]) * tail) / law.mean

    def _with_mean(self, mean: Floats) -> Floats:
        return mean / self.model._law.mean

    def _bitten(self, retention: Floats) -> Floats:
        return self.sizes[None]


class ExcessOfLoss(Equation):
    """R = min(Z, b), and the layer at height y is kept if w(x − y) < (1 + θ) w(x)."""

    treaty = TREATIES["xl"]
    reach = 2  # no priority is above the safe level

    def largest_with_cover(self, x: Any) -> Any:
        return x

    def first_covered(self, candidate: Candidate) -> float:
        def saving(x: Floats) -> Floats:
            return 1 - self.price * candidate.worth(x)

        # Below the threshold the choices all but tie, so it is sought from above.
        covered = np.logical_and.accumulate(saving(candidate.nodes[::-1]) > 0)[::-1]
        return _first_root(saving, candidate.nodes, covered)

    def rough_retention(self, x: float) -> float:
        priority = self.model.reinsurer_loading / self.rough_decay(x)
        return priority if priority < x else math.inf

    def parting_point(self, candidate: Candidate) -> float | None:
        """Where a priority equal to the surplus leaves no drift, if cover begins near there."""
        end = candidate.nodes[-1]
        if self.drift(end, end) <= 0:
            return None
        point = brentq(lambda x: self.drift(x, x), 0, end, xtol=1e-14 * end)
        covered = np.isfinite(self.best_retention(candidate, np.array([1.25 * point]))[0])
        return point if covered and 1.3 * point < end else None

    def _marginal_cost(self, candidate: Candidate, x: Floats, share: Any) -> Floats:
        return candidate.worth(x * (1 - share))

    def _with_mean(self, mean: Floats) -> Floats:
        law, priority = self.model._law, mean
        for _ in range(200):  # Newton's method, which climbs a concave function without fail
            missing = mean - law.limited_mean(priority)
            if (missing <= 1e-10 * mean).all():
                break
            priority = priority + missing / law.survival(priority)
        return priority

    def _bitten(self, retention: Floats) -> Any:
        # The last bin always counts, since the last atom alone may have no weight.
        last_bin = self.sizes[max(len(self.sizes) - 3, 0)]
        return self.sizes >= np.minimum(retention, last_bin)[:, None]


_EQUATIONS: dict[str, type[Equation]] = {"proportional": Proportional, "xl": ExcessOfLoss}


def equation_of(model: Parameters, fineness: float) -> Equation:
    """The model's equation, with a rule whose length is in proportion to `fineness`."""
    kind, law = _EQUATIONS[model.treaty], model._law
    largest = kind.reach * max(model.safe_level, law.mean)
    return kind(model, *claim_rule(law, finest_scale(model) / 10, largest, 0.4 / fineness))


def finest_scale(model: Parameters) -> float:
    """Cheap reinsurance is bought almost at once, well below the size of a claim."""
    cheapness = min(1, 1 - model.loading / model.reinsurer_loading)
    scale = min(model._law.mean * cheapness, model.safe_level)
    # For an impatient insurer the retention changes like √x near 0.
    finest = scale / 60
    if model._impatience(finest) <= 0.5:
        return scale / 2
    # Where only the tiniest claims make a buffer pay, the mesh must see that buffer.
    while model._impatience() < 1 <= model._impatience(finest) and finest > 1e-5 * scale:
        finest /= 4
    return finest


def _first_root(function: Callable[[Floats], Floats], nodes: Floats, beyond: Any) -> float:
    """The root of `function` just before the first of the nodes that are marked as `beyond` it."""
    if beyond[0] or not beyond.any():
        return 0.0 if beyond[0] else float(nodes[-1])
    low, high = nodes[beyond.argmax() - 1], nodes[beyond.argmax()]
    return brentq(lambda x: function(np.array([x])).item(), low, high, xtol=1e-12 * high)
