"""Tables of a model's ingredients for the simulations."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, feedback, integer, invalid, number, path_count
from hjbrisk.models._factor_excess_of_loss._domain import Domain, reversion
from hjbrisk.models._factor_excess_of_loss._portfolio import Portfolio
from hjbrisk.models._factor_excess_of_loss._retention import price, quoted, unit
from hjbrisk.models._factor_excess_of_loss._source import Source
from hjbrisk.numerics._stencil import resolve
from hjbrisk.simulation._estimate import draw
from hjbrisk.simulation._factor_excess_of_loss import Cover, Factor, Indices, Insurer

__all__: list[str] = []

_MOST_STEPS = 20_000
_MOST_CLAIMS = 1e7
_PRICES = 1_024


def factor_table(portfolio: Portfolio, y: Any, paths: Any, steps: Any) -> Factor:
    """The factor on a grid that grows with `paths`, so that the bias stays below the noise."""
    start = portfolio.start if y is None else number("y", y)
    fineness = max(1.0, path_count(paths) / 20_000) ** 0.25
    domain = Domain(portfolio, start, start, padded=False)
    domain.fit(1e-6)
    horizon, times = portfolio.horizon, portfolio.times(17)
    near = np.clip(start + domain.spread * np.arange(-2, 3), domain.ends[0], domain.ends[1])
    speed = max(abs(reversion(portfolio, level, domain.spread / 100)) for level in near)
    if steps is None:
        steps = min(_MOST_STEPS, math.ceil(fineness * max(200, 8 * speed * horizon)))
    steps = integer("steps", steps, at_least=1, at_most=_MOST_STEPS)

    def flows(levels: Floats) -> Floats:
        means = np.array([portfolio.tail(level).law.mean for level in levels])
        claims = means * portfolio.rate(times[:, None], levels).mean(axis=0)
        return np.array([claims, portfolio.premium(times[:, None], levels).mean(axis=0)]).T

    # A fast factor averages its noise away, which leaves less room for bias.
    levels = domain.mesh(math.ceil(129 * fineness * max(1.0, speed * horizon / 10) ** 0.25))
    size = flows(levels)

    def harm(middles: Floats, widths: Floats, misses: Floats) -> Floats:
        typical = np.interp(middles, levels, size.sum(axis=1)) + np.median(size) + 1e-300
        return misses.sum(axis=1) / typical * np.minimum(widths / domain.spread, 1)

    # Extra levels go where claims or premium jump.
    levels = resolve(flows, levels, harm, 1e-4, 4 * len(levels))[0]
    step = horizon / steps
    during = step * np.append(0.25, np.arange(1, steps))[:, None]
    drift, variance = portfolio.drift(during, levels), portfolio.volatility(during, levels) ** 2
    return Factor(start, step, step * (np.arange(steps) + 0.5), levels, drift, variance)


def insurer(portfolio: Portfolio, factor: Factor, cover: Cover) -> Insurer:
    grid = factor.times[:, None], factor.levels
    laws = [portfolio.tail(level).law for level in factor.levels]
    premium, rate = portfolio.premium(*grid), portfolio.rate(*grid)
    return Insurer(factor, portfolio.interest, premium, rate, laws, cover)


def terminal_wealth(
    business: Insurer, x: Any, paths: int, seed: int | None, executor: Executor | None
) -> Floats:
    factor = business.factor
    claims = factor.step * business.rate[:, np.searchsorted(factor.levels[:-1], factor.start)]
    if claims.sum() > _MOST_CLAIMS:
        raise invalid("the number of claims on a path", float(claims.sum()), "be at most 1e7")
    batch = int(np.clip(500_000 / (1 + claims.max()), 1, 5_000))
    return draw(partial(business.terminal_wealth, number("x", x)), paths, seed, executor, batch)


@dataclass(frozen=True)
class TabulatedCover:
    """The cover bought by a rule that ignores wealth."""

    retention: Floats
    price: Floats

    @classmethod
    def of(cls, source: Source, factor: Factor) -> "TabulatedCover":
        portfolio, times, levels = source.portfolio, factor.times, factor.levels
        retention = np.array([source.retentions(times, y) for y in levels])
        prices = [price(portfolio, times, *at) for at in zip(levels, retention, strict=True)]
        return cls(retention.T, np.transpose(prices) * unit(portfolio, times[:, None], levels))

    def __call__(self, step: int, level: Indices, *_: Floats) -> tuple[Floats, Floats]:
        return self.retention[step, level], self.price[step, level]


class FeedbackCover:
    """The cover bought by any strategy. A principle's prices are tabulated in b / (b + mean)."""

    def __init__(self, portfolio: Portfolio, factor: Factor, strategy: Any) -> None:
        self.strategy = feedback(strategy, math.inf)
        self.times, self.levels = factor.times, factor.levels
        self.quote = partial(quoted, portfolio) if portfolio.quote else None
        if self.quote:
            return
        self.rate = portfolio.rate(self.times[:, None], self.levels)
        self.means = np.array([portfolio.tail(y).law.mean for y in self.levels])
        multiples = np.append(np.arange(_PRICES) / np.arange(_PRICES, 0, -1), [math.inf] * 2)
        distinct = self.levels if portfolio.claims_vary else self.levels[:1]
        prices = [
            price(portfolio, self.times, y, mean * multiples)
            for y, mean in zip(distinct, self.means, strict=False)
        ]
        self.prices = np.broadcast_to(prices, (len(self.levels), len(multiples)))

    def __call__(self, step: int, level: Indices, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        retention = self.strategy(self.times[step], x, y)
        if self.quote:
            return retention, self.quote(self.times[step], self.levels[level], retention)
        share, whole = np.modf(_PRICES * (1 - 1 / (1 + retention / self.means[level])))
        low, high = (self.prices[level, whole.astype(int) + shift] for shift in (0, 1))
        return retention, self.rate[step, level] * (low + share * (high - low))
