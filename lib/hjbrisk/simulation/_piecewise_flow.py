"""The exact motion dx/dt = rate(x) + interest · x, for a rate that is constant on cells."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []


def step_function(function: Callable[[Floats], Floats], edges: Floats) -> tuple[Floats, Floats]:
    """Edges and mid-cell values, after halving the cells in which `function` jumps.

    The first cell takes the value at 0, where a path can spend time.
    """
    for _ in range(12):
        values = np.minimum(function(edges), 1e300)
        jumps = abs(np.diff(values)) > 0.05 * np.maximum(values[:-1], values[1:])
        jumps[0] = False
        if not jumps.any() or jumps.sum() > 2_000:
            break
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[jumps] / 2)
    return edges, function(np.append(0.0, (edges[1:-1] + edges[2:]) / 2))


class PiecewiseFlow:
    """Moves points by reading a clock: the time that the flow takes from 0 to each edge.

    A point comes to rest at 0, or at an edge where the flows on its two sides meet.
    """

    def __init__(self, edges: Floats, rates: Floats, interest: float) -> None:
        # A cell in which the speed changes sign is split there.
        zeros = -rates / interest
        self.edges = np.union1d(edges, zeros[(zeros > edges[:-1]) & (zeros < edges[1:])])
        self.original_cell = np.searchsorted(edges, self.edges[:-1], side="right") - 1
        self.rates, self.interest = rates[self.original_cell], interest
        left, right = (self.rates + interest * x for x in (self.edges[:-1], self.edges[1:]))
        self._sign = np.where(left + right > 0, 1.0, -1.0)
        self._least_speed = 1e-15 * interest * self.edges[1:]
        self._left_speed = np.maximum(abs(left), self._least_speed)
        self._right_speed = np.maximum(abs(right), self._least_speed)
        crossing = abs(np.log(self._right_speed / self._left_speed)) / interest
        self._clock = np.append(0.0, np.cumsum(crossing))
        turns = np.flatnonzero(np.diff(self._sign, prepend=0, append=0))
        run = np.searchsorted(turns, np.arange(len(crossing)), side="right")
        self._first, self._last = turns[run - 1], turns[run] - 1

    def cell(self, x: Any) -> Any:
        return np.minimum(np.searchsorted(self.edges, x, side="right"), len(self.rates)) - 1

    def advance(
        self, x: Floats, time: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Any, Floats]:
        """The new points, the cell in force at each, and how long each has been at rest."""
        cell = self.cell(x)
        sign, first, last = self._sign[cell], self._first[cell], self._last[cell]
        speed = np.maximum(abs(self.rates[cell] + self.interest * x), self._least_speed[cell])
        since_edge = abs(np.log(speed / self._left_speed[cell])) / self.interest
        unstopped = self._clock[cell] + since_edge + sign * time
        clock = np.clip(unstopped, self._clock[first], self._clock[last + 1])
        cell = np.clip(np.searchsorted(self._clock, clock, side="right") - 1, first, last)
        growth = np.expm1(sign * self.interest * (clock - self._clock[cell]))
        x = self.edges[cell] + sign * self._left_speed[cell] * growth / self.interest
        resting = abs(unstopped - clock)
        met = np.flatnonzero((resting > 0) & (x > 0) & (cell + sign < len(self.rates)))
        if met.size:
            # Between opposing flows, time is shared so that the mean speed is zero.
            below = cell[met] - (sign[met] < 0)
            up, down = self._right_speed[below], self._left_speed[below + 1]
            cell[met] = below + (rng.random(met.size) * (up + down) < up)
        return x, cell, resting
