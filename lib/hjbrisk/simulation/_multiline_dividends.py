"""A band strategy for several lines, simulated from one event to the next.

Between events the surplus climbs at the net premium rate, which depends on the surplus through
the retentions. The time it takes to climb is tabulated once, so there are no time steps.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hjbrisk.basics._checks import Floats, invalid, number
from hjbrisk.claims._direct import Business
from hjbrisk.simulation._estimate import Sampler
from hjbrisk.simulation._loop import Indices, Paths, follow
from hjbrisk.simulation._path import SamplePath, jump_times
from hjbrisk.simulation._process import Process

__all__: list[str] = []

_CLOCK_POINTS = 5001
_MOST_CLOCK_POINTS = 300_000
_DISCOUNTED_FOR = 4.0
"""After this many multiples of 1/δ, discounting is replaced by killing the path at rate δ.

The mean is the same, so every path ends and no horizon biases the estimate.
"""
_MOST_PATH_EVENTS = 1_000_000


class BandSurplus(Process):
    """The surplus under a strategy. `contracts(x)` has shape (surplus, line, 2)."""

    def __init__(
        self,
        business: Business,
        contracts: Callable[[Floats], Floats],
        bands: Sequence[tuple[float, float]],
        discount: float,
    ) -> None:
        self.events, self.treaties = business.events, business.treaties
        self.on_total, self.contracts, self.discount = business.on_total, contracts, discount
        self.barriers, self.resumes = np.array(bands).T

        def premium(x: Floats) -> Floats:
            rates = business.premium(contracts(x))
            if rates.min() <= 1e-12 * business.gross:
                name = f"the net premium rate at surplus {x[rates.argmin()]:.6g}"
                raise invalid(name, float(rates.min()), "be positive: the strategy cedes too much")
            return rates

        fractions = np.append(np.linspace(0, 1, _CLOCK_POINTS), np.geomspace(1e-7, 1, 2000))
        levels = np.unique([*self.barriers[-1] * fractions, *self.barriers, *self.resumes[:-1]])
        self.payout = premium(self.barriers)
        self.levels, self.clock = _clock(premium, levels)
        self.barrier_clock = np.interp(self.barriers, self.levels, self.clock)

    def sampler(self, x: float, paths: int) -> Sampler:
        return partial(self._dividends, number("x", x, at_least=0))

    def settle(self, x: Floats) -> tuple[Floats, Indices]:
        """Pay any lump sum due. Returns the surplus left, and the number of the barrier ahead."""
        band = np.searchsorted(self.resumes, x)
        return np.minimum(x, self.barriers[band]), band

    def climb(self, x: Floats, band: Indices, wait: Floats) -> tuple[Floats, Floats]:
        """The surplus after `wait` without an event, and the time spent below the barrier."""
        start = np.interp(x, self.levels, self.clock)
        below = np.clip(self.barrier_clock.take(band) - start, 0, wait)
        reached = np.interp(start + below, self.clock, self.levels)
        return np.where(below < wait, self.barriers[band], reached), below

    def strike(self, x: Floats, claims: Floats) -> Floats:
        """The surplus after an event; negative means ruin."""
        contracts, kept = self.contracts(x), np.zeros(len(x))
        for j, claim in enumerate([claims.sum(axis=0)] if self.on_total else claims):
            kept += self.treaties[j].retained(claim, *contracts[:, j].T)
        # Priorities that add up to the surplus leave exactly nothing, whatever the rounding.
        return np.where(kept <= x * (1 + 1e-9), np.maximum(x - kept, 0), x - kept)

    def history(self, x: float, horizon: float, rng: np.random.Generator) -> SamplePath:
        times = jump_times(float(self.events.rates.sum()), horizon, _MOST_PATH_EVENTS, rng)
        claims = self.events.claims(rng, len(times))
        now, paid, surplus = 0.0, 0.0, np.array([number("x", x, at_least=0)])
        rows = [(now, surplus[0], paid)]
        for index, then in enumerate([*times, horizon]):
            left, band = self.settle(surplus)
            if left[0] < surplus[0]:
                paid += surplus[0] - left[0]
                rows.append((now, left[0], paid))
            surplus, below = self.climb(left, band, np.array([then - now]))
            if below[0] < then - now:
                rows.append((now + below[0], surplus[0], paid))
                paid += self.payout[band[0]] * (then - now - below[0])
            now = then
            rows.append((now, surplus[0], paid))
            if index == len(times):
                break
            surplus = self.strike(surplus, claims[:, index, None])
            rows.append((now, surplus[0], paid))
            if surplus[0] < 0:
                break
        time, level, dividends = np.array(rows).T
        chosen = self.contracts(self.settle(np.maximum(level, 0))[0])[..., 0].T
        retention = np.broadcast_to(chosen, (len(claims), len(time))).copy()
        return SamplePath(time=time, surplus=level, retention=retention, dividends=dividends)

    def _dividends(self, start: float, rng: np.random.Generator, size: int) -> Floats:
        discount, switch = self.discount, _DISCOUNTED_FOR / self.discount
        stock = np.empty((len(self.events.laws), 0))

        def annuity(time: Floats) -> Floats:
            early = np.minimum(time, switch)
            late = (time - early) * np.exp(-_DISCOUNTED_FOR)
            return late - np.expm1(-discount * early) / discount

        def event(paths: Paths, rng: np.random.Generator) -> None:
            nonlocal stock
            if stock.shape[1] < len(paths):
                stock = self.events.claims(rng, 8 * size)
            claims, stock = stock[:, : len(paths)], stock[:, len(paths) :]
            now, wait = paths.t, rng.exponential(1 / self.events.rates.sum(), len(paths))
            then = np.minimum(now + wait, paths.end)
            left, band = self.settle(paths.x)
            lump = (paths.x - left) * np.exp(-discount * np.minimum(now, switch))
            x, below = self.climb(left, band, then - now)
            paths.total += lump + self.payout[band] * (annuity(then) - annuity(now + below))
            paths.x, paths.t = self.strike(x, claims), then
            paths.keep((paths.x >= 0) & (then < paths.end))

        end = switch + rng.exponential(1 / discount, size)
        return follow(event, Paths(size, x=start, t=0.0, end=end), rng)


def _clock(premium: Callable[[Floats], Floats], levels: Floats) -> tuple[Floats, Floats]:
    """Levels, and the time to climb to each. Cells are halved where the premium is not smooth."""
    left, right, starts, times = levels[:-1], levels[1:], [levels[-1:]], [np.zeros(1)]
    while left.size:
        middle = (left + right) / 2
        # Zero itself is left at once, so the first cell is read just above it.
        places = np.concatenate([np.maximum(left, 1e-3 * right), middle, right])
        paces = 1 / premium(places).reshape(3, -1)
        bent = abs(paces[0] + paces[2] - 2 * paces[1]) > 1e-3 * paces[1]
        bent &= right - left > 1e-10 * levels[-1]
        starts.append(left[~bent])
        times.append(((right - left) * paces[1])[~bent])
        left, right = np.append(left[bent], middle[bent]), np.append(middle[bent], right[bent])
        if left.size + sum(map(len, starts)) > _MOST_CLOCK_POINTS:
            raise ValueError("the strategy changes too often with the surplus to be followed")
    order = np.argsort(np.concatenate(starts))
    spent = np.concatenate(times)[order]
    return np.concatenate(starts)[order], np.cumsum(spent) - spent
