"""The optimal cost and retention in each regime."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.models._regime_switching._equation import Equation
from hjbrisk.models._regime_switching._parameters import Parameters
from hjbrisk.numerics._collocation import Piecewise
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._path import SamplePath

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegimeSwitchingSolution(Summarised):
    """The result of ``RegimeSwitching.solve``.

    Its functions take a surplus or an array of them, and add a leading axis over the regimes.
    A negative surplus is made good at once.

    Attributes
    ----------
    model : RegimeSwitching
        The model that was solved.
    error : float
        An estimate of the relative error in the value.
    decay_rates : ndarray
        Λ, the rate at which the value falls far from zero, by regime. Regimes that can reach
        each other share it.
    """

    model: Parameters
    error: float
    decay_rates: Floats
    _unknowns: Piecewise

    def value(self, x: ArrayLike) -> Floats:
        """The least expected discounted injections."""
        x = _checks.points("x", x)
        return np.moveaxis(self._value(x) + np.maximum(-x, 0)[..., None], -1, 0)

    def slope(self, x: ArrayLike) -> Floats:
        """V′(x)."""
        return np.moveaxis(self._slope(np.maximum(_checks.points("x", x), 0)), -1, 0)

    def retention(self, x: ArrayLike) -> Floats:
        """The optimal share of each claim to keep."""
        curvature = self._curvature(_checks.points("x", x))
        return np.moveaxis(Equation.of(self.model).retention(curvature), -1, 0)

    def curvature(self, x: ArrayLike) -> Floats:
        """−V″/V′, which is the paper's h′ and tends to Λ."""
        return np.moveaxis(self._curvature(_checks.points("x", x)), -1, 0)

    def residual(self, x: ArrayLike) -> Floats:
        """What is left of each HJB equation, with the minimum over the retention taken afresh."""
        model, x = self.model, np.maximum(_checks.points("x", x), 0)
        value, slope, regimes = self._value(x), self._slope(x), np.arange(len(model.generator))
        least = model._process().least_generator(0.0, regimes, slope, -self._curvature(x) * slope)
        switching = value @ np.transpose(model.generator)
        return np.moveaxis(least - model.discount * value + switching, -1, 0)

    def simulate(
        self,
        x: float,
        regime: int = 0,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The Monte Carlo value of the optimal strategy, from surplus ``x`` in ``regime``."""
        return self.model._surplus(self, regime).estimate(x, paths, seed, executor)

    def sample_path(
        self, x: float, regime: int = 0, *, horizon: float, seed: int | None = None
    ) -> SamplePath:
        """One path under the optimal strategy. Its ``environment`` is the regime."""
        return self.model._surplus(self, regime).sample_path(x, horizon, seed)

    def _value(self, x: Floats) -> Floats:
        z, _ = np.split(self._unknowns(x), 2, axis=-1)
        return np.exp(z - self.decay_rates * np.maximum(x, 0)[..., None]) / self.decay_rates

    def _slope(self, x: Floats) -> Floats:
        z_slope, _ = np.split(self._unknowns(x, derivative=1), 2, axis=-1)
        return (z_slope - self.decay_rates) * self._value(x)

    def _curvature(self, x: Floats) -> Floats:
        log_rate = self._unknowns(x)[..., len(self.decay_rates) :]
        slope = self._unknowns(x, derivative=1)[..., len(self.decay_rates) :]
        return self.decay_rates * np.exp(log_rate) - slope

    def _summary(self) -> dict[str, Any]:
        return {
            "value at 0": _rounded(self.value(0)),
            "retention at 0": _rounded(self.retention(0)),
            "retention far out": _rounded(Equation.of(self.model).retention(self.decay_rates)),
            "decay rates": _rounded(self.decay_rates),
            "error": error_bound(self.error),
        }


def _rounded(values: Floats) -> list[float]:
    """Only the digits that the default tolerance supports."""
    return [float(f"{value:.4g}") for value in values]
