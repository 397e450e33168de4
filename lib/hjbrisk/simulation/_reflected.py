"""The diffusion surplus under a feedback retention, with regimes, reflected at zero.

Each step draws the lowest point of its Brownian bridge, so no injection is missed between two
times. Regime switches and discounting are events of a Poisson clock, and paths end by Russian
roulette. With a constant retention in each regime and no interest, all this is exact. Otherwise
the step is Platen's, of weak order two, and is short wherever the coefficients vary. The jumps
of a strategy cut the surplus into pieces, and no step passes over a whole piece.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._functions import UserFunction
from hjbrisk.simulation import _estimate
from hjbrisk.simulation._bridge import reflect
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._grading import graded
from hjbrisk.simulation._path import SamplePath

__all__: list[str] = []

Regimes = NDArray[np.intp]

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
    """dX = (rX + λμ(θᵢb − θᵢ + η)) dt + b √(λμ₂) dW + dC, where C keeps X at or above zero.

    A strategy is a retention, or a function of (surplus, regime); regimes count from 0.
    """

    expected_claims: float
    variance_rate: float
    loading: float
    reinsurer_loadings: tuple[float, ...]
    generator: tuple[tuple[float, ...], ...]
    interest: float
    discount: float

    def estimate(
        self,
        strategy: Any,
        x: float,
        regime: int = 0,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The expected discounted injections. Workers get a table, so any strategy will do."""
        x, regime = self._start(x, regime)
        table = _tabulate(self, _checked(strategy), max(x, 0.0))
        sampler = partial(_discounted_injections, self, table, x, regime)
        return _estimate.mean_of(_estimate.draw(sampler, paths, seed, executor))

    def sample_path(
        self, strategy: Any, x: float, regime: int = 0, *, horizon: float, seed: int | None = None
    ) -> SamplePath:
        """One path for plotting, in equal steps that are cut at each switch of regime."""
        x, regime = self._start(x, regime)
        horizon = _checks.number("horizon", horizon, above=0)
        leaving = -np.diagonal(self.generator)
        if horizon * leaving.max() > _MOST_STEPS:
            raise _checks.invalid("horizon", horizon, f"span at most {_MOST_STEPS:,} switches")
        retention, rng = _checked(strategy), _estimate.generator(seed)
        rows: list[tuple[float, ...]] = []

        def record() -> float:
            b = float(retention(np.array([max(x, 0.0)]), np.array([regime]))[0])
            rows.append((time, x, b, injected, regime))
            return b

        time = injected = 0.0
        b = record()
        if x < 0:
            x, injected = 0.0, -x
            record()
        for stop in np.linspace(0, horizon, _PLOTTED_STEPS + 1)[1:]:
            while time < stop:
                wait = rng.exponential(1 / leaving[regime]) if leaving[regime] else math.inf
                end = min(stop, time + wait)
                drift, volatility = self.coefficients(x, regime, b)
                spread = volatility * math.sqrt(end - time)
                move = drift * (end - time) + spread * rng.standard_normal()
                x, injection = map(
                    float, reflect(x, move, 2 * spread**2 * rng.standard_exponential())
                )
                time, injected = end, injected + injection
                b = record()
                if end < stop:
                    rates = np.maximum(self.generator[regime], 0)
                    regime = int(rng.choice(len(rates), p=rates / rates.sum()))
                    b = record()
        names = ("time", "surplus", "retention", "injections", "environment")
        return SamplePath(**dict(zip(names, np.array(rows).T, strict=True)))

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

    def _start(self, x: float, regime: int) -> tuple[float, int]:
        last = len(self.reinsurer_loadings) - 1
        return _checks.number("x", x), _checks.integer("regime", regime, at_least=0, at_most=last)


def _checked(strategy: Any) -> UserFunction:
    return UserFunction("the strategy's retention", strategy, 0, 1)


class _Pieces(NamedTuple):
    """By regime and cell: the piece, the far ends of its two neighbours, and its width."""

    number: Regimes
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

    def cell(self, x: Floats) -> Regimes:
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


def _step(
    table: _Table, x: Floats, row: Regimes, here: Regimes, dt: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Platen's derivative-free step, with its trial points reflected too."""
    pieces = table.pieces

    def near(point: Floats) -> Regimes:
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
    first_regime: int,
    rng: np.random.Generator,
    size: int,
) -> Floats:
    # An event moves the chain to a regime. Where that is the regime it was in, the event takes
    # a share off the path's weight instead, which makes the mean weight exactly exp(−δt).
    rates = np.array(process.generator, dtype=float)
    np.fill_diagonal(rates, process.discount / _DISCOUNT_PER_EVENT)
    thresholds = rates.cumsum(axis=1)
    event_rate = thresholds[:, -1]

    total = np.full(size, max(-start, 0.0))
    path, weight = np.arange(size), np.ones(size)
    x, regime = np.full(size, max(start, 0.0)), np.full(size, first_regime, dtype=np.intp)
    # Half the remoteness keeps the variance that roulette adds finite.
    at_start = min(table.remoteness[table.cell(x[:1])[0]], _OUT_OF_REACH / 3)
    importance = np.exp((at_start - table.remoteness) / 2) / _ROULETTE
    steps = 0
    while len(path):
        cell = table.cell(x)
        survival = weight * importance.take(cell)
        if survival.min() < 0.5:
            survival = np.minimum(survival, 1)
            alive = np.flatnonzero(rng.random(len(path)) < survival)
            path, x, regime, cell = path[alive], x[alive], regime[alive], cell[alive]
            weight = weight[alive] / survival[alive]
        row = regime * len(importance)
        dt, clock = table.step.take(row + cell), rng.standard_exponential(len(path))
        event = np.flatnonzero(clock < event_rate.take(regime) * dt)
        before = regime[event]
        dt[event] = clock[event] / event_rate[before]
        x, injection = _step(table, x, row, row + cell, dt, rng)
        total[path] += weight * injection

        pick = rng.random(len(event)) * event_rate[before]
        regime[event] = (pick[:, None] >= thresholds[before, :-1]).sum(axis=1)
        weight[event[regime[event] == before]] *= 1 - _DISCOUNT_PER_EVENT
        steps += len(path)
        if steps > _MOST_STEPS * size:
            raise ConvergenceError(
                f"the paths need over {_MOST_STEPS:,} steps each: the strategy holds the surplus "
                "near zero or at a narrow band, or the regime switches, for too long before "
                "discounting takes effect"
            )
    return total
