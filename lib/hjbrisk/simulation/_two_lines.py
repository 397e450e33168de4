"""Two Brownian lines that share their capital and pay dividends at a barrier."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.basics._functions import UserFunction
from hjbrisk.simulation._dividend_barrier import Coefficients, dividend_sampler
from hjbrisk.simulation._estimate import Sampler
from hjbrisk.simulation._path import SamplePath
from hjbrisk.simulation._process import Process

__all__: list[str] = []

Pair = tuple[float, float]

_FEWEST_STEPS = 2_000
_MOST_STEPS = 200_000
_RELATIVE_NOISE = 0.1


@dataclass(frozen=True)
class TwoLines(Process):
    """The lines under one strategy and one distortion, each a pair or a function of the total."""

    drifts: Pair
    volatilities: Pair
    correlation: float
    ambiguity: Pair
    discount: float
    weights: Pair
    strategy: Any
    distortion: Any
    barrier: float

    def sampler(self, x: Any, paths: int) -> Sampler:
        """Transfers cancel in the total, and ruin waits for the total, so only it is followed."""
        total = sum(_reserves(x))
        return dividend_sampler(self._total, total, self.barrier, max(self.weights), paths)

    def history(self, x: Any, horizon: float, rng: np.random.Generator) -> SamplePath:
        time, history = self.histories(x, horizon, rng, paths=1)
        surplus, retention, injections, dividends = history[..., 0]
        return SamplePath(
            time=time,
            surplus=surplus,
            retention=retention,
            injections=injections,
            dividends=dividends,
        )

    def histories(
        self, x: Any, horizon: float, rng: np.random.Generator, paths: int
    ) -> tuple[Floats, Floats]:
        """Euler steps of both lines: reserves, retentions, transfers and dividends.

        Each has the axes (line, time, path). Time 0 appears twice, before and after any payout.
        """
        start, grid = _reserves(x), np.linspace(0, self.barrier, 2_001)
        kept, drift, risk, _ = self._lines(grid)
        steps = _FEWEST_STEPS
        if self.barrier:
            fastest = float((risk.sum(axis=0)[1:] / grid[1:]).max() / _RELATIVE_NOISE) ** 2
            if horizon * fastest > _MOST_STEPS:
                raise invalid("horizon", horizon, f"be at most {_MOST_STEPS / fastest:.3g}")
            steps = max(steps, math.ceil(horizon * fastest))
        dt, rho = horizon / steps, self.correlation
        mixing = math.sqrt(dt) * np.array([[1, 0], [rho, math.sqrt(1 - rho**2)]])
        payer = int(self.weights[1] >= self.weights[0])

        history = np.zeros((4, 2, steps + 2, paths))
        surplus, retention, transfers, dividends = history
        reserve = np.outer(start, np.ones(paths))
        surplus[:, 0] = reserve
        for step in range(1, steps + 2):
            dividends[payer, step] = np.maximum(reserve.sum(axis=0) - self.barrier, 0)
            reserve[payer] -= dividends[payer, step]
            reserve *= reserve.sum(axis=0) >= 0
            transfers[:, step] = np.maximum(-reserve, 0)
            surplus[:, step] = reserve = reserve + transfers[:, step] - transfers[::-1, step]
            total, noise = reserve.sum(axis=0), mixing @ rng.standard_normal((2, paths))
            for j in range(2):
                reserve[j] += np.interp(total, grid, drift[j]) * dt
                reserve[j] -= np.interp(total, grid, risk[j]) * noise[j]
        retention[:] = [np.interp(surplus.sum(axis=0), grid, share) for share in kept]
        history[2:] = history[2:].cumsum(axis=2)
        return np.append(0, np.linspace(0, horizon, steps + 1)), history

    def _lines(self, total: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each line's retention, drift and volatility, and the rate of nature's penalty."""
        kept = UserFunction("strategy", self.strategy, rows=2).unchecked(total)
        outside = kept[(_checks.points("strategy", kept) < 0) | (kept > 1)]
        if outside.size:
            raise invalid("the strategy's retention", float(outside[0]), "lie in [0, 1]")
        shift = UserFunction("distortion", self.distortion, rows=2)(total)
        penalty = np.zeros_like(total)
        for j, beta in enumerate(self.ambiguity):
            if beta:
                penalty += shift[j] ** 2 / (2 * beta)
            elif shift[j].any():
                largest = float(np.abs(shift[j]).max())
                raise invalid(f"distortion[{j}]", largest, f"be 0, since ambiguity[{j}] is 0")
        risk = np.array(self.volatilities)[:, None] * kept
        return kept, np.array(self.drifts)[:, None] * kept - risk * shift, risk, penalty

    def _total(self, total: Floats) -> Coefficients:
        _, drift, (first, second), penalty = self._lines(total)
        variance = first**2 + 2 * self.correlation * first * second + second**2
        return drift.sum(axis=0), variance, self.discount - penalty


def _reserves(x: Any) -> tuple[float, ...]:
    if np.ndim(x) == 0:
        return (_checks.number("x", x, at_least=0) / 2,) * 2
    return _checks.vector("x", x, 2, at_least=0)
