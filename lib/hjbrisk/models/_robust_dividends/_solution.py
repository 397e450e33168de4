"""The value, the insurer's strategy and nature's reply, as functions of the total surplus."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.models._robust_dividends._curve import Curve, State, extend
from hjbrisk.models._robust_dividends._parameters import Parameters
from hjbrisk.models._robust_dividends._residual import best_growth
from hjbrisk.models._robust_dividends._solver import ROUNDING_FLOOR, OptimalCurve, optimal_curve
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._path import SamplePath
from hjbrisk.simulation._two_lines import TwoLines

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RobustDividendsSolution(Summarised):
    """What ``RobustDividends.solve`` and ``RobustDividends.solve_as_printed`` return.

    Its functions take the total surplus of both lines. Below zero the insurer is ruined, and
    they return what they do at zero.

    Attributes
    ----------
    model : RobustDividends
        The model that was solved.
    source : str
        ``"HJB equation"``, or the result of the paper whose formulas were used.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> solution = hr.RobustDividends(
    ...     drifts=(4, 2), volatilities=(1.5, 1), correlation=0.6,
    ...     ambiguity=(1, 1), discount=0.5, weights=(0.3, 0.7),
    ... ).solve()
    >>> print(f"{solution.value(1):.6f}", solution.retention(0.5).round(3))
    7.319742 [0.743 0.419]
    """

    model: Parameters
    source: str
    _curve: Curve | None

    @property
    def barrier(self) -> float:
        """The total surplus above which dividends are paid; 0 if all is paid out at once."""
        return self._curve.barrier if self._curve else 0.0

    @property
    def thresholds(self) -> tuple[float, float]:
        """The least surplus at which each line buys no reinsurance; infinite if there is none."""
        return self._curve.thresholds if self._curve else (math.inf, math.inf)

    @property
    def threshold(self) -> float:
        """The lower of ``thresholds``, the paper's w₀. Below it the retentions are linear."""
        return min(self.thresholds)

    @property
    def exponent(self) -> float:
        """Below ``threshold`` the value is proportional to this power of the surplus."""
        return self._curve.exponent if self._curve else 1.0

    @cached_property
    def error(self) -> float:
        """An estimate of the relative error in the value.

        For the paper's formulas it is the largest gap to the solution of the HJB equation, from
        2% of the barrier upwards.
        """
        if isinstance(self._curve, OptimalCurve):
            return self._curve.error
        optimal = optimal_curve(self.model._lines)
        x = (max(self.barrier, optimal.barrier if optimal else 0) or 1) * np.linspace(0.02, 1, 50)
        gaps = np.abs(self._state(x).value / extend(optimal, x).value - 1)
        return max(float(gaps.max()), ROUNDING_FLOOR)

    def value(self, x: ArrayLike) -> Floats:
        """The weighted dividends plus the penalty, in the worst case."""
        return (max(self.model.weights) * self._state(x).value)[()]

    def slope(self, x: ArrayLike) -> Floats:
        """V′(x). It is infinite at zero, unless everything is paid out at once."""
        state = self._state(x)
        slope = np.full_like(state.value, math.inf if self._curve else 1.0)
        np.divide(state.value, state.worth, out=slope, where=state.worth > 0)
        return (max(self.model.weights) * slope)[()]

    def retention(self, x: ArrayLike) -> Floats:
        """The share that each line keeps, along a leading axis.

        It is constant above the barrier, and zero if everything is paid out at once.
        """
        return self._state(x).retention

    def distortion(self, x: ArrayLike) -> Floats:
        """By how many volatilities the worst case lowers each drift, along a leading axis."""
        return self._distortion(self.model.ambiguity, x)

    def entropy_rate(self, x: ArrayLike) -> Floats:
        """The rate at which the worst case gains relative entropy over the reference model."""
        (first, second), rho = self.distortion(x), self.model.correlation
        return (first**2 + (second - rho * first) ** 2 / (1 - rho**2)) / 2

    def residual(self, x: ArrayLike) -> Floats:
        """The left side of the HJB equation, with the best retentions found afresh.

        It is the larger of the gain from carrying on and the gain from paying a dividend, and
        is zero for a solution.
        """
        state = self._state(x)
        alive = state.worth > 0
        # The gain is constant relative to the value near zero, so a floor on the worth is exact.
        worth = np.maximum(state.worth, 1e-100 * (self.barrier or 1))
        growth = best_growth(self.model._lines, worth, state.curvature) - self.model.discount
        gain = np.maximum(growth * state.value, 1 - state.value / np.where(alive, state.worth, 1))
        return (max(self.model.weights) * np.where(alive, gain, 0))[()]

    def simulate(
        self,
        x: float | Sequence[float],
        *,
        measure: str = "worst",
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """Estimate what this strategy earns.

        Parameters
        ----------
        x : float or pair of float
            The total surplus at the start, or the surplus of each line.
        measure : str
            ``"worst"`` distorts the drifts and adds the penalty, and so estimates ``value``.
            ``"reference"`` gives the dividends if the reference model is true.
        paths, seed, executor
            The number of paths, the seed, and an optional ``concurrent.futures.Executor``.
        """
        return self._dynamics(measure).estimate(x, paths, seed, executor)

    def sample_path(
        self,
        x: float | Sequence[float],
        *,
        horizon: float,
        measure: str = "worst",
        seed: int | None = None,
    ) -> SamplePath:
        """One history of both lines. Its ``injections`` are the transfers into each line.

        A single number ``x`` is split equally between the lines; ``measure`` is as in
        ``simulate``.
        """
        return self._dynamics(measure).sample_path(x, horizon, seed)

    def _state(self, x: ArrayLike) -> State:
        return extend(self._curve, _checks.points("x", x))

    def _distortion(self, ambiguity: ArrayLike, x: ArrayLike) -> Floats:
        return (self._state(x).exposure.T * np.multiply(ambiguity, self.model.volatilities)).T

    def _dynamics(self, measure: str) -> TwoLines:
        worst = _checks.choice("measure", measure, ("worst", "reference")) == "worst"
        distortion = self.distortion if worst else (0, 0)
        return self.model._dynamics(self.retention, distortion, self.barrier)

    def _summary(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "exponent": self.exponent,
            "thresholds": self.thresholds,
            "barrier": self.barrier,
            "value at the barrier": float(self.value(self.barrier)),
            "error": error_bound(self.error) if self.error < 1e-3 else f"{self.error:.1%}",
        }
