"""The value of a strategy, and its risks."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats, integer, number, points
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.models._yearly_renewal._parameters import Parameters
from hjbrisk.models._yearly_renewal._residual import residual
from hjbrisk.models._yearly_renewal._solver import Answer
from hjbrisk.models._yearly_renewal._strategy import YearlyStrategy
from hjbrisk.models._yearly_renewal._total import Total
from hjbrisk.simulation._estimate import Estimate, draw, mean_of
from hjbrisk.simulation._process import Simulated
from hjbrisk.simulation._yearly_renewal import YearlySurplus

__all__ = ["YearlyRenewalSolution"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class YearlyRenewalSolution(Simulated, Summarised):
    """What ``YearlyRenewal.solve`` and ``evaluate`` return. ``x`` is the surplus before dividends.

    Simulations draw every claim. A sample path has the surplus before and after each year's
    dividend. Its ``retention`` is a layer's priority or the share kept, and infinite without cover.

    Attributes
    ----------
    model : YearlyRenewal
        The model that was solved.
    strategy : YearlyStrategy
        The barrier, any lower dividend bands, and the surpluses at which the cover changes.
    error : float
        An estimate of the largest error in ``value``, relative to ``value(barrier)``, or to the
        lesser of the mean claim and the premium if that is more. Where a year's claims have atoms
        the value jumps, and a jump may be misplaced by the same amount of money.
    """

    model: Parameters
    strategy: YearlyStrategy
    error: float
    _answer: Answer

    @property
    def barrier(self) -> float:
        """The most that is kept; everything above it is paid out."""
        return self.strategy.barrier

    def value(self, x: ArrayLike) -> Floats:
        """The expected discounted dividends until ruin; zero for a negative surplus."""
        x = points("x", x)
        return np.where(x < 0, 0.0, np.maximum(self._answer.value(x), 0))[()]

    def slope(self, x: ArrayLike) -> Floats:
        """What one more unit of surplus is worth; 1 where it would be paid out."""
        x, year = points("x", x), self._answer.year
        slopes = np.gradient(self._answer.gain, year.step, axis=1, edge_order=2)
        paying = self.dividend(x + 1e-6 * year.step) > 0
        return ((x >= 0) * (1 + ~paying * year.read(slopes, self.strategy, x)))[()]

    def dividend(self, x: ArrayLike) -> Floats:
        """The dividend paid at the start of the year."""
        return self.strategy.dividend(x)

    def cover(self, x: ArrayLike) -> Any:
        """The ``Layer`` or ``QuotaShare`` then bought, or None. For an array, an array of them."""
        return self.strategy.cover(x)

    def ruin_probability(self, x: ArrayLike, years: int = 10) -> Floats:
        """The chance that one of the next ``years`` years ends below zero, on the value's grid."""
        x, year = points("x", x), self._answer.year
        rule, survival = year.rule(self.strategy), year.survival
        for _ in range(integer("years", years, at_least=1) - 1):
            survival = year.expect(rule(survival[rule.rows]))
        return np.where(x < 0, 1.0, np.clip(1 - year.read(survival, self.strategy, x), 0, 1))[()]

    def one_year_loss(self, x: ArrayLike, level: float = 0.995) -> Floats:
        """The fall in the surplus kept that is not exceeded with probability ``level``.

        It is that quantile of retained claims plus the price of ``cover(x)``, less the premium.
        """
        levels = np.array(number("level", level, at_least=1e-6, at_most=1 - 1e-6))
        covers = np.asarray(self.cover(x))
        totals = {cover: Total(self.model, cover) for cover in set(covers.flat)}
        losses = {cover: total.quantile(levels) - total.income for cover, total in totals.items()}
        return np.reshape([losses[cover] for cover in covers.flat], covers.shape)[()]

    def residual(self, x: ArrayLike) -> Floats:
        """The best that one year followed by ``value`` can give, less ``value``; in money.

        It takes its own integrals and its own maximum, and is not small beside a jump.
        """
        unit = self._answer.year.unit
        return residual(self.model, self.value, points("x", x), self.barrier, unit)[()]

    def simulate_ruin(
        self,
        x: float,
        years: int = 10,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The share of simulated paths that are ruined within ``years``."""
        return mean_of(draw(self._surplus().ruin_sampler(x, years), paths, seed, executor))

    def _surplus(self) -> YearlySurplus:
        return self.model._surplus(self.strategy)

    def _summary(self) -> dict[str, Any]:
        return {
            "value at 0": f"{self.value(0.0):.4g}",
            "barrier": f"{self.barrier:.3g}" if self.barrier < 1000 else f"{self.barrier:.0f}",
            "bands": len(self.strategy.bands) + 1,
            "covers bought": len(set(self.strategy.covers.values()) - {None}),
            "error": error_bound(self.error),
        }
