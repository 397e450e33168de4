"""A strategy as a table: what to pay out and what to buy, by the surplus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats, invalid, number, points, store
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.claims._covers import terms_of

__all__ = ["YearlyStrategy"]


@dataclass(frozen=True, kw_only=True, eq=False)
class YearlyStrategy(ComparedByValue):
    """What the owners do at each renewal.

    Parameters
    ----------
    barrier : float
        Everything above it is paid out.
    covers : Layer, QuotaShare, None or dict
        One cover for every year, or: surplus kept → the cover bought from there on. Below the
        first key, none is bought.
    bands : sequence of (float, float)
        Intervals [start, end) below the barrier, in which the surplus is paid down to the start.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> card = hr.YearlyStrategy(barrier=60, covers={10: hr.Layer(5, price=11.5), 40: None})
    >>> print(card.cover(20), "|", card.dividend(75))
    unlimited xs 5 | 15.0
    """

    barrier: float
    covers: Any = None
    bands: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        barrier, bands = number("barrier", self.barrier, at_least=0), points("bands", self.bands)
        in_pairs = bands.size == 0 or bands.shape[1:] == (2,)
        if not in_pairs or np.any(np.diff([0, *bands.ravel(), barrier]) < 0):
            raise invalid("bands", self.bands, "be pairs (start, end) in order, below the barrier")
        given = self.covers if isinstance(self.covers, Mapping) else {0: self.covers}
        covers = {number("a key of covers", key, at_least=0): given[key] for key in given}
        for cover in covers.values():
            terms_of(cover, "covers")
        covers = dict(sorted(({0.0: None} | covers).items()))
        store(self, barrier=barrier, covers=covers, bands=tuple(map(tuple, bands.tolist())))

    def dividend(self, x: ArrayLike) -> Floats:
        """The dividend at a surplus of ``x``."""
        x = points("x", x)
        return np.maximum(x - self._decide(x)[0], 0)[()]

    def cover(self, x: ArrayLike) -> Any:
        """The cover bought after that dividend, or None. For an array, an array of them."""
        x = points("x", x)
        return np.array([*self.covers.values(), None])[np.where(x < 0, -1, self._decide(x)[1])]

    @cached_property
    def _edges(self) -> tuple[Floats, Floats, Floats]:
        """Where dividends start and end, and where the cover changes."""
        starts, ends = np.array([*self.bands, (self.barrier, np.inf)]).T
        return starts, ends, np.array(list(self.covers))

    def _decide(self, x: Floats) -> tuple[Floats, Any]:
        """The surplus kept, and the position of its cover in `covers`."""
        starts, ends, switches = self._edges
        rounding = 1e-10 * self.barrier
        kept = np.clip(x, 0, starts[np.searchsorted(ends, x + rounding, side="right")])
        return kept, np.searchsorted(switches, kept + rounding, side="right") - 1
