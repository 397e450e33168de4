"""The surplus from one renewal to the next, with every claim drawn."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, integer, number
from hjbrisk.claims._covers import Terms
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.simulation._estimate import Estimate, draw, generator, mean_of
from hjbrisk.simulation._path import SamplePath

__all__: list[str] = []

_CLAIMS_AT_ONCE = 1_000_000
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True, kw_only=True)
class YearlySurplus:
    """`decide` maps surpluses to the amounts kept and the positions of their covers in `terms`."""

    claim_rate: float
    dispersion: float
    law: ClaimLaw
    premium: float
    discount: float
    terms: Sequence[Terms]
    decide: Callable[[Floats], tuple[Floats, Any]]

    def dividends(
        self, x: float, paths: int, seed: int | None, executor: Executor | None
    ) -> Estimate:
        return mean_of(draw(partial(self._dividends, number("x", x)), paths, seed, executor))

    def ruin(
        self, x: float, years: int, paths: int, seed: int | None, executor: Executor | None
    ) -> Estimate:
        sampler = partial(self._ruined, number("x", x), integer("years", years, at_least=1))
        return mean_of(draw(sampler, paths, seed, executor))

    def path(self, x: float, horizon: float, seed: int | None) -> SamplePath:
        rows = self._history(number("x", x, at_least=0), horizon, generator(seed))
        time, surplus, retention, paid = np.array(list(rows)).T
        return SamplePath(time=time, surplus=surplus, retention=retention, dividends=paid.cumsum())

    def _history(self, x: float, horizon: float, rng: np.random.Generator) -> Iterator[Any]:
        for year in range(math.floor(number("horizon", horizon, above=0)) + 1):
            kept, cover = self.decide(np.array([x]))
            share, priority, limit, _ = self.terms[cover[0]]
            retention = priority if limit else share if share < 1 else math.inf
            yield year, x, retention, 0.0
            if x < 0:
                return
            yield year, kept[0], retention, x - kept[0]
            x = self._year_end(kept, cover, rng)[0]

    def _dividends(self, start: float, rng: np.random.Generator, size: int) -> Floats:
        x, alive, paid, weight = np.full(size, start), np.arange(size), np.zeros(size), 1.0
        while (alive := alive[x[alive] >= 0]).size:
            kept, cover = self.decide(x[alive])
            paid[alive] += weight * (x[alive] - kept)
            x[alive] = self._year_end(kept, cover, rng)
            weight *= math.exp(-self.discount)
            if weight < _LEAST_WEIGHT:
                # Dropping paths at random, in place of further discounting, leaves no bias.
                alive = alive[rng.random(alive.size) < weight / _LEAST_WEIGHT]
                weight = _LEAST_WEIGHT
        return paid

    def _ruined(self, start: float, years: int, rng: np.random.Generator, size: int) -> Floats:
        x = np.full(size, start)
        for _ in range(years):
            x[x >= 0] = self._year_end(*self.decide(x[x >= 0]), rng)
        return (x < 0).astype(float)

    def _year_end(self, kept: Floats, cover: Any, rng: np.random.Generator) -> Floats:
        share, priority, limit, price = np.array(self.terms)[cover].T
        rates = np.full(kept.size, self.claim_rate)
        if (excess := self.dispersion - 1) > 0:
            rates = rng.gamma(rates / excess, excess)
        ends = np.append(0, rng.poisson(rates).cumsum())
        retained = np.zeros(kept.size)
        for first in range(0, ends[-1], _CLAIMS_AT_ONCE):
            counts = np.diff(np.clip(ends, first, first + _CLAIMS_AT_ONCE))
            owner = np.repeat(np.arange(kept.size), counts)
            claims = self.law.sample(rng, owner.size)
            ceded = np.clip(claims - priority[owner], 0, limit[owner])
            retained += share * np.bincount(owner, claims - ceded, kept.size)
        x = kept + self.premium - price - retained
        # To end with nothing is not ruin, and rounding must not make it so.
        return np.where(abs(x) < 1e-11 * (kept + self.premium), 0.0, x)
