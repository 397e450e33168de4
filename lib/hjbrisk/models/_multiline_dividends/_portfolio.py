"""All lines together: the premium, and the law of what one event costs the insurer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._treaties import net_premium
from hjbrisk.models._multiline_dividends._lines import Line, Sizes
from hjbrisk.models._multiline_dividends._transform import Transform, compound

__all__: list[str] = []

JUST_RUINED = 1.5
"""The weight of the first lattice point past x in P(Y > x).

The lattice's tail at x is the true tail's average over the next cell. This weight extrapolates
the next two averages back to x, and leaves a claim of exactly x harmless.
"""


def hit_rates(event_rates: Sequence[float], thinning: Sequence[Sequence[float]]) -> Floats:
    """The rate of events that hit exactly a given set of lines: one axis (missed, hit) a line."""
    rates = np.zeros((2,) * len(thinning[0]))
    for rate, chances in zip(event_rates, thinning, strict=True):
        split = np.array(rate)
        for chance in chances:
            split = np.multiply.outer(split, [1 - chance, chance])
        rates += split
    rates.flat[0] = 0
    return rates


@dataclass(frozen=True, eq=False)
class Portfolio:
    """The model in the solver's terms. A policy has shape (surplus, line, 2)."""

    lines: tuple[Line, ...]
    rates: Floats
    loading: float
    reinsurer_loading: float
    discount: float
    shared: bool

    @cached_property
    def line_rates(self) -> Floats:
        """The rate of claims on each line."""
        return np.array([self.rates.take(1, axis).sum() for axis in range(self.rates.ndim)])

    @cached_property
    def lone_rates(self) -> Floats:
        """The rate of events that hit a line and no other."""
        return self.rates[tuple(np.eye(self.rates.ndim, dtype=int))]

    @cached_property
    def joint_rates(self) -> Floats:
        """`rates` for the events that hit several lines."""
        return np.where(np.indices(self.rates.shape).sum(axis=0) > 1, self.rates, 0.0)

    @cached_property
    def expected(self) -> float:
        """Mean claims per unit of time, before reinsurance."""
        return float(self.line_rates @ [line.sizes.mean for line in self.lines])

    @cached_property
    def covered(self) -> list[int]:
        """The lines on which there is a choice to make."""
        choice = [line.treaty != "none" for line in self.lines] & (self.line_rates > 0)
        return np.flatnonzero(choice).tolist()

    @cached_property
    def finest_scale(self) -> float:
        """The smallest amount of money that matters: cheap cover makes retained claims small."""
        scale = min(line.sizes.mean for line in self.lines)
        if not self.covered:
            return scale
        return scale * min(1, 2 * (1 - self.loading / self.reinsurer_loading))

    def no_cover(self, count: int) -> Floats:
        return np.tile([line.no_cover for line in self.lines], (count, 1, 1))

    def off_zero(self, x: Floats) -> Floats:
        """A lattice of step x / cells needs x > 0; the equation is continuous from the right."""
        return np.maximum(x, 1e-7 * self.finest_scale)

    def premium(self, contracts: Sequence[Floats]) -> Floats:
        """The net premium rate, from one array of contracts for each line."""
        parts = zip(self.line_rates, self.lines, contracts, strict=True)
        retained = sum(rate * line.retained_mean(contract) for rate, line, contract in parts)
        return net_premium(self.expected, retained, self.loading, self.reinsurer_loading)

    def premium_of(self, policy: Floats) -> Floats:
        """The net premium rate at each surplus of a policy."""
        return self.premium(list(policy.swapaxes(0, 1))[: len(self.lines)])

    def ceiling(self, x: float) -> float:
        """Once V(x) is above this, waiting cannot beat paying at x or at any higher surplus."""
        part = np.array(x / len(self.lines))
        beyond = [line.sizes.mean - line.sizes.limited_mean(part) for line in self.lines]
        return float(self.loading * self.expected + self.line_rates @ beyond) / self.discount

    def outflow(self, x: Floats, policy: Floats, cells: int) -> tuple[Floats, Floats]:
        """(δ + λ)V(x) − λE V(x − Y) as weights on V(0), and on V − V(0) at x(1 − k / cells)."""
        at_zero, x = x == 0, self.off_zero(x)
        ruin, arrivals = np.zeros(len(x)), np.zeros((len(x), cells + 2))
        plain, sharp = [], []
        for j, line in enumerate(self.lines):
            mass, spread = line.lattice(policy[:, j], x / cells, cells + 2)
            plain.append(mass)
            sharp.append(_sharpened(mass, spread[:, :cells]))
            arrivals += self.lone_rates[j] * sharp[j]
            ruin += self.lone_rates[j] * line.exceeds(policy[:, j], x)
        if self.joint_rates.any():
            # Sharpening suits the continuous part of V. Its jump at 0 needs true probabilities.
            transform = Transform(cells + 2, padding=4)
            joint, sharp_joint = (
                transform.back(compound(self.joint_rates, [transform.forward(m) for m in masses]))
                for masses in (plain, sharp)
            )
            arrivals += sharp_joint
            ruin += self.joint_rates.sum() - joint.sum(axis=1) + JUST_RUINED * joint[:, -1]
        ruin[at_zero] = self._ruin_at_zero(policy[at_zero])
        weights = -arrivals[:, :cells]
        weights[:, 0] += self.discount + self.rates.sum()
        return self.discount + ruin, weights

    def drain(
        self, x: Floats, policy: Floats, cells: int, value: Callable[[Floats], Floats]
    ) -> Floats:
        """(δ + λ)V(x) − λE V(x − Y), which the premium times V′ must make up for."""
        source, weights = self.outflow(x, policy, cells)
        start = value(np.zeros(()))
        after = value(np.outer(x, 1 - np.arange(cells) / cells))
        return source * start + (weights * (after - start)).sum(axis=1)

    def _ruin_at_zero(self, policy: Floats) -> Floats:
        """The rate of events that leave the insurer anything at all to pay."""
        harmless = []
        for line, (retention, limit) in zip(self.lines, policy.transpose(1, 2, 0), strict=True):
            # With room to spare, as `off_zero` moves a little when a total is tabulated again.
            least = 0.0 if line.treaty == "proportional" else 2 * self.off_zero(np.zeros(1))
            harmless.append(1 - line.sizes.survival(np.where(retention <= least, limit, 0.0)))
        return self.rates.sum() - compound(self.rates, harmless)

    def merged(self, cells: int) -> "Portfolio":
        """The one-line portfolio whose claim is the event's total."""
        rate = float(self.rates.sum())
        transform = Transform(cells, padding=4)
        uncovered = np.array([np.inf, np.inf])
        step, middles = 1e-3 * self.finest_scale / cells, []
        tails: list[Floats] = []
        # The tail is put together from lattices that double in step, each used on its upper half.
        while not tails or (tails[-1][-1] > 1e-12 and len(tails) < 60):
            spectra = [
                transform.forward(
                    Line(line.sizes, "xl").lattice(uncovered, np.array(step), cells)[0]
                )
                for line in self.lines
            ]
            tail = 1 - np.cumsum(transform.back(compound(self.rates, spectra))) / rate
            used = slice(cells // 2 if tails else 0, None)
            middles.append(step * (np.arange(cells) + 0.5)[used])
            tails.append(np.where(tail > 1e-12, tail, 0.0)[used])
            step *= 2
        knots, heights = np.concatenate([[0.0], *middles]), np.concatenate([tails[0][:1], *tails])
        survival = PPoly.from_spline(make_interp_spline(knots, heights, k=1))
        mean = max(self.expected / rate, float(survival.integrate(0, knots[-1])))
        sizes = Sizes(survival.antiderivative(), _Tabulated(knots, heights), mean, np.empty(0))
        return replace(self, lines=(Line(sizes, self.lines[0].treaty),), rates=np.array([0, rate]))


@dataclass(frozen=True, eq=False)
class _Tabulated:
    knots: Floats
    heights: Floats

    def __call__(self, size: Floats) -> Floats:
        return np.interp(size, self.knots, self.heights, right=0.0)


def _sharpened(mass: Floats, spread: Floats) -> Floats:
    """Take the variance that the lattice added back out, cell by cell, by second differences."""
    at_points = (spread[:, :-1] + spread[:, 1:]) / 2
    at_points[:, [0, -1]] += spread[:, [0, -1]] / 2
    return mass - np.diff(np.pad(at_points, ((0, 0), (2, 3))), 2)
