"""What a reinsurance treaty leaves with the insurer, and what it costs. Internal."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid, number
from hjbrisk.claims._laws import ClaimLaw

__all__: list[str] = []


@dataclass(frozen=True)
class Treaty:
    """A family of contracts indexed by a retention: 0 cedes all and `no_cover` cedes nothing."""

    no_cover: float
    retained: Callable[[Any, Any], Floats]
    """(claim, retention) → the insurer's part."""
    retained_mean: Callable[[ClaimLaw, Any], Floats]
    """(law, retention) → the mean of the insurer's part."""
    retained_excess: Callable[[ClaimLaw, Any, Any], Floats]
    """(law, retention, x) → the mean amount by which the insurer's part exceeds x ≥ 0."""


def _share_of_mean(law: ClaimLaw, share: Any) -> Floats:
    return np.multiply(law.mean, share)


def _mean_up_to(law: ClaimLaw, priority: Any) -> Floats:
    return law.limited_mean(priority)


def _share_above(law: ClaimLaw, share: Any, x: Any) -> Floats:
    return share * law.stop_loss(x / np.maximum(share, 1e-100))


def _layer_above(law: ClaimLaw, priority: Any, x: Any) -> Floats:
    return np.maximum(law.limited_mean(priority) - law.limited_mean(x), 0.0)


TREATIES = {
    "proportional": Treaty(1.0, np.multiply, _share_of_mean, _share_above),
    "xl": Treaty(math.inf, np.minimum, _mean_up_to, _layer_above),
}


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
