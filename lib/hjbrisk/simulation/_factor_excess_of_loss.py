"""Wealth under excess-of-loss cover, claim by claim, in an environment that follows a diffusion.

Time is cut into steps, and the environment during a step is that at its middle. Every
ingredient comes as a table over steps and levels, so no user's function need reach a worker.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.simulation._estimate import Estimate, mean_of
from hjbrisk.simulation._loop import Indices
from hjbrisk.simulation._path import SamplePath, recorded

__all__: list[str] = []

Cover = Callable[[int, Indices, Floats, Floats], tuple[Floats, Floats]]
"""(step, index of level, wealth, factor) → the retention and the reinsurance premium rate."""


@dataclass(frozen=True)
class Factor:
    """A diffusion, with a row of `drift` and `variance` for each step between two `edges`.

    Both are `smooth` unless they jump with the level.
    """

    start: float
    edges: Floats
    levels: Floats
    drift: Floats
    variance: Floats
    smooth: bool

    @property
    def steps(self) -> Floats:
        return np.diff(self.edges)

    @property
    def times(self) -> Floats:
        return self.edges[:-1] + self.steps / 2

    def walk(self, rng: np.random.Generator, size: int) -> Iterator[tuple[Floats, Indices, Floats]]:
        """At each time: the factor, the level below it, and its share of the way to the next."""
        gaps = np.diff(self.levels)
        y = np.full(size, self.start)
        below = np.searchsorted(self.levels[1:-1], y)
        share = (y - self.levels[below]) / gaps[below]
        for moments in self._moments():
            mean, variance, skew = (row[below] + share * np.diff(row)[below] for row in moments)
            noise = rng.standard_normal(size)
            move = mean + np.sqrt(np.maximum(variance, 0)) * noise + skew * (noise**2 - 1)
            y = np.clip(y + move, self.levels[0], self.levels[-1])
            below = np.searchsorted(self.levels[1:-1], y)
            share = (y - self.levels[below]) / gaps[below]
            yield y, below, share

    def _moments(self) -> Floats:
        """Moves that match the diffusion's first three moments, for weak order two.

        They are exact for an Ornstein–Uhlenbeck process, however fast it reverts.
        """

        def by_move(table: Floats) -> Floats:
            """A move takes the second half of one step and the first half of the next."""
            halves = table * self.steps[:, None] / 2
            return halves + np.insert(halves[:-1], 0, 0.0, axis=0)

        dt = by_move(np.ones(1))
        drift, variance = by_move(self.drift) / dt, by_move(self.variance) / dt

        def slope(table: Floats) -> Floats:
            return np.gradient(table, self.levels, axis=1) * self.smooth

        pull = slope(drift)
        growth = np.minimum(pull * dt, 1.0)
        mean = drift * dt * exprel(growth) + variance * slope(pull) * dt**2 / 4
        change = drift * slope(variance) + variance / 2 * slope(slope(variance))
        spread = variance * dt * exprel(2 * growth) + change * dt**2 / 2
        skew = slope(variance) * dt / 4
        return np.stack([mean, spread - 2 * skew**2, skew], axis=1)


@dataclass(frozen=True)
class Insurer:
    """The business, with a row for each step, and a column and a claim law for each level."""

    factor: Factor
    interest: float
    premium: Floats
    rate: Floats
    laws: Sequence[ClaimLaw]
    cover: Cover

    def terminal_wealth(self, x: float, rng: np.random.Generator, size: int) -> Floats:
        for wealth, *_ in self._run(x, rng, size):  # noqa: B007
            pass
        return wealth

    def history(self, x: float, horizon: float, rng: np.random.Generator) -> SamplePath:
        rows: list[tuple[float, ...]] = []
        for t, half, (wealth, y, retention, kept) in zip(
            self.factor.times, self.factor.steps / 2, self._run(x, rng, 1), strict=True
        ):
            state = retention[0], y[0]
            rows.append((max(t - half, rows[-1][0] if rows else 0.0), x, *state))
            # Claims fall evenly within the step, and between them wealth moves on a straight line.
            gain, paid = wealth[0] + kept.sum() - x, 0.0
            for share, claim in zip(np.sort(rng.random(len(kept))), kept, strict=True):
                when, before = t + (2 * share - 1) * half, x + share * gain - paid
                rows += [(when, before, *state), (when, before - claim, *state)]
                paid += claim
            x = wealth[0]
        rows.append((t + half, x, *state))
        whole = recorded(rows, "environment")
        count = np.count_nonzero(whole.time < horizon * (1 - 1e-12))
        last = horizon, np.interp(horizon, whole.time, whole.surplus), *rows[count][2:]
        return recorded([*rows[:count], last], "environment")

    def _run(self, x: float, rng: np.random.Generator, size: int) -> Iterator[tuple[Floats, ...]]:
        """After each step: wealth, the factor, the retention and the retained claims."""
        # A stream of its own gives every strategy the same claims under one seed.
        claims = _Claims(self.laws, rng.spawn(1)[0])
        wealth, steps = np.full(size, x), self.factor.steps
        for i, (y, below, share) in enumerate(self.factor.walk(rng, size)):
            step, half_growth = steps[i], math.exp(self.interest * steps[i] / 2)
            # Rounding at random to a neighbouring level interpolates linearly, on average.
            level = below + (rng.random(size) < share)
            retention, price = self.cover(i, level, wealth, y)
            owner, sizes = claims.draw(level, rng.poisson(self.rate[i, level] * step))
            kept = np.minimum(sizes, retention[owner])
            flow = (self.premium[i, level] - price) * step - np.bincount(owner, kept, size)
            wealth = (wealth * half_growth + flow) * half_growth
            yield wealth, y, retention, kept


class _Claims:
    """Claims drawn ahead in blocks, since each call to a SciPy law is slow."""

    def __init__(self, laws: Sequence[ClaimLaw], rng: np.random.Generator) -> None:
        self.laws, self.rng = laws, rng
        self.stock = [np.empty(0)] * len(laws)

    def draw(self, level: Indices, counts: NDArray[Any]) -> tuple[Indices, Floats]:
        """Each claim's path and size."""
        hit = np.flatnonzero(counts)
        hit = hit[np.argsort(level[hit], kind="stable")]
        needed = np.bincount(level[hit], counts[hit]).astype(int)
        sizes = [np.empty(0)]
        for j, count in zip(
            np.flatnonzero(needed).tolist(), needed[needed > 0].tolist(), strict=True
        ):
            if len(self.stock[j]) < count:
                self.stock[j] = self.laws[j].sample(self.rng, count + min(8 * count, 8_000) + 200)
            sizes.append(self.stock[j][:count])
            self.stock[j] = self.stock[j][count:]
        return np.repeat(hit, counts[hit]), np.concatenate(sizes)


