"""What a reinsurance treaty leaves with the insurer, and what it costs. Internal."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid, number
from hjbrisk.basics._functions import solution_behind
from hjbrisk.claims._laws import ClaimLaw

__all__: list[str] = []


class Treaty(ABC):
    """A family of contracts indexed by a retention: 0 cedes all and `no_cover` cedes nothing."""

    no_cover: float

    @abstractmethod
    def retained(self, claim: Any, retention: Any) -> Floats:
        """The insurer's part."""

    @abstractmethod
    def retained_mean(self, law: ClaimLaw, retention: Any) -> Floats:
        """The mean of the insurer's part."""

    @abstractmethod
    def retained_excess(self, law: ClaimLaw, retention: Any, x: Any) -> Floats:
        """The mean amount by which the insurer's part exceeds x ≥ 0."""


class _Proportional(Treaty):
    no_cover = 1.0

    def retained(self, claim: Any, retention: Any) -> Floats:
        return np.multiply(claim, retention)

    def retained_mean(self, law: ClaimLaw, retention: Any) -> Floats:
        return np.multiply(law.mean, retention)

    def retained_excess(self, law: ClaimLaw, retention: Any, x: Any) -> Floats:
        return retention * law.stop_loss(x / np.maximum(retention, 1e-100))


class _ExcessOfLoss(Treaty):
    no_cover = math.inf

    def retained(self, claim: Any, retention: Any) -> Floats:
        return np.minimum(claim, retention)

    def retained_mean(self, law: ClaimLaw, retention: Any) -> Floats:
        return law.limited_mean(retention)

    def retained_excess(self, law: ClaimLaw, retention: Any, x: Any) -> Floats:
        return np.maximum(law.limited_mean(retention) - law.limited_mean(x), 0.0)


TREATIES: dict[str, Treaty] = {"proportional": _Proportional(), "xl": _ExcessOfLoss()}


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
