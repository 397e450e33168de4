"""Discounted dividends of a diffusion that is reflected at a barrier and ruined at zero.

Three devices keep the bias far below the sampling error.

- The reserve is x = length * log(1 + exp(z)), so that z is a logarithm near zero, and the clock
  runs so that z has unit variance. With additive noise, Heun's step has weak order two.
- A step's dividend comes from the exact maximum of the Brownian bridge across it.
- There is no horizon: once the discount factor is small, discounting turns into random killing.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.simulation._bridge import reflect
from hjbrisk.simulation._estimate import Sampler
from hjbrisk.simulation._grading import graded

__all__: list[str] = []

Coefficients = tuple[Floats, Floats, Floats]
"""The drift, the variance and the discount rate at some reserves."""

_STEP = 0.16
_CELL = 1 / 512
_MOST_CELLS = 1_000_000
_RUINED_BELOW = 1e-6
_KILL_FROM = 2.0
_MOST_STEPS = 2_000_000
_LARGEST_RATE = 1e6


def dividend_sampler(
    coefficients: Callable[[Floats], Coefficients], x: float, barrier: float, paths: int
) -> Sampler:
    """A sampler that holds only tables, so that any strategy can go to worker processes."""
    start = min(x, barrier)
    drift, variance, _ = coefficients(barrier * np.linspace(0.5, 1, 9))
    if start == 0:
        return partial(_certain, x)
    length = barrier / 2
    if variance.max() > 0 and drift.any():
        length = min(length, variance.max() / np.abs(drift).max())
    length = max(length, barrier / (_MOST_CELLS * _CELL))

    def coordinate(reserve: float) -> float:
        return reserve / length + math.log(-math.expm1(-reserve / length))

    top = coordinate(barrier)
    cells = math.ceil((top - coordinate(_RUINED_BELOW * start)) / _CELL)
    z = top - _CELL * (np.arange(cells) + 0.5)
    drift, variance, discount = coefficients(length * np.logaddexp(0, z))
    stretch = length * expit(z)
    # Where no risk is kept nothing moves, and the path is discounted away.
    with np.errstate(divide="ignore", over="ignore"):
        clock = stretch**2 / variance
    clock = np.minimum(clock, _LARGEST_RATE / np.maximum(np.abs(discount), 1e-300))
    push, rate = drift * clock / stretch - expit(-z) / 2, discount * clock
    # More paths mean a smaller sampling error, which the bias must stay below.
    steps = _step_sizes(push, rate, _STEP * min(1, 10_000 / paths) ** (1 / 3))
    if np.abs(rate * steps).max(where=z > top - 1, initial=0) * _MOST_STEPS < 20:
        raise ConvergenceError(
            f"a path would need over {_MOST_STEPS:,} steps: the reserve moves too fast for so "
            "slow a discount"
        )
    tables = np.stack([push, rate, steps])
    return partial(_dividends, tables, top - coordinate(start), length * expit(top), x - start)


def _step_sizes(push: Floats, rate: Floats, step: float) -> Floats:
    """Steps that are short where the coefficients are large or jump, and on the way there."""
    bend = np.abs(np.gradient(push, _CELL)) + np.abs(np.gradient(rate, _CELL))
    reach = np.sqrt(step / np.maximum.reduce([np.ones_like(push), push**2, 8 * np.abs(rate), bend]))
    reach = np.maximum(reach, np.minimum(_CELL, 1 / np.maximum(np.abs(push), 1)))
    return graded(reach, _CELL * np.arange(reach.size, dtype=float)) ** 2


def _certain(payout: float, rng: np.random.Generator, paths: int) -> Floats:
    return np.full(paths, payout)


def _dividends(
    tables: Floats, start: float, unit: float, payout: float, rng: np.random.Generator, paths: int
) -> Floats:
    """Follow the depth of z below the barrier; `unit` turns its overshoot into money."""
    pushes, rates, steps = tables
    last = pushes.size - 1
    paid, alive = np.zeros(paths), np.arange(paths)
    depth, discounted = np.full(paths, start), np.zeros(paths)
    lifetime = rng.standard_exponential(paths)
    cell = (depth / _CELL).astype(np.intp)
    for _ in range(_MOST_STEPS):
        push, rate, step = pushes[cell], rates[cell], steps[cell]
        noise = np.sqrt(step) * rng.standard_normal(alive.size)
        spread = 2 * step * rng.standard_exponential(alive.size)

        guess, _ = reflect(depth, -(push * step + noise), spread)
        cell = np.minimum((guess / _CELL).astype(np.intp), last)
        depth, overshoot = reflect(depth, -((push + pushes[cell]) / 2 * step + noise), spread)
        cell = (depth / _CELL).astype(np.intp)

        ageing = (rate + rates[np.minimum(cell, last)]) / 2 * step
        paid[alive] += overshoot * np.exp(-discounted - ageing / 2)
        discounted += ageing
        if discounted.min() < -30:
            raise ConvergenceError("the penalty outgrows the discount, so the return is infinite")
        beyond = np.maximum(discounted - _KILL_FROM, 0)
        discounted -= beyond
        lifetime -= beyond
        going = (cell <= last) & (lifetime > 0)
        if not going.all():
            alive, depth, cell = alive[going], depth[going], cell[going]
            discounted, lifetime = discounted[going], lifetime[going]
            if not alive.size:
                return payout + unit * paid
    raise ConvergenceError(f"some paths were still paying after {_MOST_STEPS:,} steps")
