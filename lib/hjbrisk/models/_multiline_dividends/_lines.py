"""One line of business: the law of the claim that its treaty leaves with the insurer.

A contract is a pair (retention, limit) along the last axis of an array. The retention is a share
or a priority; the limit is infinite except under limited excess of loss.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw

__all__: list[str] = []

_TINY_SHARE = 1e-14
_TIE = 1 + 1e-12
"""A claim that equals the surplus up to rounding does not ruin."""


class Sizes:
    """A claim law as the first two integrals of its survival function.

    `corners` holds the sizes at which the survival function jumps or ends.
    """

    def __init__(
        self,
        limited_mean: PPoly,
        survival: Callable[[Floats], Floats],
        mean: float,
        corners: Floats,
    ) -> None:
        self.survival, self.mean, self.corners = survival, mean, corners
        self._first, self._end = limited_mean, limited_mean.x[-1]
        # One table for both, since finding the piece is half the work of evaluating it.
        both = np.pad(limited_mean.c, ((1, 0), (0, 0))), limited_mean.antiderivative().c
        self._both = PPoly(np.stack(both, axis=-1), limited_mean.x)

    @classmethod
    def of(cls, law: ClaimLaw) -> "Sizes":
        corners = np.union1d(law.atoms, law.largest)
        return cls(law.table, law.survival, law.mean, corners[(corners > 0) & (corners < np.inf)])

    def limited_mean(self, limit: Floats) -> Floats:
        """E[min(Z, limit)]."""
        return np.where(limit == np.inf, self.mean, self._first(np.minimum(limit, self._end)))

    def integrals(self, limit: Floats) -> tuple[Floats, Floats]:
        """The limited mean, and its integral from 0, at a finite limit."""
        inside = np.minimum(limit, self._end)
        both = self._both(inside)
        first = both[..., 0].copy()
        return first, both[..., 1] + first * (limit - inside)


@dataclass(frozen=True)
class Line:
    """Claim sizes under one family of contracts. No cover is an infinite priority."""

    sizes: Sizes
    treaty: str

    @property
    def no_cover(self) -> tuple[float, float]:
        return (1.0 if self.treaty == "proportional" else np.inf, np.inf)

    def retained_mean(self, contract: Floats) -> Floats:
        retention, limit = contract[..., 0], contract[..., 1]
        if self.treaty == "proportional":
            return retention * self.sizes.mean
        kept = self.sizes.limited_mean(retention)
        if self.treaty == "limited_xl":
            kept = kept + (self.sizes.mean - self.sizes.limited_mean(retention + limit))
        return kept

    def exceeds(self, contract: Floats, x: Floats) -> Floats:
        """The probability that the retained claim exceeds x."""
        retention, limit, x = contract[..., 0], contract[..., 1], x * _TIE
        if self.treaty == "proportional":
            return self.sizes.survival(x / np.maximum(retention, _TINY_SHARE))
        if self.treaty == "limited_xl":
            return self.sizes.survival(x + np.where(retention > x, 0.0, limit))
        return self.sizes.survival(x) * (retention > x)

    def lattice(self, contract: Floats, step: Floats, count: int) -> tuple[Floats, Floats]:
        """Split each retained claim between its two neighbouring multiples of `step`.

        Returns the probabilities of the first `count` multiples. The split keeps the mean and adds
        variance; the second array is half of what each cell adds, in units of step².
        """
        step = step[..., None]
        first, second = self._integrals(contract, step * np.arange(count + 1))
        tail = np.diff(first) / step
        mass = np.empty_like(tail)
        mass[..., 0], mass[..., 1:] = 1 - tail[..., 0], tail[..., :-1] - tail[..., 1:]
        return mass, (np.diff(second) / step - first[..., :-1]) / step - tail / 2

    def _integrals(self, contract: Floats, y: Floats) -> tuple[Floats, Floats]:
        """`Sizes.integrals` for the retained claim."""
        retention, limit = contract[..., :1], contract[..., 1:]
        if self.treaty == "proportional":
            share = np.maximum(retention, _TINY_SHARE)
            first, second = self.sizes.integrals(y / share)
            return share * first, share**2 * second
        priority = np.minimum(retention, y[..., -1:])
        over = np.maximum(y - priority, 0.0)
        first, second = self.sizes.integrals(y)
        first_at, second_at = self.sizes.integrals(priority)
        first, second = np.minimum(first, first_at), np.minimum(second, second_at) + first_at * over
        if self.treaty == "limited_xl" and (limited := np.isfinite(limit)).any():
            top = priority + np.where(limited, limit, 0.0)
            first_top, second_top = self.sizes.integrals(top)
            first_over, second_over = self.sizes.integrals(top + over)
            first = first + limited * (first_over - first_top)
            second = second + limited * (second_over - second_top - first_top * over)
        return first, second
