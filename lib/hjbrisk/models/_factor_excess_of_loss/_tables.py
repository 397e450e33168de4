"""Tables of a model's ingredients for the simulations."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, integer, invalid, number, path_count
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._functions import UserFunction
from hjbrisk.models._factor_excess_of_loss._domain import Domain
from hjbrisk.models._factor_excess_of_loss._optimum import Optimum
from hjbrisk.models._factor_excess_of_loss._parameters import Portfolio
from hjbrisk.models._factor_excess_of_loss._source import Source
from hjbrisk.models._factor_excess_of_loss._survey import Survey, bounded, with_features
from hjbrisk.numerics._features import scan
from hjbrisk.numerics._mesh import subdivide
from hjbrisk.simulation._estimate import draw
from hjbrisk.simulation._factor_excess_of_loss import Cover, Factor, Insurer
from hjbrisk.simulation._layers import layer_price
from hjbrisk.simulation._loop import Indices

__all__: list[str] = []

_MOST_STEPS = 20_000
_MOST_CLAIMS = 1e7
_PRICES = 1_024


def under_rule(
    portfolio: Portfolio,
    rule: Optimum | UserFunction,
    y: Any,
    paths: Any,
    steps: Any,
    fewest_steps: int = 200,
) -> Insurer:
    """The business under a retention that ignores wealth."""
    domain, survey = _explore(portfolio, rule if isinstance(rule, UserFunction) else None, y)
    factor = _factor(domain, survey, paths, steps, fewest_steps)
    t, levels = factor.times[:, None], factor.levels
    retention = rule.on_grid(factor.times, levels) if isinstance(rule, Optimum) else rule(t, levels)
    if portfolio.quote:
        price = portfolio.quoted(t, levels, retention)
    else:
        price = portfolio.rate(t, levels) * _prices(portfolio, levels, retention)
    return _insurer(portfolio, factor, _TabulatedCover(retention, price))


def under_feedback(
    portfolio: Portfolio, strategy: Any, x: Any, y: Any, paths: Any, steps: Any
) -> Insurer:
    """The business under a strategy of (t, x, y), whose seasons are sought at the first wealth."""
    strategy, x = UserFunction("retention", strategy, low=0, infinite=True), number("x", x)
    domain, survey = _explore(portfolio, None, y)

    def at_first_wealth(t: Floats, y: Floats) -> Floats:
        t, y = np.broadcast_arrays(t, y)
        try:
            answers = strategy(t.ravel(), np.full(t.size, x), y.ravel()).reshape(t.shape)
        except (ValueError, IndexError, AttributeError):
            # Written for one time and arrays of paths, which is how a simulation calls it.
            cases = zip(t.flat, y.reshape(-1, 1), strict=True)
            answers = np.reshape([strategy(s, np.array([x]), at) for s, at in cases], t.shape)
        return bounded(portfolio, answers)

    if callable(strategy.given):
        levels = domain.mesh(33)[1::2]
        survey.times["retention"] = scan(at_first_wealth, 0, portfolio.horizon, "strategy", levels)
    factor = _factor(domain, survey, paths, steps)
    return _insurer(portfolio, factor, _FeedbackCover(portfolio, factor, strategy))


def source_table(
    portfolio: Portfolio, rule: UserFunction | None, y: Any, paths: Any, steps: Any
) -> tuple[Factor, Floats]:
    """The factor, and g at each of its times and levels."""
    domain, survey = _explore(portfolio, rule, y)
    factor = _factor(domain, survey, paths, steps)
    size = portfolio.aversion(0.0) * portfolio.horizon * _flows(domain, factor.levels)[0].mean()
    source = Source(domain, rule, survey)
    if source.refine(domain.visits().weight, 1e-5 * size) > 1e-3 * size:
        raise ConvergenceError("the cost of claims changes too abruptly to be tabulated")
    parts = np.array_split(factor.times[:, None], len(factor.times) // 500 + 1)
    return factor, np.concatenate([source(t, factor.levels) for t in parts])


def terminal_wealth(
    business: Insurer, x: Any, paths: int, seed: int | None, executor: Executor | None
) -> Floats:
    factor = business.factor
    claims = factor.steps * business.rate[:, np.searchsorted(factor.levels[:-1], factor.start)]
    if claims.sum() > _MOST_CLAIMS:
        raise invalid("the number of claims on a path", float(claims.sum()), "be at most 1e7")
    batch = int(np.clip(500_000 / (1 + claims.max()), 1, 5_000))
    return draw(partial(business.terminal_wealth, number("x", x)), paths, seed, executor, batch)


def _explore(portfolio: Portfolio, rule: UserFunction | None, y: Any) -> tuple[Domain, Survey]:
    """Where the factor goes, and the features on its way."""
    start = portfolio.start if y is None else number("y", y)
    domain = Domain(portfolio, start, start, padded=False)
    domain.fit(1e-6)
    for _ in range(20):
        survey = domain.survey(rule)
        # A season that was not seen at the first level may carry the factor further.
        if not domain.widen(domain.visits(), 1e-5, growth=1.0):
            return domain, survey
    raise ConvergenceError(f"the factor seems to explode when it starts from {domain}")


def _factor(domain: Domain, survey: Survey, paths: Any, steps: Any, fewest: int = 200) -> Factor:
    """The factor on a grid that grows with `paths`, so that the bias stays below the noise."""
    portfolio, start, horizon = domain.portfolio, domain.window[0], domain.portfolio.horizon
    fineness = max(1.0, path_count(paths) / 20_000) ** 0.25
    near = np.clip(start + domain.spread * np.arange(-2, 3), domain.ends[0], domain.ends[1])
    speed = max(abs(domain.reversion(level, domain.spread / 100)) for level in near)
    # A fast factor averages its noise away, which leaves less room for bias.
    levels = domain.mesh(math.ceil(129 * fineness * max(1.0, speed * horizon / 10) ** 0.25))
    levels = with_features(subdivide(levels, 2), survey.levels.values())
    smooth = not survey.jumps_in_y("factor_drift", "factor_volatility")
    if steps is None:
        if survey.jumps_in_y("factor_volatility"):
            raise invalid("steps", None, "be given, and varied, if factor_volatility jumps with y")
        wanted = fineness * max(fewest if smooth else 2_000, 8 * speed * horizon)
        steps = _enough_steps(domain, levels, min(_MOST_STEPS, math.ceil(wanted)))
    steps = integer("steps", steps, at_least=1, at_most=_MOST_STEPS)
    edges = with_features(np.linspace(0, horizon, steps + 1), survey.times.values(), hug=0)
    middles = (edges[:-1] + edges[1:])[:, None] / 2
    motion = portfolio.drift(middles, levels), portfolio.variance(middles, levels)
    return Factor(start, edges, levels, *motion, smooth)


def _flows(domain: Domain, levels: Floats) -> Floats:
    """The mean claims and the premium per unit of time at each level, averaged over time."""
    portfolio, t = domain.portfolio, domain.times[:, None]
    means = np.array([portfolio.tail(level).law.mean for level in levels])
    return domain.shares @ np.array(
        [means * portfolio.rate(t, levels), portfolio.premium(t, levels)]
    )


def _enough_steps(domain: Domain, levels: Floats, steps: int) -> int:
    """More steps, while a path that lands in a narrow band would stay in it for too long."""
    portfolio, horizon = domain.portfolio, domain.portfolio.horizon
    g = portfolio.aversion(0.0) * np.subtract(*_flows(domain, levels))
    noise = np.sqrt(domain.shares @ portfolio.variance(domain.times[:, None], levels))
    visits = domain.visits()
    stay = np.interp(levels, visits.levels, visits.chance)
    while steps <= _MOST_STEPS:
        move = noise * math.sqrt(horizon / steps)
        near, far = (
            np.trapezoid(stay * (np.interp(levels + k * move, levels, g) - g) ** 2, levels)
            for k in (1, 2)
        )
        # The bias of log φ. Where g is smooth, a move twice as long changes it twice as much.
        bias = horizon**2 / steps * near / np.trapezoid(stay, levels) / 12
        if bias < 1e-3 or far >= 2.5 * near:
            return steps
        steps *= 2
    raise invalid(
        "steps", None, "be given, and varied: claims change very abruptly with the factor"
    )


def _insurer(portfolio: Portfolio, factor: Factor, cover: Cover) -> Insurer:
    grid = factor.times[:, None], factor.levels
    laws = [portfolio.tail(level).law for level in factor.levels]
    premium, rate = portfolio.premium(*grid), portfolio.rate(*grid)
    return Insurer(factor, portfolio.interest, premium, rate, laws, cover)


def _prices(portfolio: Portfolio, levels: Floats, retentions: Floats) -> Floats:
    """A principle's premium for one claim, with a column of retentions for each level."""
    price = partial(
        layer_price, loading=portfolio.loading, by_variance=portfolio.principle == "variance"
    )
    if not portfolio.claims_vary:
        return price(portfolio.tail(levels[0]).law, retentions)
    columns = zip(levels, retentions.T, strict=True)
    return np.transpose([price(portfolio.tail(y).law, column) for y, column in columns])


