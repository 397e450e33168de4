"""What the solver and the paper's formulas both provide, and its extension to every reserve."""

from typing import NamedTuple, Protocol

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.models._robust_dividends._parameters import Pair

__all__: list[str] = []


class State(NamedTuple):
    """The solution at some reserves, for dividends of weight 1."""

    value: Floats
    worth: Floats  # V/V'
    curvature: Floats  # -V V''/V'^2
    retention: Floats
    exposure: Floats  # retention / worth, to which nature's reply is proportional


class Curve(Protocol):
    """A solution between the first threshold and the barrier."""

    exponent: float
    thresholds: Pair
    barrier: float

    def between(self, x: Floats) -> State: ...


def extend(curve: Curve | None, x: Floats) -> State:
    """A power below the first threshold and a line above the barrier. None pays out at once."""
    x = np.maximum(x, 0)
    if curve is None:
        nothing = np.zeros((2, *x.shape))
        return State(x, x, np.zeros_like(x), nothing, nothing)
    threshold, exponent = min(curve.thresholds), curve.exponent
    inner = curve.between(np.clip(x, threshold, curve.barrier))
    share, excess = np.minimum(x, threshold) / threshold, np.maximum(x - curve.barrier, 0)
    curvature = np.where(x < threshold, (1 - exponent) / exponent, inner.curvature)
    return State(
        value=inner.value * share**exponent + excess,
        worth=inner.worth * share + excess,
        curvature=np.where(excess > 0, 0, curvature),
        retention=inner.retention * share,
        exposure=np.where(
            excess > 0,
            inner.retention / (inner.worth + excess),
            np.where(x < threshold, inner.retention / inner.worth, inner.exposure),
        ),
    )
