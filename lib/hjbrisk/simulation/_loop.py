"""The one Monte Carlo loop: step many paths at once, and set each aside when it ends."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError

__all__: list[str] = []

Indices = NDArray[np.intp]


class Paths(SimpleNamespace):
    """The paths that are still going. Each name in `start` is an array, with an entry for each.

    There is always the `total` earned so far. `final` holds all that every path ended with.
    """

    def __init__(self, size: int, **start: Any) -> None:
        self.final = {name: np.full(size, at) for name, at in ({"total": 0.0} | start).items()}
        self.number = np.arange(size)
        super().__init__(**{name: values.copy() for name, values in self.final.items()})

    def __len__(self) -> int:
        return len(self.number)

    def keep(self, going: NDArray[np.bool_]) -> None:
        """End all the other paths."""
        if going.all():
            return
        rest, over = going.nonzero()[0], (~going).nonzero()[0]
        ended, self.number = self.number[over], self.number[rest]
        for name, final in self.final.items():
            values = getattr(self, name)
            final[ended] = values[over]
            setattr(self, name, values[rest])

    def roulette(self, chance: Floats, rng: np.random.Generator) -> None:
        """Keep each path with this chance, and raise its `weight` so that no mean changes."""
        survives = rng.random(len(self)) < chance
        self.keep(survives)
        self.weight /= np.minimum(chance[survives], 1)


def follow(
    step: Callable[[Paths, np.random.Generator], None],
    paths: Paths,
    rng: np.random.Generator,
    *,
    longest: float = math.inf,
    average: float = math.inf,
    complaint: str = "",
) -> Floats:
    """Every path's total, once `step` has ended them all.

    The steps of the `longest` path, and the `average` over all paths, have these limits.
    """
    steps, work, most_work = 0, 0, average * len(paths.final["total"])
    while len(paths):
        if steps >= longest or work > most_work:
            raise ConvergenceError(complaint)
        step(paths, rng)
        steps, work = steps + 1, work + len(paths)
    return paths.final["total"]
