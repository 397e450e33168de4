"""The diffusion surplus under a feedback retention, with regimes, reflected at zero.

Each step draws the lowest point of its Brownian bridge, so no injection is missed between two
times. Regime switches and discounting are events of a Poisson clock, and paths end by Russian
roulette. With a constant retention in each regime and no interest, all this is exact. Otherwise
the step is Platen's, of weak order two, and is short wherever the coefficients vary. The jumps
of a strategy cut the surplus into pieces, and no step passes over a whole piece.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._functions import UserFunction
from hjbrisk.simulation._bridge import reflect
from hjbrisk.simulation._estimate import Sampler
from hjbrisk.simulation._grading import graded
from hjbrisk.simulation._loop import Indices, Paths, follow
from hjbrisk.simulation._path import SamplePath, recorded
from hjbrisk.simulation._process import Process

__all__: list[str] = []

_CELL = 1e-3  # relative width of the cells on which the strategy is tabulated
_CELLS_AT_ONCE = 500
_MOST_CELLS = 40_000
_REACH = 0.2  # of a step, relative to the length over which the problem changes
_REACH_AT_ZERO = 0.06  # shorter, since reflection lowers the order to one
_JUMP = 0.05  # a change of the retention from one cell to the next, relative to its largest
_DISCOUNT_PER_EVENT = 0.1
_ROULETTE = 0.03  # a path that matters less than this, relative to its start, may be ended
_OUT_OF_REACH = 60.0  # a remoteness from which no path returns
_MOST_STEPS = 30_000  # on average over the paths
_PLOTTED_STEPS = 2_000


@dataclass(frozen=True, kw_only=True)
class ReflectedDiffusion:
    """dX = (rX + λμ(θᵢb − θᵢ + η)) dt + b √(λμ₂) dW + dC, where C keeps X at or above zero."""

    expected_claims: float
    variance_rate: float
    loading: float
    reinsurer_loadings: tuple[float, ...]
    generator: tuple[tuple[float, ...], ...]
    interest: float
    discount: float

    def coefficients(self, x: Any, regime: Any, b: Any) -> tuple[Floats, Floats]:
        """Drift and volatility."""
        theta = np.asarray(self.reinsurer_loadings)[regime]
        net_premium = self.expected_claims * (theta * b - (theta - self.loading))
        return self.interest * x + net_premium, math.sqrt(self.variance_rate) * b

    def least_generator(self, x: Any, regime: Any, slope: Floats, bend: Floats) -> Floats:
        """The least of ½σ²V″ + drift V′ over the retentions: at an end, or at the vertex."""
        gain = -self.expected_claims * np.asarray(self.reinsurer_loadings)[regime] * slope
        vertex = np.maximum(gain, 0) / np.maximum(self.variance_rate * bend, abs(gain) + 1e-300)
        tried = np.array([np.zeros_like(vertex), vertex, np.ones_like(vertex)])
        drift, volatility = self.coefficients(x, regime, tried)
        return (volatility**2 / 2 * bend + drift * slope).min(axis=0)


class ReflectedSurplus(Process):
    """The diffusion under a retention, or a function of (surplus, regime), from a first `regime`.

    Regimes count from 0. A model that has none keeps them out of its paths with `shown=False`.
    """

    def __init__(
        self, motion: ReflectedDiffusion, strategy: Any, regime: int = 0, *, shown: bool = True
    ) -> None:
        last = len(motion.generator) - 1
        self.regime = _checks.integer("regime", regime, at_least=0, at_most=last)
        self.retention = UserFunction("the strategy's retention", strategy, 0, 1)
        self.motion, self.shown = motion, shown

    def sampler(self, x: float, paths: int) -> Sampler:
        """Workers get a table, so any strategy will do."""
        x = _checks.number("x", x)
        table = _tabulate(self.motion, self.retention, max(x, 0.0))
        return partial(_discounted_injections, self.motion, table, x, self.regime)

    def history(self, x: float, horizon: float, rng: np.random.Generator) -> SamplePath:
        path = recorded(
            self._rows(_checks.number("x", x), horizon, rng), "injections", "environment"
        )
        return path if self.shown else replace(path, environment=None)

    def _rows(self, x: float, horizon: float, rng: np.random.Generator) -> Iterator[Any]:
        """Equal steps, which are cut at each switch of regime."""
        leaving = -np.diagonal(self.motion.generator)
        if horizon * leaving.max() > _MOST_STEPS:
            raise _checks.invalid("horizon", horizon, f"span at most {_MOST_STEPS:,} switches")

        def retention() -> float:
            return float(self.retention(np.array([max(x, 0.0)]), np.array([regime]))[0])

        time, injected, regime = 0.0, 0.0, self.regime
        yield time, x, (b := retention()), injected, regime
        if x < 0:
            x, injected = 0.0, -x
            yield time, x, b, injected, regime
        for stop in np.linspace(0, horizon, _PLOTTED_STEPS + 1)[1:]:
            while time < stop:
                wait = rng.exponential(1 / leaving[regime]) if leaving[regime] else math.inf
                end = min(stop, time + wait)
                drift, volatility = self.motion.coefficients(x, regime, b)
                spread = volatility * math.sqrt(end - time)
                move = drift * (end - time) + spread * rng.standard_normal()
                x, push = map(float, reflect(x, move, 2 * spread**2 * rng.standard_exponential()))
                time, injected = end, injected + push
                yield time, x, (b := retention()), injected, regime
                if end < stop:
                    rates = np.maximum(self.motion.generator[regime], 0)
                    regime = int(rng.choice(len(rates), p=rates / rates.sum()))
                    yield time, x, (b := retention()), injected, regime


class _Pieces(NamedTuple):
    """By regime and cell: the piece, the far ends of its two neighbours, and its width."""

    number: Indices
    lowest: Floats
    highest: Floats
    room: Floats


@dataclass(frozen=True, eq=False)
class _Table:
    """Coefficients and time steps by regime (rows) and cell of the surplus (columns)."""

    unit: float
    drift: Floats
    volatility: Floats
    step: Floats
    pieces: _Pieces | None
    remoteness: Floats  # about −log of the discounted chance of coming back to zero

    def cell(self, x: Floats) -> Indices:
        cells = np.log(1 + x / self.unit) / _CELL
        return np.minimum(cells, len(self.remoteness) - 1).astype(np.intp)


def _tabulate(process: ReflectedDiffusion, strategy: Callable[..., Floats], start: float) -> _Table:
    """Ask the strategy on ever wider cells, up to a surplus from which no path returns."""
    length = process.variance_rate / (process.expected_claims * max(process.reinsurer_loadings))
    unit = 1e-3 * length
    edges = unit * np.expm1(_CELL * np.arange(_MOST_CELLS + 1))
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    regimes = np.arange(len(process.reinsurer_loadings))
    blocks, reached = [], 0.0
    for first in range(0, _MOST_CELLS, _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        x, regime = (grid.ravel() for grid in np.meshgrid(middles[cells], regimes))
        block = np.reshape(
            process.coefficients(x, regime, strategy(x, regime)), (2, len(regimes), -1)
        )
        decay = _decay_rate(block[0], block[1], process.discount).min(axis=0)
        remoteness = reached + np.cumsum(np.minimum(decay * widths[cells], _OUT_OF_REACH))
        blocks.append((block[0], block[1], remoteness))
        reached = remoteness[-1]
        if reached >= _OUT_OF_REACH:
            break
    drift, volatility, remoteness = (
        np.concatenate(part, axis=-1) for part in zip(*blocks, strict=True)
    )
    middles = middles[: len(remoteness)]
    if process.discount == 0 and np.interp(start, middles, remoteness) < _OUT_OF_REACH:
        trapped = ((volatility == 0) & (drift < 0)).all(axis=0).any()
        if trapped or reached < _OUT_OF_REACH:
            raise _checks.endless_injections()
    pieces = _pieces(middles, volatility)
    room = pieces.room if pieces else math.inf
    step = _time_steps(process, middles, drift, volatility, length, room)
    return _Table(unit, drift, volatility, step, pieces, remoteness)


def _pieces(x: Floats, volatility: Floats) -> _Pieces | None:
    steps = np.diff(volatility, prepend=volatility[:, :1])
    steep = np.sign(steps) * (abs(steps) > _JUMP * volatility.max(axis=1, keepdims=True))
    # A ramp over several cells is one jump.
    starts = (steep != 0) & (np.diff(steep, prepend=0) != 0)
    if not starts.any():
        return None
    number, rows = starts.cumsum(axis=1), []
    for own, first in zip(number, map(np.flatnonzero, starts), strict=True):
        lowest, highest = np.append([0, 0], x[first]), np.append(x[first - 1], [math.inf] * 2)
        room = np.concatenate([[math.inf], np.diff(x[first]), [math.inf]])
        rows.append((lowest[own], highest[own + 1], room[own]))
    return _Pieces(number, *np.stack(rows, axis=1))


def _decay_rate(drift: Floats, volatility: Floats, rate: float | Floats) -> Floats:
    """The k ≥ 0 with ½σ²k² − mk = rate: how fast injections fall with x if nothing varies."""
    root = np.sqrt(drift**2 + 2 * rate * volatility**2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        decay = np.where(drift < 0, 2 * rate / (root - drift), (root + drift) / volatility**2)
    return np.where(np.isnan(decay), np.inf, decay)


def _time_steps(
    process: ReflectedDiffusion,
    x: Floats,
    drift: Floats,
    volatility: Floats,
    length: float,
    room: Floats | float,
) -> Floats:
    """Steps so short that the coefficients change little within their reach."""
    rate = process.discount + process.interest - np.diagonal(process.generator)[:, None]
    decay = _decay_rate(drift, volatility, rate)
    speed = np.sqrt(drift**2 + 2 * rate * volatility**2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        change = np.zeros_like(drift)
        for coefficient, size in ((drift, speed), (volatility, volatility / 2)):
            change += np.nan_to_num(np.abs(np.gradient(coefficient, axis=1)) / size, posinf=np.inf)
        change /= np.gradient(x)
        scale = np.where(change > 0, 1 / np.sqrt(change * np.maximum(change / 9, decay)), np.inf)
        # At a jump of the strategy the scale is zero, and the steps must stop shrinking.
        shortest = np.minimum(0.02 * np.minimum(1 / decay, length), room / 3)
        shortest = np.maximum(shortest, _CELL * x)
        reach = np.clip(_REACH * scale, shortest, x[-1])
        reach[:, 0] = np.maximum(reach[:, 0] * _REACH_AT_ZERO / _REACH, shortest[:, 0])
        reach = graded(reach, x)
        step = np.minimum((reach / volatility) ** 2, reach / np.abs(drift))
    return np.where(np.isfinite(step), step, length / process.expected_claims)


def _move(
    table: _Table, x: Floats, row: Indices, here: Indices, dt: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Platen's derivative-free step, with its trial points reflected too."""
    pieces = table.pieces

    def near(point: Floats) -> Indices:
        there = row + table.cell(point)
        if not pieces:
            return there
        # Coefficients from across a jump leave a bias that does not shrink with the step.
        return np.where(pieces.number.take(there) == pieces.number.take(here), there, here)

    normal, exponential = rng.standard_normal(len(x)), rng.standard_exponential(len(x))
    root = np.sqrt(dt)
    shift, spread = table.drift.take(here) * dt, table.volatility.take(here) * root
    trial, _ = reflect(x, shift + spread * normal, 2 * spread**2 * exponential)
    centre = np.maximum(x + shift, 0)
    above = table.volatility.take(near(centre + spread)) * root
    below = table.volatility.take(near(np.abs(centre - spread))) * root
    shift = (shift + table.drift.take(near(trial)) * dt) / 2
    spread = (above + below + 2 * spread) / 4
    move = shift + spread * normal + (above - below) / 4 * (normal**2 - 1)
    x, injection = reflect(x, move, 2 * spread**2 * exponential)
    if pieces:
        x = np.clip(x, pieces.lowest.take(here), pieces.highest.take(here))
    return x, injection


