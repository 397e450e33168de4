"""The law of S, the total of a year's retained claims, by the fast Fourier transform."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._covers import Cover, terms_of
from hjbrisk.models._yearly_renewal._parameters import Parameters

__all__: list[str] = []

_DEVIATIONS = 8
"""The left tail of S is thinner than a normal one, and is dropped this far out."""
_DAMPING = 18
"""Mass that wraps round the transform's circle is weakened by e to this power."""


@dataclass(frozen=True)
class Tabulated:
    """S on a lattice. `exact` is the mass that lies on it, and `spread` was moved onto it."""

    step: float
    sizes: Floats
    exact: Floats
    spread: Floats

    def blurred(self) -> "Tabulated":
        """As if no mass lay exactly on the lattice."""
        return replace(self, exact=0 * self.exact, spread=self.exact + self.spread)

    def distance(self, coarser: "Tabulated") -> float:
        """The largest gap between the two distribution functions."""
        return float(abs(self.cdf(self.sizes[:-2]) - coarser.cdf(self.sizes[:-2])).max(initial=0))

    def cdf(self, s: Floats) -> Floats:
        """P(S ≤ s)."""
        rounding = 1e-7 * self.step
        steps = np.append(0, self.exact.cumsum())[np.searchsorted(self.sizes, s + rounding)]
        halves = np.append(0, (self.spread.cumsum() - self.spread / 2)[1:])
        return steps + np.interp(s, self.sizes, halves)

    def surplus_left(self, s: Floats) -> Floats:
        """E[(s − S)⁺]."""
        areas = (self.exact + self.spread).cumsum()[:-1] * self.step
        return np.interp(s, self.sizes, np.append(0, areas.cumsum()))


class Total:
    """S under one cover. It is negligible below `lowest`, so that tables can start there."""

    def __init__(self, model: Parameters, cover: Cover) -> None:
        self.model, self.terms = model, terms_of(cover)
        self.income = model.premium - self.terms.price
        self.atoms, self.weights = self.terms.atoms(model._law)
        # Capping the claims lowers S and gives it a variance. Take the cap that says most.
        caps = model._law.mean * 2.0 ** np.arange(-20, 30, 0.25)
        means = self.terms.limited_mean(model._law, caps)
        squares = np.cumsum(2 * caps * np.maximum(np.diff(means, prepend=0), 0))
        variances = model.claim_rate * (squares + (model.dispersion - 1) * means**2)
        reach = _DEVIATIONS * np.sqrt(variances)
        best = np.argmax(model.claim_rate * means - reach)
        self.lowest = max(float(model.claim_rate * means[best] - reach[best]), 0.0)
        self._narrowest = min(self.lowest, float(reach[best]))

    def width(self, highest: float) -> float:
        """The length of a table up to `highest`. A shorter one could not be damped safely."""
        return max(highest - self.lowest, self._narrowest)

    def on_lattice(self, step: float) -> Floats:
        """The weights of the atoms of a retained claim, or zero for those off the lattice."""
        places = self.atoms / step
        return self.weights * (abs(places - places.round()) < 1e-7)

    def log_chance_on(self, step: float) -> float:
        """log P(every retained claim of the year lies on the lattice)."""
        return self.model._log_pgf(self.on_lattice(step).sum())

    def tabulate(self, highest: float, step: float) -> Tabulated:
        """Each claim is shared between the two nearest lattice points, so that its mean is kept."""
        blur = _DEVIATIONS * math.sqrt(self.model.claim_rate) / 2
        first = max(math.floor(self.lowest / step - blur), 0)
        count = math.ceil((self.lowest + self.width(highest)) / step) - first + 2
        # A longer claim takes S beyond the table, and so is left out.
        limited = self.terms.limited_mean(self.model._law, step * np.arange(count + 1))
        total = self._compound(-np.diff(np.diff(limited) / step, prepend=1), first)
        exact = np.zeros(count)
        if self.log_chance_on(step) > -30:
            places = np.minimum(self.atoms / step, count).round().astype(int)
            exact = self._compound(np.bincount(places, self.on_lattice(step), count)[:count], first)
        sizes = step * np.arange(first, first + count, dtype=float)
        return Tabulated(step, sizes, exact, total - exact)

    def quantile(self, level: Floats) -> Floats:
        """The least s with P(S ≤ s) ≥ level."""
        cells = int(np.clip(2**12 * math.sqrt(self.model.claim_rate), 2**16, 2**20))
        highest = self.lowest + self.width(self.lowest + self.model._small_amount)
        for points in (cells // 32, cells):
            while True:
                table = self.tabulate(highest, self.width(highest) / points)
                reached = np.maximum.accumulate(table.cdf(table.sizes))
                if reached[-1] >= level.max():
                    break
                highest += self.width(highest)
        return np.interp(level, reached, table.sizes)

    def _compound(self, claim: Any, first: int) -> Floats:
        size = fft.next_fast_len(2 * len(claim), real=True)
        index, rate = np.arange(len(claim)), _DAMPING / size
        damping = np.exp(-rate * index)
        transform = np.exp(self.model._log_pgf(fft.rfft(claim * damping, size)) + rate * first)
        return fft.irfft(transform, size)[(first + index) % size] / damping
