"""The optimal cost and retention in the diffusion model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.models._injections_diffusion import _equation
from hjbrisk.models._injections_diffusion._parameters import Parameters
from hjbrisk.models._injections_diffusion._solver import derivatives
from hjbrisk.simulation._process import Process, Simulated

__all__: list[str] = []


@dataclass(frozen=True, repr=False, eq=False)
class InjectionsDiffusionSolution(Simulated, Summarised, ComparedByValue):
    """What ``InjectionsDiffusion.solve`` returns: Theorem 2.1 of the paper.

    Attributes
    ----------
    model : InjectionsDiffusion
        The model solved.
    error : float
        The rounding and quadrature error in V, over V(0).
    """

    model: Parameters
    error: float

    @property
    def exponent(self) -> float:
        """Above the threshold, V is a multiple of (safe level − x) to this power, κ."""
        return 1 + _equation.excess_exponent(self.model)

    @property
    def threshold(self) -> float:
        """The surplus below which no reinsurance is bought; 0 if some always is."""
        return _equation.threshold(self.model)

    def value(self, x: ArrayLike) -> Floats:
        """The least expected discounted injections. Below 0 this includes the deficit."""
        return derivatives(self.model, _checks.points("x", x))[0]

    def slope(self, x: ArrayLike) -> Floats:
        """V′(x)."""
        return derivatives(self.model, _checks.points("x", x))[1]

    derivative = slope

    def retention(self, x: ArrayLike) -> Floats:
        """The optimal share of each claim to keep."""
        gap = self.model.safe_level - np.maximum(_checks.points("x", x), 0)
        return np.clip(gap / _equation.reinsured_span(self.model), 0, 1)[()]

    def residual(self, x: ArrayLike) -> Floats:
        """The left side of the HJB equation, in money per unit of time; 0 below a surplus of 0."""
        model, x = self.model, _checks.points("x", x)
        value, slope, curvature = derivatives(self.model, x)
        least = model._process().least_generator(x, 0, slope, curvature)
        return np.where(x < 0, 0.0, least - model.discount * value)[()]

    def _surplus(self) -> Process:
        return self.model._surplus(self.retention)

    def _summary(self) -> dict[str, Any]:
        return {
            "V(0)": self.value(0),
            "exponent κ": self.exponent,
            "no reinsurance up to": self.threshold,
            "safe level": self.model.safe_level,
            "error": error_bound(self.error),
        }
