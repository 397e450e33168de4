"""The linear equations of a chain that follows one policy."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import linalg

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

_FADING = 1e-12


def infinite_value(why: str) -> ValueError:
    return ValueError(
        f"the value is infinite, or too nearly so to compute: {why}. "
        "Check the goal and the signs; or raise the discount, or bound the controls or the domain"
    )


class Links:
    """The chain's moves between states. Down the first axis, a state goes `to` others at `rates`.

    What is derived from them is kept, since many steps in time may share one chain.
    """

    def __init__(self, to: np.ndarray, rates: Floats) -> None:
        self.to, self.rates = to.reshape(len(to), -1), rates.reshape(len(to), -1)
        self.leaving = self.rates.sum(axis=0)

    def rise(self, value: Floats) -> Floats:
        """Σ rates × (V[to] − V)."""
        return (self.rates * (value[self.to] - value)).sum(axis=0)

    @cached_property
    def band(self) -> tuple[int, int, np.ndarray | None]:
        """How far moves reach up and down, and the rates as a band, unless that is nearly empty."""
        size, own = len(self.leaving), np.arange(len(self.leaving))
        offsets = (self.to - own) * (self.rates != 0)
        above, below = max(offsets.max(), 1), max(-offsets.min(), 1)
        height = 2 * above + below + 1
        if height > 16 * len(offsets):
            return above, below, None
        offsets += above + below + height * own
        band = np.bincount(offsets.ravel(), self.rates.ravel(), height * size)
        return above, below, band.reshape(size, height).T


class Equations:
    """ending × V = reward + Σ rates × (V[to] − V), each divided by its `total` rate.

    With `may_be_endless`, states from which the chain all but never ends are given a faint chance
    `fading` of ending. Their value is then 0 if they earn nothing, and otherwise huge.
    """

    def __init__(self, links: Links, ending: Floats, reward: Floats, may_be_endless: bool) -> None:
        total = links.leaving + ending
        self.links, self.total = links, np.where(total == 0, 1.0, total)
        self.ending, self.reward = ending / self.total, reward / self.total
        self.fading = np.zeros_like(total)
        if may_be_endless:
            faded = self._factorised((total != 0) + _FADING)(self.fading + _FADING, 0)
            self.fading[faded > 0.5] = _FADING
        self.ending += self.fading
        self._solve = self._factorised((total != 0) + self.fading)
        growing = ending.min() < 0
        if growing and not (total.min() >= 0 and self._solve(np.ones_like(total), 0).min() > 0):
            raise infinite_value("the discount is negative, and nothing ends the growth")

    def solve(self) -> Floats:
        value = self._solve(self.reward, 0)
        if self.ending.min() > 1e-3:
            return value
        # One correction recovers the digits that a long run of hops loses.
        return value + self._solve(self.residual(value), 0)

    def residual(self, value: Floats) -> Floats:
        """What one hop adds to `value`."""
        return self.reward - self.ending * value + self.links.rise(value) / self.total

    def visits(self, start: Floats) -> Floats:
        """The expected number of visits to each state, from a distribution of starting states."""
        return abs(self._solve(start, 1))

    def _factorised(self, diagonal: Floats) -> Callable[[Floats, int], Floats]:
        """A function that solves the equations, or with a second argument of 1 their transpose."""
        above, below, rates = self.links.band
        if rates is None:
            used, own = self.links.rates != 0, np.arange(len(diagonal))
            rows, columns = np.nonzero(used)[1], self.links.to[used]
            chances = self.links.rates[used] / self.total[rows]
            entries = np.append(diagonal, -chances), (np.append(own, rows), np.append(own, columns))
            try:
                factors = linalg.splu(sparse.csc_matrix(entries), diag_pivot_thresh=0)
            except RuntimeError:
                raise infinite_value("the problem takes too long to end") from None
            return lambda side, transposed: factors.solve(side, "NT"[transposed])
        # The transpose has dominant columns, so LAPACK exchanges no rows and keeps small values.
        band = rates / -self.total
        band[above + below] += diagonal
        if above == below == 1:
            *factors, _ = lapack.dgttrf(band[3, :-1], band[2], band[1, 1:])
            return lambda side, transposed: lapack.dgttrs(*factors, side, "TN"[transposed])[0]
        band, pivots, _ = lapack.dgbtrf(band, above, below, overwrite_ab=True)
        return lambda side, transposed: lapack.dgbtrs(
            band, above, below, side, pivots, trans=1 - transposed
        )[0]
