"""The optimal cost and retention in the classical model."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.models._injections_classical._candidate import Cubic, Tabulated
from hjbrisk.models._injections_classical._equation import Equation
from hjbrisk.models._injections_classical._parameters import Parameters
from hjbrisk.models._injections_classical._residual import least_generator
from hjbrisk.models._injections_classical._solver import covered_retention
from hjbrisk.simulation._process import Process, Simulated

__all__: list[str] = []


@dataclass(frozen=True, repr=False, eq=False)
class InjectionsClassicalSolution(Simulated, Summarised):
    """What ``InjectionsClassical.solve`` returns.

    Attributes
    ----------
    model : InjectionsClassical
        The model solved.
    error : float
        The largest change in V at the last refinement, over V(0).
    """

    model: Parameters
    error: float
    _equation: Equation
    _candidate: Cubic

    def value(self, x: ArrayLike) -> Floats:
        """The least expected discounted injections. Below 0 this includes the deficit."""
        x = _checks.points("x", x)
        inside = np.maximum(self._candidate.value(np.maximum(x, 0)), 0) - np.minimum(x, 0)
        return np.where(x < self._candidate.nodes[-1], inside, 0.0)[()]

    def slope(self, x: ArrayLike) -> Floats:
        """V′(x), from the right. It jumps at 0, from −1."""
        x = _checks.points("x", x)
        inside = np.where(x < 0, -1.0, -np.maximum(self._candidate.worth(x), 0))
        return np.where(x < self._candidate.nodes[-1], inside, 0.0)[()]

    derivative = slope

    def retention(self, x: ArrayLike) -> Floats:
        """The optimal share or priority; no reinsurance is 1 or ``inf``.

        Where V is below about 1e-7 of V(0) the choice no longer matters, and the retention is
        continued by a straight line to 0 at the safe level.
        """
        x = _checks.points("x", x)
        return np.where(x <= self.threshold, self._equation.retention_at_zero, self._covered(x))[()]

    @cached_property
    def threshold(self) -> float:
        """The surplus up to which no reinsurance is bought; 0 if δ ≥ r + λθ."""
        return 0.0 if self._equation.impatient else self._equation.first_covered(self._candidate)

    def residual(self, x: ArrayLike) -> Floats:
        """The left side of the HJB equation, in money per unit of time; 0 below a surplus of 0.

        It integrates over the claims and searches for the best retention by methods of its own.
        """
        x = _checks.points("x", x)
        inside, result = (x >= 0) & (x < self._candidate.nodes[-1]), np.zeros_like(x)
        if inside.any():
            batches = np.array_split(x[inside], math.ceil(inside.sum() / 500))
            least = np.concatenate([least_generator(self.model, self.slope, at) for at in batches])
            result[inside] = least - self.model.discount * self.value(x[inside])
        return result[()]

    def _surplus(self) -> Process:
        return self.model._surplus(self.retention)

    @cached_property
    def _covered(self) -> Tabulated:
        return covered_retention(self._equation, self._candidate, self.threshold)

    def _summary(self) -> dict[str, Any]:
        return {
            "treaty": self.model.treaty,
            "V(0)": f"{self.value(0):.4g}",
            "no reinsurance up to": f"{self.threshold:.3g}",
            "safe level": self.model.safe_level,
            "error": error_bound(self.error),
        }