def _discounted_injections(
    process: ReflectedDiffusion,
    table: _Table,
    start: float,
    regime: int,
    rng: np.random.Generator,
    size: int,
) -> Floats:
    # An event moves the chain to a regime. Where that is the regime it was in, the event takes
    # a share off the path's weight instead, which makes the mean weight exactly exp(−δt).
    rates = np.array(process.generator, dtype=float)
    np.fill_diagonal(rates, process.discount / _DISCOUNT_PER_EVENT)
    thresholds = rates.cumsum(axis=1)
    event_rate = thresholds[:, -1]

    x = max(start, 0.0)
    # Half the remoteness keeps the variance that roulette adds finite.
    at_start = min(float(table.remoteness[table.cell(np.array(x))]), _OUT_OF_REACH / 3)
    importance = np.exp((at_start - table.remoteness) / 2) / _ROULETTE

    def step(paths: Paths, rng: np.random.Generator) -> None:
        paths.cell = table.cell(paths.x)
        survival = paths.weight * importance.take(paths.cell)
        if survival.min() < 0.5:
            paths.roulette(survival, rng)
        row = paths.regime * len(importance)
        dt, clock = table.step.take(row + paths.cell), rng.standard_exponential(len(paths))
        event = np.flatnonzero(clock < event_rate.take(paths.regime) * dt)
        before = paths.regime[event]
        dt[event] = clock[event] / event_rate[before]
        paths.x, injection = _move(table, paths.x, row, row + paths.cell, dt, rng)
        paths.total += paths.weight * injection

        pick = rng.random(len(event)) * event_rate[before]
        paths.regime[event] = after = (pick[:, None] >= thresholds[before, :-1]).sum(axis=1)
        paths.weight[event[after == before]] *= 1 - _DISCOUNT_PER_EVENT

    paths = Paths(size, x=x, regime=regime, cell=0, weight=1.0, total=x - start)
    complaint = (
        f"the paths need over {_MOST_STEPS:,} steps each: the strategy holds the surplus "
        "near zero or at a narrow band, or the regime switches, for too long before "
        "discounting takes effect"
    )
    return follow(step, paths, rng, average=_MOST_STEPS, complaint=complaint)
