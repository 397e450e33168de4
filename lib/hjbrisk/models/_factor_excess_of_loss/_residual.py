"""The HJB equation once more, with a search and a quadrature that the solver does not use."""

import math
from collections.abc import Callable

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.models._factor_excess_of_loss._parameters import Portfolio
from hjbrisk.simulation._layers import below, layer_price

__all__: list[str] = []


def residual(portfolio: Portfolio, w: Callable[..., Floats], t: Floats, y: Floats) -> Floats:
    """The equation's left side, where `w(t, y, in_t, in_y)` is a derivative of log φ."""
    # Just off the given times, so that all the terms see the same side of a change of season.
    t = t + 1e-9 * portfolio.horizon * np.where(t < portfolio.horizon / 2, 1, -1)
    slope, curvature = w(t, y, 0, 1), w(t, y, 0, 2)
    motion = portfolio.drift(t, y) * slope + portfolio.variance(t, y) / 2 * (curvature + slope**2)
    least = np.reshape(
        [_least_cost(portfolio, *at) for at in zip(t.flat, y.flat, strict=True)], t.shape
    )
    return w(t, y, 1, 0) + motion + portfolio.aversion(t) * (least - portfolio.premium(t, y))


def _least_cost(portfolio: Portfolio, t: float, y: float) -> float:
    """inf Ψ, by trying retentions of every size and then closing in on the best."""
    law, rate, aversion = portfolio.tail(y).law, portfolio.rate(t, y), portfolio.aversion(t)

    def felt(retention: Floats) -> Floats:
        return rate * below(law, retention, lambda z: np.exp(aversion * z))

    def cost(retention: Floats) -> Floats:
        if portfolio.quote:
            return portfolio.quoted(t, y, retention) + felt(retention)
        by_variance = portfolio.principle == "variance"
        return rate * layer_price(law, retention, portfolio.loading, by_variance) + felt(retention)

    # A claim as large as this would multiply the disutility by exp(500).
    largest = min(500 / float(aversion), law.largest, 1e7 * law.mean)
    tried = np.append(0.0, np.geomspace(1e-7 * min(law.mean, largest), largest, 1_000))
    half, whole = felt(np.array([largest / 2, largest]))
    uncovered = whole if largest == law.largest or whole - half <= 1e-9 * whole else math.inf
    for _ in range(3):
        costs = cost(tried)
        at = int(costs.argmin())
        tried = np.linspace(tried[max(at - 1, 0)], tried[min(at + 1, len(tried) - 1)], 65)
    return float(min(costs[at], uncovered))
