"""Where the factor goes: the interval on which the backward equation must be solved."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg.lapack import dgtsv
from scipy.optimize import brentq
from scipy.special import exprel

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._functions import UserFunction
from hjbrisk.models._factor_excess_of_loss._backward import Surface
from hjbrisk.models._factor_excess_of_loss._parameters import Portfolio
from hjbrisk.models._factor_excess_of_loss._survey import Survey, seasons
from hjbrisk.numerics._mesh import subdivide

__all__: list[str] = []

_OUTWARDS = (-1, 1)


@dataclass(frozen=True)
class Visits:
    """The chance that the factor gets as far as each level, and that it leaves by either end."""

    levels: Floats
    chance: Floats
    leaks: Floats

    def weight(self, levels: Floats) -> Floats:
        """How much an error at each level matters: less only where the factor very seldom goes."""
        return np.clip(100 * np.interp(levels, self.levels, self.chance), 1e-4, 1.0)


class Domain:
    """An interval of levels around a `window` of starting points. Side 0 is below, 1 above.

    It never grows past a wall: a level beyond which the model is undefined, or which the factor
    cannot cross, as a square-root process cannot cross zero.
    """

    def __init__(self, portfolio: Portfolio, low: float, high: float, padded: bool) -> None:
        self.portfolio = portfolio
        portfolio.check(low)
        portfolio.check(high)
        starts = np.array([low, (low + high) / 2, high])
        self._follow(seasons(portfolio, np.unique(starts)))
        self.spread = min(self._spread(y) for y in np.unique(starts))
        self.spread = max(self.spread, 1e-3 * (high - low))
        self.ends = [low, high]
        self.walls: dict[int, ValueError | None] = {}
        for side in (0, 1) if padded else ():
            self.extend(side, self.spread)
        self.window = (self.ends[0], self.ends[1])

    def survey(self, rule: UserFunction | None) -> Survey:
        """Scan the functions on the interval, and from now on heed the seasons that are found."""
        survey = Survey.of(self.portfolio, rule, self.mesh(33))
        self._follow(survey.seasons)
        return survey

    def mesh(self, count: int) -> Floats:
        """Levels that are evenly spaced near the window and thin out far from it."""
        centre = sum(self.window) / 2
        scale = self.window[1] - centre + 2 * self.spread
        low, high = np.arcsinh((np.array(self.ends) - centre) / scale)
        levels = centre + scale * np.sinh(np.linspace(low, high, count))
        levels[[0, -1]] = self.ends
        return levels

    def margin(self, side: int) -> float:
        return max(abs(self.ends[side] - self.window[side]), self.spread)

    def extend(self, side: int, distance: float) -> None:
        """Move one end outwards, as far as a wall allows."""
        if side in self.walls:
            return
        # In stages, since a formula can fail on a stretch and make sense again beyond it.
        for _ in range(4):
            inside = self.ends[side]
            outside = inside + _OUTWARDS[side] * distance / 4
            if self._blocked(side, outside):
                break
            self.ends[side] = outside
        else:
            return
        for _ in range(50):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if self._blocked(side, middle) else (middle, outside)
        self.ends[side] = inside

    def widen(self, visits: Visits, leak: float, growth: float) -> bool:
        """Extend each end that leaks; False if neither does."""
        leaky = [side for side in (0, 1) if visits.leaks[side] > leak]
        for side in leaky:
            if error := self.walls.get(side):
                raise ValueError(f"{error}; the factor can get there from {self}") from error
            self.extend(side, growth * self.margin(side))
        return bool(leaky)

    def fit(self, leak: float) -> None:
        """Become about the shortest interval that the factor leaves with a chance below `leak`."""
        for side in 0, 1:
            self.extend(side, 7 * self.spread)
        for _ in range(60):
            visits = self.visits()
            if not self.widen(visits, leak / 10, growth=1.0):
                break
        else:
            raise ConvergenceError(f"the factor seems to explode when it starts from {self}")
        reached = np.flatnonzero(visits.chance > leak / 100)
        for side, index in enumerate((reached[0] - 2, reached[-1] + 2)):
            if 0 < index < len(visits.levels) - 1:
                self.ends[side] = float(visits.levels[index])
                self.walls.pop(side, None)

    def visits(self, surface: Surface | None = None) -> Visits:
        """Follow a Markov chain that mimics the factor, from both ends of the window.

        With a `surface` the drift gains σ²w_y, which weights paths as the value function does.
        """
        portfolio, times, levels = self.portfolio, self.times, self.mesh(201)
        if surface:
            # Its nodes crowd round narrow features, which a coarser chain would misjudge.
            levels = np.union1d(levels[::4], surface.nodes)
            levels = levels[np.diff(levels, prepend=-np.inf) > 1e-9 * self.spread]
            levels = subdivide(levels, -(-200 // len(levels)))
        drift = portfolio.drift(times[:, None], levels)
        variance = portfolio.variance(times[:, None], levels)
        if surface:
            slopes = np.gradient(surface.on_grid(times, levels), levels, axis=1)
            drift = drift + variance * slopes
        gaps = np.pad(np.diff(levels), 1, mode="edge")
        below, above = gaps[:-1], gaps[1:]
        variance = np.maximum(variance, np.maximum(drift * above, -drift * below))
        step = portfolio.horizon * self.shares[:, None] / (below + above)
        up = step * (variance + drift * below) / above
        down = step * (variance - drift * above) / below
        for side, outward in enumerate((down[:, 0], up[:, -1])):
            if side in self.walls and self._is_closed(side, self.ends[side]):
                outward[:] = 0.0
        start = np.zeros(len(levels))
        start[np.minimum(np.searchsorted(levels, self.window), len(levels) - 1)] = 1.0
        masses = np.empty_like(up)
        mass = start
        for i, share in enumerate(self.shares):
            # The value is wanted at later times too, so paths keep setting out.
            mass = dgtsv(-up[i, :-1], 1 + up[i] + down[i], -down[i, 1:], mass + start * share)[3]
            masses[i] = mass
        leaks = np.array([masses[:, 0] @ down[:, 0], masses[:, -1] @ up[:, -1]])
        lower = masses.cumsum(axis=1).max(axis=0) + leaks[0]
        higher = masses[:, ::-1].cumsum(axis=1).max(axis=0)[::-1] + leaks[1]
        return Visits(levels, np.minimum(np.minimum(lower, higher), 1.0), leaks)

    def reversion(self, y: float, step: float) -> float:
        """The rate at which the drift pulls the factor back near y; negative if it pushes away."""
        rates = []
        for ends in (y + step, y + 2 * step), (y - step, y - 2 * step):
            with suppress(ValueError):
                drift = self.portfolio.drift(self.times[:, None], np.array(ends))
                rates.append(float(self.shares @ np.diff(drift)[:, 0]) / (ends[0] - ends[1]))
        # The weaker side counts, since a jump in the drift would look like a very strong pull.
        return min(rates, key=abs, default=0.0)

    def __str__(self) -> str:
        low, high = self.window
        return f"y = {low:.4g}" if low == high else f"y between {low:.4g} and {high:.4g}"

    def _follow(self, edges: Floats) -> None:
        """Choose `times`, each standing for a `share` of the horizon, that miss no season."""
        cuts = subdivide(
            edges, np.ceil(100 * np.diff(edges) / edges[-1] - 1e-6).astype(int).clip(2)
        )
        self.times, self.shares = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts) / edges[-1]

    def _blocked(self, side: int, y: float) -> bool:
        try:
            self.portfolio.check(y)
        except ValueError as error:
            # The first fault is kept, as its numbers are clearer than those just past the wall.
            self.walls[side] = self.walls.get(side) or error
            return True
        times = self.times
        here, there = (self.portfolio.volatility(times, at) for at in (self.ends[side], y))
        if not here.any() or (here * there > 0).any():
            return False
        # The noise dies out on the way: at y itself, or where it changes sign.
        loudest = times[abs(here).argmax()]
        silent = brentq(
            partial(self.portfolio.volatility, loudest), self.ends[side], y, xtol=1e-9 * self.spread
        )
        if self._is_closed(side, silent):
            self.walls.setdefault(side, None)
            return True
        return False

    def _is_closed(self, side: int, y: float) -> bool:
        """Whether the factor has, at this level, neither noise nor an outward drift."""
        horizon, times = self.portfolio.horizon, self.times
        noise = abs(self.portfolio.volatility(times, y)).max() * math.sqrt(horizon)
        push = (_OUTWARDS[side] * self.portfolio.drift(times, y)).max() * horizon
        return bool(max(noise, push) < 1e-4 * self.spread)

    def _spread(self, y: float) -> float:
        """Roughly the factor's standard deviation at the horizon: the solver's unit of length."""
        portfolio, horizon = self.portfolio, self.portfolio.horizon
        noise = math.sqrt(horizon * self.shares @ portfolio.variance(self.times, y))
        travel = horizon * float(self.shares @ abs(portfolio.drift(self.times, y)))
        still = 1e-6 * abs(y) if y else 0.0 if noise or travel else 1e-6
        step = 1e-3 * max(noise, travel, still)
        pull = horizon * max(self.reversion(y, step), 0.0)
        return max(noise * math.sqrt(exprel(-2 * pull)), travel / (1 + pull) / 20, still)