def integral(factor: Factor, table: Floats, rng: np.random.Generator, size: int) -> Floats:
    """The integral over time of a tabulated function, along each path of the factor."""
    total = np.zeros(size)
    for row, (_, below, share) in zip(
        table * factor.steps[:, None], factor.walk(rng, size), strict=True
    ):
        total += row[below] + share * np.diff(row)[below]
    return total


def disutility(exponents: Floats, risk_aversion: float, in_money: bool) -> Estimate:
    """The mean of exp(exponents), or the sure wealth with that disutility."""
    largest = float(exponents.max())
    weights = np.exp(exponents - largest)
    mean = mean_of(weights)
    if (effective := weights.sum() ** 2 / (weights @ weights)) < min(50, mean.paths / 10):
        warnings.warn(
            f"about {effective:.0f} of the {mean.paths:,} paths decide this estimate, so neither "
            "it nor its standard error can be trusted: use more paths or a lower risk aversion",
            stacklevel=4,
        )
    log_mean, relative = largest + math.log(mean.value), mean.standard_error / mean.value
    if in_money:
        return Estimate(-log_mean / risk_aversion, relative / risk_aversion, mean.paths)
    if log_mean > 700:
        raise OverflowError(f"the value is exp({log_mean:.6g}): pass certainty_equivalent=True")
    return Estimate(math.exp(log_mean), math.exp(log_mean) * relative, mean.paths)
