"""From the policies at the nodes to a strategy for every state and time."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._interpolation import between, cell_of
from hjbrisk.problem._parts import Strategy
from hjbrisk.problem._statement import Terms
from hjbrisk.solver._mesh import CONTINUE, PUSH, STOP, Table, control_at

__all__ = ["Region"]


class Region(NamedTuple):
    """An interval of states in which one thing is done.

    Attributes
    ----------
    action : "continue", "stop", "push down" or "push up"
    low, high : float
        Its ends.
    target : float or None
        Where a push takes the state. At a barrier, that is the region's own end.
    """

    action: str
    low: float
    high: float
    target: float | None = None

    def __repr__(self) -> str:
        to = "" if self.target is None else f" to {self.target:.4g}"
        return f"{self.action}{to} on [{self.low:.4g}, {self.high:.4g}]"


@dataclass(frozen=True, eq=False)
class Feedback:
    """The strategy that `tables` hold. The last of them is the finest."""

    terms: Terms
    tables: list[Table]

    def strategy(self) -> Strategy:
        def control(x: Floats, t: Floats, regime: int) -> Floats:
            u = self.control(x, t, regime)
            return u[0] if len(u) == 1 else u

        return Strategy(
            control=control if len(self.terms.controls) else None,
            stop=(lambda x, t, regime: self._acts(x, t, regime)[0]) if self.terms.stop else None,
            push_to=(lambda x, t, regime: self._acts(x, t, regime)[1])
            if self.terms.pushes
            else None,
        )

    def control(self, x: Floats, t: Floats, regime: int) -> Floats:
        """The control, with a row for each."""
        x, t = np.broadcast_arrays(x, t)
        flat = x.ravel(), t.ravel(), regime
        u = self._control(-1, *flat)
        if (
            len(self.tables) == 3
            and self.tables[0].mesh.times.size
            and self.terms.controls.values is None
        ):
            # Remove the first-order error of the steps in time, where two halvings agree on it.
            middle = self._control(-2, *flat)
            late, early = u - middle, (middle - self._control(-3, *flat)) / 2
            u = u + np.median([late, early, 0 * u], axis=0)
        return self.terms.controls.clip(u).reshape(len(u), *x.shape)

    def regions(self, t: float, regime: int) -> list[Region]:
        mesh, _, policies, _ = self.tables[-1]
        policy, trusted = policies[cell_of(mesh.times, np.array(t))], mesh.trusted
        x, action, target = (
            mesh.x[trusted],
            policy.action[trusted, regime],
            policy.target[trusted, regime],
        )
        impulse = np.array([False, False, *(push.impulse for push in self.terms.pushes)])
        for end, inner in ((0, 1), (-1, -2)):
            if action[end] == CONTINUE:  # On an end there may be nothing to do, or nowhere to go.
                action[end], target[end] = action[inner], target[inner]
        changes = (np.diff(action) != 0) | ((np.diff(target) != 0) & impulse[action[1:]])
        cells = np.flatnonzero(changes)
        # A barrier acts in the middle of its cell; a stop or an impulse, at its node.
        at_node = impulse[action] | (action == STOP)
        share = 0.5 + 0.499 * (1.0 * at_node[cells + 1] - at_node[cells])
        inner_bounds = x[cells] + share * np.diff(x)[cells]
        bounds = [self.terms.ends[0].position, *inner_bounds.tolist(), self.terms.ends[1].position]
        result = []
        for node, (low, high) in zip([0, *cells + 1], pairwise(bounds), strict=True):
            if action[node] < PUSH:
                result.append(Region("stop" if action[node] == STOP else "continue", low, high))
                continue
            up = self.terms.pushes[action[node] - PUSH].direction > 0
            goal = float(target[node]) if impulse[action[node]] else high if up else low
            result.append(Region("push up" if up else "push down", low, high, goal))
        return result

    def _acts(self, x: Floats, t: Floats, regime: int) -> tuple[np.ndarray, Floats]:
        """Whether each state stops, and where it is pushed to."""
        x, t = np.broadcast_arrays(x, t)
        times = self.tables[-1].mesh.times
        stops, target, step = np.zeros(x.shape, dtype=bool), np.array(x, float), cell_of(times, t)
        for number in np.unique(step):
            for action, low, high, goal in self.regions(times[number : number + 1].sum(), regime):
                inside = (step == number) & (x >= low) & (x <= high)
                stops |= inside & (action == "stop")
                target[inside] = x[inside] if goal is None else goal
        return stops, target

    def _control(self, table: int, x: Floats, t: Floats, regime: int) -> Floats:
        times = self.tables[table].mesh.times
        if not times.size:
            return self._layer(table, 0, x, regime)
        step, share = between(times[:-1], t)
        share = share if self.terms.controls.values is None else share // 1
        u = np.empty((len(self.terms.controls), len(x)))
        for number in np.unique(step):
            now = step == number
            early, late = (self._layer(table, n, x[now], regime) for n in (number, number + 1))
            u[:, now] = (1 - share[now]) * early + share[now] * late
        return u

    def _layer(self, table: int, step: int, x: Floats, regime: int) -> Floats:
        kept = np.flatnonzero(self.tables[table].mesh.trusted)
        return control_at(self.terms, self.tables[table], step, kept, regime, x)
