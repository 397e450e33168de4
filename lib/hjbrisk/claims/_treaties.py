"""What a reinsurance treaty leaves with the insurer, and what it costs. Internal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from hjbrisk.basics._checks import Floats, invalid, number
from hjbrisk.basics._functions import solution_behind
from hjbrisk.claims._laws import ClaimLaw

__all__: list[str] = []


class Means(Protocol):
    """What a treaty's price depends on."""

    @property
    def mean(self) -> float: ...

    def limited_mean(self, limit: Any) -> Floats: ...


Integrals = Callable[[Floats], tuple[Floats, Floats]]
"""y → E[min(Z, y)], and its integral from 0 to y."""


class Treaty(ABC):
    """A family of contracts indexed by a retention: 0 cedes all and `no_cover` cedes nothing.

    The `limit`, the most that the reinsurer pays, counts only where `has_limit` says so.
    """

    no_cover: float
    is_share = False
    has_limit = False
    has_choice = True

    @abstractmethod
    def retained(self, claim: Any, retention: Any, limit: Any = math.inf) -> Floats:
        """The insurer's part."""

    @abstractmethod
    def retained_mean(self, law: Means, retention: Any, limit: Any = math.inf) -> Floats:
        """The mean of the insurer's part."""

    @abstractmethod
    def retained_excess(self, law: ClaimLaw, retention: Any, x: Any) -> Floats:
        """The mean amount by which the insurer's part exceeds x ≥ 0, without a limit."""

    @abstractmethod
    def largest_claim(self, x: Floats, retention: Floats, limit: Floats) -> Floats:
        """The largest claim of which the insurer's part is at most x."""

    @abstractmethod
    def retained_integrals(
        self, integrals: Integrals, y: Floats, retention: Floats, limit: Floats
    ) -> tuple[Floats, Floats]:
        """A claim's `integrals` for the insurer's part, at y that rise along the last axis."""


class _Proportional(Treaty):
    no_cover = 1.0
    is_share = True

    def retained(self, claim: Any, retention: Any, limit: Any = math.inf) -> Floats:
        return np.multiply(claim, retention)

    def retained_mean(self, law: Means, retention: Any, limit: Any = math.inf) -> Floats:
        return np.multiply(law.mean, retention)

    def retained_excess(self, law: ClaimLaw, retention: Any, x: Any) -> Floats:
        return retention * law.stop_loss(x / np.maximum(retention, 1e-100))

    def largest_claim(self, x: Floats, retention: Floats, limit: Floats) -> Floats:
        return x / np.maximum(retention, 1e-14)

    def retained_integrals(
        self, integrals: Integrals, y: Floats, retention: Floats, limit: Floats
    ) -> tuple[Floats, Floats]:
        share = np.maximum(retention, 1e-14)
        first, second = integrals(y / share)
        return share * first, share**2 * second


class _ExcessOfLoss(Treaty):
    no_cover = math.inf

    def retained(self, claim: Any, retention: Any, limit: Any = math.inf) -> Floats:
        return np.minimum(claim, retention)

    def retained_mean(self, law: Means, retention: Any, limit: Any = math.inf) -> Floats:
        return law.limited_mean(retention)

    def retained_excess(self, law: ClaimLaw, retention: Any, x: Any) -> Floats:
        return np.maximum(law.limited_mean(retention) - law.limited_mean(x), 0.0)

    def largest_claim(self, x: Floats, retention: Floats, limit: Floats) -> Floats:
        return x + np.where(retention > x, 0.0, limit)

    def retained_integrals(
        self, integrals: Integrals, y: Floats, retention: Floats, limit: Floats
    ) -> tuple[Floats, Floats]:
        priority = np.minimum(retention, y[..., -1:])
        (first, second), (first_at, second_at) = integrals(y), integrals(priority)
        over = np.maximum(y - priority, 0.0)
        return np.minimum(first, first_at), np.minimum(second, second_at) + first_at * over


class _NoCover(_ExcessOfLoss):
    """The priority stays infinite."""

    has_choice = False


class _LimitedExcessOfLoss(_ExcessOfLoss):
    has_limit = True

    def retained(self, claim: Any, retention: Any, limit: Any = math.inf) -> Floats:
        return np.minimum(claim, retention) + np.maximum(claim - retention - limit, 0)

    def retained_mean(self, law: Means, retention: Any, limit: Any = math.inf) -> Floats:
        return law.limited_mean(retention) + (law.mean - law.limited_mean(retention + limit))

    def retained_integrals(
        self, integrals: Integrals, y: Floats, retention: Floats, limit: Floats
    ) -> tuple[Floats, Floats]:
        first, second = super().retained_integrals(integrals, y, retention, limit)
        if (limited := np.isfinite(limit)).any():
            priority = np.minimum(retention, y[..., -1:])
            top = priority + np.where(limited, limit, 0.0)
            over = np.maximum(y - priority, 0.0) * limited
            first_top, second_top = integrals(top)
            first_over, second_over = integrals(top + over)
            first += first_over - first_top
            second += second_over - second_top - first_top * over
        return first, second


TREATIES: dict[str, Treaty] = {"proportional": _Proportional(), "xl": _ExcessOfLoss()}
LINE_TREATIES = {"none": _NoCover(), **TREATIES, "limited_xl": _LimitedExcessOfLoss()}
"""The choices for one of several lines."""


def net_premium(expected: float, retained: Any, loading: float, reinsurer_loading: Any) -> Any:
    """The premium rate left to the insurer under the expected value principle.

    `expected` and `retained` are the mean claims per unit of time, before and after reinsurance.
    """
    return (1 + reinsurer_loading) * retained - (reinsurer_loading - loading) * expected


def dearer_loading(name: str, value: Any, loading: float) -> float:
    """A reinsurer's loading that is positive and above the insurer's own."""
    result = number(name, value)
    if result <= loading:
        raise invalid(name, result, f"be greater than the insurer's loading, {loading:.10g}")
    return number(name, result, above=0)


def share_or_priority(strategy: Any, treaty: str) -> Any:
    """A strategy as given, or a solution's retention, which must be one for this treaty."""
    solution = solution_behind(strategy)
    if solution is None:
        return strategy
    if (its_own := getattr(solution.model, "treaty", "proportional")) != treaty:
        raise invalid("the solution's treaty", its_own, f"be that of the model, {treaty!r}")
    return solution.retention
