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
from typing import Any

import numpy as np
from scipy.special import expit

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.simulation._bridge import reflect
from hjbrisk.simulation._estimate import Sampler
from hjbrisk.simulation._grading import graded
from hjbrisk.simulation._loop import Paths, follow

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
    coefficients: Callable[[Floats], Coefficients],
    x: float,
    barrier: float,
    worth: float,
    paths: int,
) -> Sampler:
    """Dividends at this `worth` a unit. It holds only tables, so any strategy can go to workers."""
    start = min(x, barrier)
    drift, variance, _ = coefficients(barrier * np.linspace(0.5, 1, 9))
    if start == 0:
        return partial(_certain, worth * x)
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
    step = partial(_step, (push, rate, steps), worth * length * expit(top))
    return partial(_dividends, step, top - coordinate(start), worth * (x - start))


def _step_sizes(push: Floats, rate: Floats, step: float) -> Floats:
    """Steps that are short where the coefficients are large or jump, and on the way there."""
    bend = np.abs(np.gradient(push, _CELL)) + np.abs(np.gradient(rate, _CELL))
    reach = np.sqrt(step / np.maximum.reduce([np.ones_like(push), push**2, 8 * np.abs(rate), bend]))
    reach = np.maximum(reach, np.minimum(_CELL, 1 / np.maximum(np.abs(push), 1)))
    return graded(reach, _CELL * np.arange(reach.size, dtype=float)) ** 2


def _certain(payout: float, rng: np.random.Generator, size: int) -> Floats:
    return np.full(size, payout)


def _dividends(
    step: Any, depth: float, payout: float, rng: np.random.Generator, size: int
) -> Floats:
    lifetime = rng.standard_exponential(size)
    paths = Paths(size, depth=depth, discounted=0.0, lifetime=lifetime, total=payout)
    complaint = f"some paths were still paying after {_MOST_STEPS:,} steps"
    return follow(step, paths, rng, longest=_MOST_STEPS, complaint=complaint)


def _step(tables: tuple[Floats, ...], unit: float, paths: Paths, rng: np.random.Generator) -> None:
    """Move the depth of z below the barrier; `unit` turns its overshoot into money."""
    pushes, rates, steps = tables
    last, cell = pushes.size - 1, (paths.depth / _CELL).astype(np.intp)
    push, rate, step = pushes[cell], rates[cell], steps[cell]
    noise = np.sqrt(step) * rng.standard_normal(len(paths))
    spread = 2 * step * rng.standard_exponential(len(paths))

    guess, _ = reflect(paths.depth, -(push * step + noise), spread)
    push = (push + pushes[np.minimum((guess / _CELL).astype(np.intp), last)]) / 2
    paths.depth, overshoot = reflect(paths.depth, -(push * step + noise), spread)
    cell = (paths.depth / _CELL).astype(np.intp)

    ageing = (rate + rates[np.minimum(cell, last)]) / 2 * step
    paths.total += unit * overshoot * np.exp(-paths.discounted - ageing / 2)
    paths.discounted += ageing
    if paths.discounted.min() < -30:
        raise ConvergenceError("the penalty outgrows the discount, so the return is infinite")
    beyond = np.maximum(paths.discounted - _KILL_FROM, 0)
    paths.discounted -= beyond
    paths.lifetime -= beyond
    paths.keep((cell <= last) & (paths.lifetime > 0))
