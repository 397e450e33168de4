"""One step of a Brownian motion against a reflecting barrier, with no touch missed."""

from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []


def reflect(distance: Any, move: Any, dip: Any) -> tuple[Floats, Floats]:
    """The new distance from the barrier and the push, from the lowest point of the step's bridge.

    `move` is the free step away from the barrier. `dip` is twice its variance, times an
    independent standard exponential.
    """
    lowest = (move - np.sqrt(move**2 + dip)) / 2
    push = np.maximum(-lowest - distance, 0)
    return np.maximum(distance + move + push, 0), push
