"""Dependent lines as simulation and the residual see them, straight from the survival functions.

Nothing here reads a table or a lattice of the solver's, so a fault in those shows in the checks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.claims._treaties import Treaty

__all__: list[str] = []

_TOTAL_CELLS = 8192


@dataclass(frozen=True, eq=False)
class Events:
    """Classes of events, and the claims that they cause."""

    rates: Floats
    thinning: Floats
    laws: Sequence[ClaimLaw]

    def claims(self, rng: np.random.Generator, count: int) -> Floats:
        """One row for each line, with zero where the event misses it."""
        classes = rng.choice(len(self.rates), count, p=self.rates / self.rates.sum())
        hit = rng.random((len(self.laws), count)) < self.thinning.T[:, classes]
        claims = np.zeros(hit.shape)
        for row, law, hits in zip(claims, self.laws, hit, strict=True):
            row[hits] = law.sample(rng, int(hits.sum()))
        return claims


class Trapezoids:
    """A survival function, joined by straight lines between many sizes."""

    def __init__(self, sizes: Floats, heights: Floats, mean: float) -> None:
        self.sizes, self.heights, self.mean = sizes, heights, mean
        self.areas = cumulative_trapezoid(heights, sizes, initial=0)

    @classmethod
    def of(cls, law: ClaimLaw) -> "Trapezoids":
        spread = law.mean * np.geomspace(1e-9, 1e9, 30_000)
        sizes = np.unique(np.concatenate([[0], spread, law.atoms, law.atoms * (1 - 1e-13)]))
        return cls(sizes, law.survival(sizes), law.mean)

    def limited_mean(self, limit: Floats) -> Floats:
        """E[min(Z, limit)]."""
        inside = np.minimum(limit, self.sizes[-1])
        last = self.sizes.searchsorted(inside, "right") - 1
        height = (self.heights[last] + np.interp(inside, self.sizes, self.heights)) / 2
        area = self.areas[last] + (inside - self.sizes[last]) * height
        return np.where(limit == np.inf, self.mean, area)


class Business:
    """Events under treaties. A policy has the axes (case, line, retention or limit).

    With `on_total` there is one line, whose claim is the sum of an event's claims.
    """

    def __init__(
        self,
        events: Events,
        treaties: Sequence[Treaty],
        on_total: bool,
        loading: float,
        reinsurer_loading: float,
    ) -> None:
        self.events, self.on_total, self.reinsurer_loading = events, on_total, reinsurer_loading
        self.treaties = treaties[:1] if on_total else treaties
        self.thinning, self.laws = events.thinning, [Trapezoids.of(law) for law in events.laws]
        expected = float(events.rates @ self.thinning @ [law.mean for law in self.laws])
        self.gross = (1 + loading) * expected
        if on_total:
            self.laws = [self._total(expected / events.rates.sum())]
            self.thinning = np.ones((len(events.rates), 1))

    def premium(self, policy: Floats) -> Floats:
        """The gross premium rate, less the loaded mean of what the reinsurer pays."""
        kept = self._kept(policy, np.full(1, np.inf))
        ceded = [law.mean - part[:, 0] for law, part in zip(self.laws, kept, strict=True)]
        rates = self.events.rates @ self.thinning
        return self.gross - (1 + self.reinsurer_loading) * (rates @ ceded)

    def tails(self, policy: Floats, step: float, count: int) -> Floats:
        """The rate of events that cost more than y, averaged over each of `count` steps in y."""
        return self._summed(self._kept(policy, step * np.arange(count + 1.0)), step)

    def _kept(self, policy: Floats, cap: Floats) -> list[Floats]:
        """For each line, the mean of the retained claim if it is capped: axes (case, cap)."""
        means = []
        for j, (law, treaty) in enumerate(zip(self.laws, self.treaties, strict=True)):
            retention, limit = policy[:, j, :1], policy[:, j, 1:]
            share, priority = (retention, np.inf) if treaty.is_share else (np.ones(1), retention)
            reach = cap / np.maximum(share, 1e-100)
            mean = law.limited_mean(np.minimum(reach, priority))
            if treaty.has_limit:
                top = law.limited_mean(np.maximum(reach, priority) + limit)
                mean += top - law.limited_mean(priority + limit)
            means.append(share * mean)
        return means

    def _summed(self, capped_means: Sequence[Floats], step: float) -> Floats:
        """`tails`, from the transform Σₖ λₖ Πⱼ (1 − pₖⱼ + pₖⱼ φⱼ), padded so that nothing wraps."""
        count = capped_means[0].shape[-1] - 1
        size = fft.next_fast_len(count * np.count_nonzero(self.thinning, axis=1).max(), real=True)
        masses = [-np.diff(np.diff(mean) / step, prepend=1) for mean in capped_means]
        transforms, total = [fft.rfft(mass, size) for mass in masses], np.zeros(1)
        for rate, chances in zip(self.events.rates, self.thinning, strict=True):
            factors = [1 - p + p * phi for p, phi in zip(chances, transforms, strict=True)]
            total = total + rate * np.prod(factors, axis=0)
        return self.events.rates.sum() - fft.irfft(total, size)[..., :count].cumsum(axis=-1)

    def _total(self, mean: float) -> Trapezoids:
        """The law of an event's total, from lattices that each reach four times as far."""
        sizes, tails, cells = [np.zeros(1)], [], np.arange(_TOTAL_CELLS + 1)
        for step in mean / _TOTAL_CELLS * 4.0 ** np.arange(-7, 14):
            new = (middles := step * (cells[1:] - 0.5)) > sizes[-1][-1]
            sizes.append(middles[new])
            tails.append(self._summed([z.limited_mean(step * cells) for z in self.laws], step)[new])
        heights = np.concatenate([tails[0][:1], *tails]) / self.events.rates.sum()
        return Trapezoids(np.concatenate(sizes), np.where(heights > 1e-12, heights, 0.0), mean)
