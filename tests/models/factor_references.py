"""Factor models with seasons and thresholds, each with a value that owes nothing to the library.

A parameter given as a pair has its first value out of season and its second in season.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, interpolate, linalg, stats

import hjbrisk as hr


class ByDensity(stats.rv_continuous):
    """The gamma law of shape 2."""

    def _pdf(self, x):
        return x * np.exp(-x)


@dataclass(frozen=True)
class Claims:
    """A law as the model is `given` it, and the facts from which a reference prices it."""

    given: Any
    survival: Callable
    mean: float
    second_moment: float
    corners: Any = ()

    @classmethod
    def like(cls, law, given=None, corners=()):
        return cls(law if given is None else given, law.sf, law.mean(), law.moment(2), corners)

    def least_cost(self, case, aversion, loading):
        """inf Ψ at a claim rate of 1, by trying thousands of retentions."""
        points, weights = np.polynomial.legendre.leggauss(3)
        b = np.union1d([0, *self.corners], np.geomspace(1e-7 * self.mean, 60 / aversion, 1_500))
        b = b[b <= 60 / aversion]
        for _ in range(2):
            z = b[:-1, None] + np.outer(np.diff(b), points + 1) / 2
            masses = self.survival(z) * np.outer(np.diff(b), weights) / 2
            kept, squared, felt = (
                np.append(0, (masses * weight).sum(axis=1).cumsum())
                for weight in (1, 2 * z, np.exp(aversion * z))
            )
            ceded = np.maximum(self.mean - kept, 0)
            prices = {
                "expected_value": (1 + loading) * ceded,
                "variance": ceded + loading * (self.second_moment - squared - 2 * b * ceded),
                "own": case.tariff(loading, b),
            }
            costs = prices[case.principle] + felt
            near = b[max(costs.argmin() - 1, 0) : costs.argmin() + 2]
            b = np.union1d(b, np.linspace(near[0], near[-1], 200))
        return costs.min()


EXPONENTIAL = Claims.like(stats.expon())


@dataclass(frozen=True, kw_only=True)
class Seasonal:
    """A season of `length` years begins at `start` in every `period`."""

    horizon: float = 5
    start: float = 8 / 12
    length: float = 1 / 12
    period: float = 1
    claims: Claims = EXPONENTIAL
    principle: str = "expected_value"
    risk_aversion: float = 0.1
    interest: float = 0
    loading: Any = 0.3
    premium: Any = 2
    rate: Any = 1

    def at(self, t, name):
        value = getattr(self, name)
        in_season = (t - self.start) % self.period < self.length
        return np.where(in_season, value[1], value[0]) if np.ndim(value) else value

    def spells(self):
        """The stretches of time within which nothing changes, from the last to the first."""
        starts = self.start + self.period * np.arange(-1, self.horizon / self.period + 1)
        edges = np.unique(np.clip([*starts, *(starts + self.length)], 0, self.horizon))
        return itertools.pairwise(edges[::-1])

    def tariff(self, loading, b):
        return (1 + loading) * self.claims.mean / (1 + b / self.claims.mean) ** 2

    def own_price(self, t, y, b):
        return self.claim_rate(t, y) * self.tariff(self.at(t, "loading"), b)

    def model(self, **changes):
        own = self.principle == "own"
        parameters = {
            "premium": lambda t, y: self.at(t, "premium"),
            "horizon": self.horizon,
            "risk_aversion": self.risk_aversion,
            "reinsurer_loading": None if own else self.loading,
            "interest": self.interest,
            "principle": self.own_price if own else self.principle,
            "claim_rate": self.claim_rate,
            "claims": self.claims.given,
            "factor_drift": self.drift,
            "factor_volatility": self.volatility,
        }
        return hr.FactorExcessOfLoss(**parameters | changes)


@dataclass(frozen=True, kw_only=True)
class Riccati(Seasonal):
    """The claim rate is linear in a square-root factor, or quadratic in a Gaussian one.

    Then log φ is too, and its coefficients solve ordinary differential equations.
    """

    square_root: bool = False
    growth: float = 0.2
    speed: Any = 1
    level: Any = 1
    noise: Any = 0.5

    def claim_rate(self, t, y):
        return self.at(t, "rate") * (1 + self.growth * (y if self.square_root else y * y))

    def drift(self, t, y):
        return self.at(t, "speed") * (self.at(t, "level") - y)

    def volatility(self, t, y):
        return self.at(t, "noise") * (np.sqrt(y) if self.square_root else 1)

    def log_phi(self, y):
        """At time 0. It is infinite if the equations blow up."""
        times = np.linspace(0, self.horizon, 25 if self.interest else 2)
        least = partial(self.claims.least_cost, self)
        costs = {
            loading: interpolate.CubicSpline(
                times, [least(self._aversion(t), loading) for t in times]
            )
            for loading in np.ravel(self.loading)
        }
        terms = np.zeros(3)
        for later, earlier in self.spells():
            now = partial(self.at, (later + earlier) / 2)
            slopes = partial(self._slopes, now, costs[float(now("loading"))])
            run = integrate.solve_ivp(
                slopes, (later, earlier), terms, "DOP853", rtol=1e-10, atol=1e-11
            )
            if not run.success:
                return np.full_like(y, math.inf)
            terms = run.y[:, -1]
        return np.polynomial.polynomial.polyval(y, terms)

    def _aversion(self, t):
        return self.risk_aversion * math.exp(self.interest * (self.horizon - t))

    def _slopes(self, now, cost, t, terms):
        _, b, c = terms
        speed, pull, variance = now("speed"), now("speed") * now("level"), now("noise") ** 2
        claims = self._aversion(t) * now("rate") * cost(t)
        constant = claims - self._aversion(t) * now("premium") + pull * b
        if self.square_root:
            return [-constant, speed * b - variance * b * b / 2 - self.growth * claims, 0]
        return [
            -constant - variance * (c + b * b / 2),
            speed * b - 2 * pull * c - 2 * variance * b * c,
            2 * speed * c - 2 * variance * c * c - self.growth * claims,
        ]


@dataclass(frozen=True, kw_only=True)
class Banded(Seasonal):
    """Inside a `band` of levels the factor has an extra `push` and noise, and claims are worse.

    There is no interest. The reference is a chain with nodes on the band's edges, whose generator
    is diagonalised, so that time is exact. It is extrapolated from two meshes.
    """

    band: tuple = (1.2, 9)
    speed: float = 1
    noise: float = 0.5
    push: float = 0
    louder: float = 1
    more_often: Any = 1
    worse_claims: Claims | None = None

    def inside(self, y):
        return (y > self.band[0]) & (y < self.band[1])

    def claim_rate(self, t, y):
        return self.at(t, "rate") * np.where(self.inside(y), self.at(t, "more_often"), 1)

    def drift(self, t, y):
        return self.speed * (1 - y) + self.push * self.inside(y)

    def volatility(self, t, y):
        return self.noise * np.where(self.inside(y), self.louder, 1)

    def model(self, **changes):
        if worse := self.worse_claims:
            changes["claims"] = lambda y: (worse if self.inside(y) else self.claims).given
        return super().model(**changes)

    def log_phi(self, y):
        """At time 0."""
        spread = self.noise / math.sqrt(2 * self.speed)
        reach = 8 * spread * max(self.louder, 1) + abs(self.push) / self.speed
        knots = np.union1d(np.clip([-math.inf, *self.band, math.inf], 1 - reach, 1 + reach), y)
        parts = np.ceil(np.diff(knots) / spread * 12).clip(4).astype(int)
        logs = []
        for finer in 1, 2:
            index = np.append(0, np.cumsum(finer * parts))
            nodes = np.interp(np.arange(index[-1] + 1), index, knots)
            logs.append(np.log(self._phi(nodes)[index[np.searchsorted(knots, y)]]))
        return (4 * logs[1] - logs[0]) / 3

    def _phi(self, nodes):
        y, h = (nodes[:-1] + nodes[1:]) / 2, np.diff(nodes)
        variance = self.volatility(0, y) ** 2
        rises = 2 * self.drift(0, y) / variance * h
        potential = np.exp((logs := rises.cumsum() - rises / 2) - logs.max())
        masses, flows = 2 * potential / variance * h, potential / h

        def at_nodes(cells):
            return np.convolve(cells, [0.5, 0.5])

        root, known = np.sqrt(at_nodes(masses)), {}
        scaled = root
        for later, earlier in self.spells():
            t = (later + earlier) / 2
            if (key := (t - self.start) % self.period < self.length) not in known:
                usual, worse = (
                    law.least_cost(self, self.risk_aversion, self.at(t, "loading"))
                    for law in (self.claims, self.worse_claims or self.claims)
                )
                claims = self.claim_rate(t, y) * np.where(self.inside(y), worse, usual)
                g = self.risk_aversion * (claims - self.at(t, "premium"))
                diagonal = at_nodes(g * masses - 2 * flows) / root**2
                known[key] = linalg.eigh_tridiagonal(diagonal, flows / root[:-1] / root[1:])
            values, vectors = known[key]
            scaled = vectors @ (np.exp(values * (later - earlier)) * (scaled @ vectors))
        return scaled / root