@dataclass(frozen=True)
class _TabulatedCover:
    """The cover bought by a rule that ignores wealth."""

    retention: Floats
    price: Floats

    def __call__(self, step: int, level: Indices, *_: Floats) -> tuple[Floats, Floats]:
        return self.retention[step, level], self.price[step, level]


class _FeedbackCover:
    """The cover bought by any strategy. A principle's prices are tabulated in b / (b + mean)."""

    def __init__(self, portfolio: Portfolio, factor: Factor, strategy: UserFunction) -> None:
        self.strategy, self.times, self.levels = strategy, factor.times, factor.levels
        self.quote = portfolio.quoted if portfolio.quote else None
        if self.quote:
            return
        self.rate = portfolio.rate(self.times[:, None], self.levels)
        self.means = np.array([portfolio.tail(y).law.mean for y in self.levels])
        multiples = np.append(np.arange(_PRICES) / np.arange(_PRICES, 0, -1), [math.inf] * 2)
        self.prices = _prices(portfolio, self.levels, np.outer(multiples, self.means))

    def __call__(self, step: int, level: Indices, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        retention = self.strategy(self.times[step], x, y)
        if self.quote:
            return retention, self.quote(self.times[step], self.levels[level], retention)
        share, whole = np.modf(_PRICES * (1 - 1 / (1 + retention / self.means[level])))
        low, high = (self.prices[whole.astype(int) + shift, level] for shift in (0, 1))
        return retention, self.rate[step, level] * (low + share * (high - low))
