"""The diffusion model: solve it, or try a strategy of your own."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import DEFAULT_TOL, Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._return_function import ReturnFunction, constant
from hjbrisk.claims._treaties import share_or_priority
from hjbrisk.models._injections_diffusion import _solver
from hjbrisk.models._injections_diffusion._parameters import Parameters
from hjbrisk.models._injections_diffusion._solution import InjectionsDiffusionSolution
from hjbrisk.simulation._estimate import Estimate

__all__: list[str] = []

_SMALLEST_TOL = 1e-12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InjectionsDiffusion(Parameters):
    """Reinsure a diffusion surplus proportionally so that discounted injections are least.

    Parameters
    ----------
    claim_rate : float
        Claims per unit of time, λ > 0.
    claim_mean, claim_second_moment : float
        μ > 0 and μ₂ ≥ μ².
    loading : float
        The insurer's safety loading, η ≥ 0.
    reinsurer_loading : float
        The reinsurer's, θ > η.
    discount : float
        The rate δ ≥ 0 at which injections are discounted.
    interest : float
        The rate r > 0 that the surplus earns.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> model = hr.InjectionsDiffusion(
    ...     claim_rate=1, claim_mean=1, claim_second_moment=2,
    ...     loading=0.3, reinsurer_loading=0.8, discount=0.04, interest=0.03)
    >>> model.solve().value([0, 1, 5]).round(6)
    array([2.225691, 1.400331, 0.15398 ])
    """

    def solve(self, tol: float = DEFAULT_TOL) -> InjectionsDiffusionSolution:
        """The closed form, which is good to about 1e-12 whatever ``tol`` ≥ 1e-12 is given."""
        tol, error = _checks.tolerance(tol, _SMALLEST_TOL), _solver.quadrature_error(self)
        if not error <= tol:
            raise ConvergenceError(f"rounding leaves an error of {error:.1e}, above tol = {tol:g}")
        return InjectionsDiffusionSolution(self, error)

    def evaluate(self, strategy: float) -> ReturnFunction:
        """The cost of a constant retention, in closed form, with ``value(x)`` and ``slope(x)``."""
        retention = _checks.number("retention", constant(strategy), at_least=0, at_most=1)
        return ReturnFunction(retention, partial(_solver.constant_retention, self, retention))

    def return_function(self, retention: float, x: ArrayLike) -> Floats:
        """The same as ``evaluate(retention).value(x)``."""
        return self.evaluate(retention).value(x)

    def simulate(
        self,
        strategy: Any,
        x: float,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The discounted injections from surplus ``x`` under any strategy.

        ``strategy`` is a retention in [0, 1], a function from the surplus to one, or a solution.
        """
        strategy = share_or_priority(strategy, "proportional")
        return self._surplus(strategy).estimate(x, paths, seed, executor)
