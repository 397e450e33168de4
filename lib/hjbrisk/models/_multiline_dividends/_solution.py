"""The value function and the optimal band strategy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import Floats, points
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.models._multiline_dividends._bands import Bands
from hjbrisk.models._multiline_dividends._parameters import Parameters
from hjbrisk.models._multiline_dividends._residual import best_generator
from hjbrisk.models._multiline_dividends._strategies import PolicyTable
from hjbrisk.simulation._multiline_dividends import BandSurplus
from hjbrisk.simulation._process import Simulated

__all__ = ["MultilineDividendsSolution"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MultilineDividendsSolution(Simulated, Summarised):
    """What ``MultilineDividends.solve`` returns.

    Attributes
    ----------
    model : MultilineDividends
        The model that was solved.
    bands : tuple of (float, float)
        The intervals (start, end) on which dividends are paid; the last ends at infinity. Inside
        one, the surplus is paid down to its start at once. At the start, the net premium is paid
        out as it arrives. Elsewhere nothing is paid.
    error : float
        An estimate of the largest error in ``value(x)``, relative to ``value(x)``. With observed
        losses or a discrete law on any line, it is relative to ``value(barrier)``.
    """

    model: Parameters
    bands: Bands
    error: float
    _value: PPoly
    _policy: PolicyTable

    @property
    def barrier(self) -> float:
        """The highest barrier; everything above it is paid out."""
        return self.bands[-1][0]

    def value(self, x: ArrayLike) -> Floats:
        """The expected discounted dividends until ruin; zero for a negative surplus."""
        x = points("x", x)
        inside = np.clip(x, 0, self.barrier)
        return np.where(x < 0, 0.0, self._value(inside) + (x - inside))[()]

    def slope(self, x: ArrayLike) -> Floats:
        """The derivative of the value: what one more unit of surplus is worth; 1 in a band."""
        x = points("x", x)
        waiting = np.maximum(self._value(np.clip(x, 0, self.barrier), 1), 1)
        return np.where(x < 0, 0.0, np.where(self._settled(x) < x, 1.0, waiting))[()]

    def retention(self, x: ArrayLike) -> Floats:
        """The optimal share or priority, with a leading axis over the lines.

        An infinite priority means no cover, and is also what a line without a treaty shows. The
        rows of a shared treaty are equal. Inside a band, this is the retention at its start.
        """
        return self._contracts(x)[0]

    def limit(self, x: ArrayLike) -> Floats:
        """The most that the reinsurer pays on a claim; finite only under ``"limited_xl"``."""
        return self._contracts(x)[1]

    def residual(self, x: ArrayLike) -> Floats:
        """The left side of the variational inequality, with the best contracts sought afresh.

        This is the larger of 1 − V′ and the generator term. The latter is divided by the gross
        premium rate, so that neither has a unit. The integrals and the search are not the solver's.
        """
        x = points("x", x)
        flat = np.maximum(x.ravel(), 0)
        slope, held = self.slope(flat), self._policy(self._settled(flat))
        cases = zip(flat, slope, held, strict=True)
        gain = [best_generator(self.model, self.value, *case) for case in cases]
        worst = np.maximum(1 - slope, np.array(gain) / self.model._business.gross)
        return np.where(x < 0, 0.0, worst.reshape(x.shape))[()]

    def _surplus(self) -> BandSurplus:
        return BandSurplus(self.model._business, self._policy, self.bands, self.model.discount)

    def _settled(self, x: Floats) -> Floats:
        starts, ends = np.array(self.bands).T
        return np.clip(x, 0, starts[np.searchsorted(ends, x)])

    def _contracts(self, x: ArrayLike) -> Floats:
        x = points("x", x)
        shape = (2, len(self.model.claims), x.size)
        contracts = np.broadcast_to(self._policy(self._settled(x.ravel())).T, shape)
        return contracts.reshape(shape[:2] + x.shape).copy()

    def _summary(self) -> dict[str, Any]:
        return {
            "value at 0": f"{self.value(0.0):.4g}",
            "barrier": f"{self.barrier:.3g}" if self.barrier < 1000 else f"{self.barrier:.0f}",
            "bands": len(self.bands),
            "error": error_bound(self.error),
        }
