"""What a treaty leaves of a claim, as a law on a lattice with the same mean.

A contract is a pair (retention, limit) along the last axis of an array.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.claims._sums import Transform, compound
from hjbrisk.claims._treaties import LINE_TREATIES, Treaty

__all__: list[str] = []

_TIE = 1 + 1e-12
"""A claim that equals the surplus up to rounding does not ruin."""


class Sizes:
    """A claim law as a table of its survival function's first two integrals, quick to read.

    `corners` holds the sizes at which the survival function jumps or ends.
    """

    def __init__(self, limited_mean: PPoly, mean: float, corners: Floats) -> None:
        self.mean, self.corners, self._knots = mean, corners, limited_mean.x
        self._places = np.arange(len(self._knots), dtype=float)
        second, end = limited_mean.antiderivative(), self._knots[-1]
        # One more piece, without an end, on which the limited mean is constant.
        self._second = np.column_stack([second.c, np.zeros(len(second.c))])
        self._second[-2:, -1] = limited_mean(end), second(end)
        powers = np.arange(len(second.c) - 1, 1, -1)[:, None]
        self._survival = self._second[:-2] * powers * (powers - 1)

    @classmethod
    def of(cls, law: ClaimLaw, precision: float) -> "Sizes":
        corners = np.union1d(law.atoms, law.largest)
        return cls(law.tabulated(precision), law.mean, corners[(corners > 0) & (corners < np.inf)])

    def survival(self, size: Floats) -> Floats:
        """P(Z > size)."""
        piece = self._knots.searchsorted(size, "right") - 1
        offset = np.minimum(size, self._knots[-1]) - self._knots[piece]
        return np.polyval(self._survival[:, piece], offset)

    def limited_mean(self, limit: Floats) -> Floats:
        """E[min(Z, limit)]."""
        inside = self.integrals(np.minimum(limit, self._knots[-1]))[0]
        return np.where(limit == np.inf, self.mean, inside)

    def integrals(self, limit: Floats) -> tuple[Floats, Floats]:
        """The limited mean, and its integral from 0, at a finite limit: Horner's rule for both."""
        piece = np.interp(limit, self._knots, self._places).astype(np.intp)
        offset = limit - self._knots.take(piece)
        first = self._second[0].take(piece)
        second = first * offset + self._second[1].take(piece)
        for coefficients in self._second[2:]:
            first *= offset
            first += second
            second *= offset
            second += coefficients.take(piece)
        return first, second


@dataclass(frozen=True)
class Line:
    """Claim sizes under one treaty."""

    sizes: Sizes
    treaty: Treaty

    def retained_mean(self, contract: Floats) -> Floats:
        return self.treaty.retained_mean(self.sizes, contract[..., 0], contract[..., 1])

    def exceeds(self, contract: Floats, x: Floats) -> Floats:
        """The probability that the retained claim exceeds x."""
        retention, limit = contract[..., 0], contract[..., 1]
        return self.sizes.survival(self.treaty.largest_claim(x * _TIE, retention, limit))

    def lattice(self, contract: Floats, step: Floats, count: int) -> tuple[Floats, Floats]:
        """Split each retained claim between its two neighbouring multiples of `step`.

        Returns the probabilities of the first `count` multiples. The split keeps the mean and adds
        variance; the second array is half of what each cell adds, in units of step².
        """
        step = step[..., None]
        first, second = self.treaty.retained_integrals(
            self.sizes.integrals, step * np.arange(count + 1), contract[..., :1], contract[..., 1:]
        )
        first /= step
        tail = first[..., 1:] - first[..., :-1]
        mass = np.empty_like(tail)
        mass[..., 0] = 1 - tail[..., 0]
        np.subtract(tail[..., :-1], tail[..., 1:], out=mass[..., 1:])
        return mass, (second[..., 1:] - second[..., :-1]) / step**2 - first[..., :-1] - tail / 2


def total_sizes(
    lines: Sequence[Sizes], chances: Floats, mean: float, least: float, cells: int
) -> Sizes:
    """The law of an event's total, from lattices that double in step from `least` / `cells`.

    `chances` says which lines are hit, as in `compound`. Each lattice is used on its upper half.
    """
    transform, whole = Transform(cells, padding=4, wrapped=3e-13), np.array([np.inf, np.inf])
    step, middles = np.array(least / cells), []
    tails: list[Floats] = []
    while not tails or (tails[-1][-1] > 1e-12 and len(tails) < 60):
        masses = (
            Line(sizes, LINE_TREATIES["none"]).lattice(whole, step, cells)[0] for sizes in lines
        )
        total = transform.back(compound(chances, [transform.forward(mass) for mass in masses]))
        tail, used = 1 - np.cumsum(total), slice(cells // 2 if tails else 0, None)
        middles.append(step * (np.arange(cells) + 0.5)[used])
        tails.append(np.where(tail > 1e-12, tail, 0.0)[used])
        step = 2 * step
    knots, heights = np.concatenate([[0.0], *middles]), np.concatenate([tails[0][:1], *tails])
    table = PPoly.from_spline(make_interp_spline(knots, heights, k=1)).antiderivative()
    return Sizes(table, max(mean, float(table(knots[-1]))), np.empty(0))
