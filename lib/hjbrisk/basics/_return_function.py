"""What a strategy costs in injections, where that is known in closed form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats, invalid, points
from hjbrisk.basics._functions import solution_behind
from hjbrisk.basics._summary import Summarised

__all__: list[str] = []


@dataclass(frozen=True, repr=False, eq=False)
class ReturnFunction(Summarised):
    """The expected discounted injections under a retention that ignores the surplus."""

    strategy: Any
    _value_and_slope: Callable[[Floats], tuple[Floats, Floats]]

    def value(self, x: ArrayLike) -> Floats:
        """J(x). Below 0 this includes the deficit."""
        x = points("x", x)
        return (self._value_and_slope(np.maximum(x, 0))[0] + np.maximum(-x, 0))[()]

    def slope(self, x: ArrayLike) -> Floats:
        """J′(x)."""
        return self._value_and_slope(np.maximum(points("x", x), 0))[1][()]


def constant(strategy: Any) -> Any:
    """A strategy that is no function of the surplus."""
    if callable(strategy) or solution_behind(strategy):
        condition = "be constant to have a closed form; simulate() takes any strategy"
        raise invalid("strategy", strategy, condition)
    return strategy
