"""The surplus from one renewal to the next, with every claim drawn."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, integer, number
from hjbrisk.claims._covers import Terms
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.simulation._estimate import Sampler
from hjbrisk.simulation._loop import Paths, follow
from hjbrisk.simulation._path import SamplePath, recorded
from hjbrisk.simulation._process import Process

__all__: list[str] = []

_CLAIMS_AT_ONCE = 1_000_000
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True, kw_only=True)
class YearlySurplus(Process):
    """`decide` maps surpluses to the amounts kept and the positions of their covers in `terms`."""

    claim_rate: float
    dispersion: float
    law: ClaimLaw
    premium: float
    discount: float
    terms: Sequence[Terms]
    decide: Callable[[Floats], tuple[Floats, Any]]

    def sampler(self, x: float, paths: int) -> Sampler:
        return partial(self._dividends, number("x", x))

    def ruin_sampler(self, x: float, years: int) -> Sampler:
        return partial(self._ruined, number("x", x), integer("years", years, at_least=1))

    def history(self, x: float, horizon: float, rng: np.random.Generator) -> SamplePath:
        return recorded(self._rows(number("x", x, at_least=0), horizon, rng), "dividends")

    def _rows(self, x: float, horizon: float, rng: np.random.Generator) -> Iterator[Any]:
        paid = 0.0
        for year in range(math.floor(horizon) + 1):
            kept, cover = self.decide(np.array([x]))
            share, priority, limit, _ = self.terms[cover[0]]
            retention = priority if limit else share if share < 1 else math.inf
            yield year, x, retention, paid
            if x < 0:
                return
            paid += x - kept[0]
            yield year, kept[0], retention, paid
            x = self._year_end(kept, cover, rng)[0]

    def _dividends(self, start: float, rng: np.random.Generator, size: int) -> Floats:
        paths = Paths(size, x=start, weight=1.0)
        paths.keep(paths.x >= 0)
        return follow(self._year, paths, rng)

    def _year(self, paths: Paths, rng: np.random.Generator) -> None:
        kept, cover = self.decide(paths.x)
        paths.total += paths.weight * (paths.x - kept)
        paths.x = self._year_end(kept, cover, rng)
        paths.weight *= math.exp(-self.discount)
        if paths.weight[0] < _LEAST_WEIGHT:
            paths.roulette(paths.weight / _LEAST_WEIGHT, rng)
        paths.keep(paths.x >= 0)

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
