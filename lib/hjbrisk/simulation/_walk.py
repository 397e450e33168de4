"""Paths of a controlled process, a step at a time.

A step is Platen's, of weak order two. The extreme of its Brownian bridge is drawn too, so no touch
of a wall is missed. Jumps and switches of regime come at exact times, by thinning. Paths that have
little left to add end by Russian roulette. With constant coefficients the motion is exact.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.problem._statement import JumpTerms
from hjbrisk.simulation._loop import Indices, Paths, follow
from hjbrisk.simulation._survey import GO, PUSH
from hjbrisk.simulation._table import Table

__all__: list[str] = []

_ROULETTE = 0.1  # A path that matters less than this, relative to its start, may be ended.
_MOST_STEPS = 20_000  # on average over the paths
_MOST_PUSHES = 1_000  # in a row

CUT_THE_DOMAIN = (
    "end the domain at a nearer level b, with hr.Absorb(solution.value(b)) there: that checks a "
    "solution up to b"
)


@dataclass(frozen=True, eq=False)
class Walk:
    """Holds tables, and of the user's functions only where jumps land, so that it pickles.

    Each of the `periods` is a table and the time at which it ends. A path's `weight` is its
    discount factor, raised by each roulette survived, and its `peak` is its largest weighted
    running amount so far. `raised` and `lowered` add up its pushes, without discount.
    """

    periods: list[tuple[Table, float]]
    jumps: tuple[JumpTerms, ...]
    switching: Floats
    domain: tuple[float, float]
    start: tuple[float, float, int]
    longest: float = math.inf
    record: Callable[[Paths], None] | None = None

    def __call__(self, rng: np.random.Generator, size: int) -> Floats:
        """One row for each path: where and how it ended, its weight then, and its total before."""
        state: dict[str, Any] = dict(zip(("x", "t", "regime"), self.start, strict=True))
        state |= {"weight": 1.0, "kind": GO, "cell": 0, "peak": 0.0, "raised": 0.0, "lowered": 0.0}
        with np.errstate(all="ignore"):
            for table, until in self.periods:
                state = self._through(table, until, Paths(size, **state), rng)
        return np.column_stack([state[n] for n in ("x", "t", "regime", "weight", "total", "kind")])

    def _through(
        self, table: Table, until: float, paths: Paths, rng: np.random.Generator
    ) -> dict[str, Any]:
        rounds, most_left = itertools.count(1), max(len(paths) / 2, 100)

        def step(paths: Paths, rng: np.random.Generator) -> None:
            self._push(table, paths, paths.cell)
            paths.keep((paths.kind == GO) & (paths.t < until) & (paths.weight > 0))
            if len(paths):
                paths.cell = self._step(table, until, paths, paths.cell, rng)
            if next(rounds) == 1_000 and len(paths) > most_left:
                self(rng, 4)  # If paths never end, a few show it sooner.

        paths.keep((paths.kind == GO) & (paths.weight > 0))
        paths.cell = table.locate(paths.x, paths.regime)
        complaint = (
            f"the paths need over {_MOST_STEPS:,} steps each: they never end, or they escape too "
            "slowly, as under a small safety loading, or the state moves too fast for so slow a "
            f"discount or so long a horizon. Give a discount or a horizon, or {CUT_THE_DOMAIN}"
        )
        follow(step, paths, rng, longest=20 * _MOST_STEPS, average=_MOST_STEPS, complaint=complaint)
        return paths.final

    def _push(self, table: Table, paths: Paths, cell: Indices) -> None:
        """Carry out every push that is due, and note the kind of state that each path is in."""
        for _ in range(_MOST_PUSHES):
            if self.record:
                self.record(paths)
            paths.kind[:] = table.kind.take(cell)
            due = np.flatnonzero(paths.kind == PUSH)
            if not due.size:
                return
            here = cell[due], paths.x[due] - table.read("edge", cell[due])
            target = np.clip(table.read("target", *here), *self.domain)
            shift = target - paths.x[due]
            amount = table.read("price", *here) * abs(shift) + table.read("fixed", *here)
            _pay(paths, due, shift, amount)
            paths.x[due] = target
            cell[due] = table.locate(target, paths.regime[due])
        raise ValueError(
            f"the strategy's push_to never leaves the state alone, near x = {paths.x[due[0]]:.6g}"
        )

    def _step(
        self, table: Table, until: float, paths: Paths, cell: Indices, rng: np.random.Generator
    ) -> Indices:
        """Move every path on to its next event, or a wall, or by one step. Returns its cell."""
        read, size = table.read, len(cell)
        offset = paths.x - read("edge", cell)
        running, discount = read("running", cell, offset), read("discount", cell, offset)
        remaining, most_events = until - paths.t, read("most_events", cell)
        dt, event = np.minimum(np.minimum(read("step", cell), self.longest), remaining), cell[:0]
        if np.any(most_events):
            wait = rng.standard_exponential(size) / most_events
            event, dt = np.flatnonzero(wait < dt), np.fmin(wait, dt)

        normal, root = rng.standard_normal(size), np.sqrt(dt)
        spread = (read("volatility", cell, offset) + read("noise_growth", cell) * dt) * root
        drift = read("drift", cell, offset) + read("drift_growth", cell) * dt
        move = (drift + read("skew", cell) * (normal**2 - 1)) * dt + spread * normal
        hit, beyond = _walls(table, paths, cell, move, spread, dt, discount, rng)

        share, cell = read("end_share", cell), table.locate(paths.x, paths.regime)
        offset = paths.x - read("edge", cell)
        ageing = (discount + share * (read("last_discount", cell, offset) - discount)) * dt
        fading, last = np.exp(-ageing / 2), read("last_running", cell, offset)
        paths.total += paths.weight * fading * (running + share * (last - running)) * dt
        paths.weight *= fading**2
        paths.t[:] = np.where(dt < remaining, paths.t + dt, until)
        if not paths.weight.max() < 1e13:
            raise ConvergenceError("the discount rate is negative for so long that no mean exists")
        if not self.record:
            _roulette(table, paths, cell, last, _ROULETTE if until == math.inf else 1e-3, rng)

        paths.x[hit] = beyond
        event = np.setdiff1d(event, hit, assume_unique=True) if hit.size else event
        if event.size:
            if self.record:
                self.record(paths)
            pick = rng.random(event.size) * np.broadcast_to(most_events, size)[event]
            self._events(table, paths, event, (cell[event], offset[event]), pick, rng)
        moved = np.concatenate([hit, event])
        cell[moved] = table.locate(paths.x[moved], paths.regime[moved])
        return cell

    def _events(
        self,
        table: Table,
        paths: Paths,
        who: Indices,
        here: tuple[Indices, Floats],
        pick: Floats,
        rng: np.random.Generator,
    ) -> None:
        """`pick` falls within the rate of one kind of jump, of a switch, or of nothing at all."""
        regime = paths.regime[who]
        controls = [name for name in table.columns if name[0] == "u"]
        for i, jumps in enumerate(self.jumps):
            rate = table.read(f"rate{i}", *here)
            chosen, pick = (pick >= 0) & (pick < rate), pick - rate
            for now in range(len(self.switching)):
                some = np.flatnonzero(chosen & (regime == now))
                if not some.size:
                    continue
                x, at = paths.x[who[some]], (here[0][some], here[1][some])
                u = np.array([table.read(name, *at) + 0 * x for name in controls])
                sizes = jumps.sizes.sample(rng, some.size)
                landed = jumps.to(x, u, paths.t[who[some]], now, z=sizes)
                for end in self.domain:  # Rounding alone carries no jump across an end.
                    landed = np.where(abs(landed - end) < 1e-12 * abs(x - end), end, landed)
                paths.x[who[some]] = landed
        if self.switching.any():
            new = (pick[:, None] >= self.switching.cumsum(axis=1)[regime]).sum(axis=1)
            paths.regime[who] = np.where((pick >= 0) & (new < len(self.switching)), new, regime)


def _walls(
    table: Table,
    paths: Paths,
    cell: Indices,
    move: Floats,
    spread: Floats,
    dt: Floats,
    discount: Floats,
    rng: np.random.Generator,
) -> tuple[Indices, Floats]:
    """Make the move, as far as the nearer wall allows.

    A path that touches a wall which does not reflect stays just short of it, with `dt` cut to
    the time of the touch. Returns those paths, and the states just beyond their walls.
    """
    above, below = table.read("high", cell) - paths.x, paths.x - table.read("low", cell)
    upper = above - below < move
    gap, away = np.where(upper, above, below), np.where(upper, -move, move)
    noisy = np.where(upper, table.read("high_noisy", cell), table.read("low_noisy", cell))
    variance = spread**2
    if np.any(skew := table.read("skew", cell)):  # The noise between the path and the wall counts.
        variance = np.maximum(variance + skew * dt * (move + np.where(upper, 2, -2) * gap), 0)
    dip = noisy * variance * rng.standard_exponential(len(cell)) / 2
    near = np.flatnonzero((gap * (gap + away) <= dip) | (gap <= 0))
    paths.x += move
    cell, upper, gap, away, dip = cell[near], upper[near], gap[near], away[near], dip[near]
    wall = np.where(upper, table.read("high", cell), table.read("low", cell))
    price = np.where(upper, table.read("high_price", cell), table.read("low_price", cell))
    inwards, hit = np.where(upper, -1.0, 1.0), np.isnan(price)

    # The bridge goes down by `fall` towards the wall, and then up by `rise`.
    least = np.nan_to_num(dip / (abs(away) / 2 + np.sqrt(away**2 / 4 + dip)))
    fall, rise = least + np.maximum(-away, 0), least + np.maximum(away, 0)
    push = np.where(hit, 0, np.maximum(fall - gap, 0))
    when = dt[near] * np.nan_to_num((fall - push / 2) / (fall + rise))
    fading = np.exp(-np.broadcast_to(discount, len(dt))[near] * when)
    _pay(paths, near, inwards * push, np.where(hit, 0, price) * push * fading)
    paths.x[near] = np.where(hit, np.nextafter(wall, inwards * np.inf), wall + inwards * rise)

    # The time at which a bridge first touches a level is a function of an inverse Gaussian.
    who, gap, end = near[hit], gap[hit], abs(gap + away)[hit]
    y = np.nan_to_num((spread[who] * rng.standard_normal(who.size)) ** 2 / (2 * gap * end))
    ratio = 1 + y + np.sqrt(y) * np.sqrt(2 + y)
    ratio = np.where(rng.random(who.size) * (1 + ratio) < 1, 1 / ratio, ratio)
    dt[who] *= np.nan_to_num(gap / (gap + end * ratio))
    return who, np.nextafter(wall, -inwards * np.inf)[hit]


def _pay(paths: Paths, who: Indices, shift: Floats, amount: Floats) -> None:
    paths.total[who] += paths.weight[who] * amount
    paths.raised[who] += np.maximum(shift, 0)
    paths.lowered[who] -= np.minimum(shift, 0)


def _roulette(
    table: Table, paths: Paths, cell: Indices, running: Floats, low: float, rng: np.random.Generator
) -> None:
    """End paths at random, and give their weight to the survivors, so that the mean is kept."""
    stake = paths.weight * table.read("importance", cell)
    if np.any(running):  # A path still matters while its running amount outgrows the discount.
        earning = paths.weight * abs(running)
        np.maximum(paths.peak, earning, out=paths.peak)
        stake = np.fmax(stake, earning / paths.peak / 2)
    who = np.flatnonzero(stake < low / 2)
    chance = stake[who] / low
    weight = np.where(rng.random(who.size) < chance, paths.weight[who] / chance, 0)
    paths.total[who] += (paths.weight[who] - weight) * table.read("limit", cell[who])
    paths.weight[who] = weight
