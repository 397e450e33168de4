"""Capital injections under proportional reinsurance whose price switches between regimes."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import DEFAULT_TOL, Floats
from hjbrisk.basics._return_function import ReturnFunction, constant
from hjbrisk.models._regime_switching import _recursion, _solver
from hjbrisk.models._regime_switching._equation import Equation
from hjbrisk.models._regime_switching._parameters import Parameters
from hjbrisk.models._regime_switching._recursion import RegimeRecursion
from hjbrisk.models._regime_switching._solution import RegimeSwitchingSolution
from hjbrisk.simulation._estimate import Estimate

__all__: list[str] = []

SMALLEST_TOL = 1e-9
MOST_STEPS = 1_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegimeSwitching(Parameters):
    """Least discounted capital injections when the price of reinsurance follows a Markov chain.

    The surplus is the diffusion approximation under proportional reinsurance, as in Eisenberg,
    Fabrykowski and Schmeck (2021). Regimes are counted from 0, and there may be up to 30.

    Parameters
    ----------
    claim_rate, claim_mean, claim_second_moment : float
        λ, μ and μ₂.
    loading : float
        The insurer's loading η, which is positive.
    reinsurer_loadings : sequence of float
        The reinsurer's loading θ in each regime, each above η.
    generator : matrix
        The chain's generator Q: switching rates off the diagonal, and rows that sum to zero.
        A regime may be absorbing.
    discount : float
        The discount rate δ, which is positive.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> model = hr.RegimeSwitching(
    ...     claim_rate=1, claim_mean=1, claim_second_moment=4, loading=0.3,
    ...     reinsurer_loadings=(0.33, 0.8), generator=[[-0.6, 0.6], [0.4, -0.4]], discount=0.04,
    ... )
    >>> solution = model.solve()
    >>> solution.value(0).round(3)
    array([3.188, 3.398])
    >>> solution.retention([0, 10]).round(2)
    array([[0.17, 0.28],
           [0.7 , 0.68]])
    """

    def solve(self, tol: float = DEFAULT_TOL) -> RegimeSwitchingSolution:
        """Solve the coupled HJB equations directly, to a relative error ``tol`` of 1e-9 or more."""
        tol = _checks.tolerance(tol, SMALLEST_TOL)
        equation = Equation.of(self)
        decay = equation.decay_rates()
        unknowns, error = _solver.solve(equation, decay, tol)
        decay.setflags(write=False)
        return RegimeSwitchingSolution(
            model=self, error=error, decay_rates=decay, _unknowns=unknowns
        )

    def recursion(self, steps: int = 12, tol: float = 1e-7) -> RegimeRecursion:
        """Run the paper's recursion, for up to 1,000 steps.

        It needs two regimes that can both be left, and retentions that stay below 1. ``tol`` is
        the accuracy of each step, and not its distance from the value function.
        """
        equation = Equation.of(self)
        if len(equation.cost) != 2 or not equation.generator.all():
            condition = "have two regimes that can both be left; solve() has no such limit"
            raise _checks.invalid("for the recursion, generator", self.generator, condition)
        steps = _checks.integer("steps", steps, at_least=0, at_most=MOST_STEPS)
        return _recursion.run(equation, steps, _checks.tolerance(tol, SMALLEST_TOL))

    def evaluate(self, strategy: float | Sequence[float]) -> ReturnFunction:
        """The cost of one constant retention for each regime, or for all, in closed form.

        Its ``value(x)`` and ``slope(x)`` have a leading axis over the starting regime.
        """
        size = len(self.reinsurer_loadings)
        given = [strategy] * size if np.isscalar(constant(strategy)) else strategy
        shares = _checks.vector("retentions", given, size, at_least=0, at_most=1)
        return ReturnFunction(shares, partial(Equation.of(self).return_function, np.array(shares)))

    def return_function(self, retentions: Sequence[float], x: ArrayLike) -> Floats:
        """The same as ``evaluate(retentions).value(x)``."""
        return self.evaluate(retentions).value(x)

    def simulate(
        self,
        strategy: Any,
        x: float,
        regime: int = 0,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The Monte Carlo value of a strategy, started from surplus ``x`` in ``regime``.

        The strategy is a retention, one for each regime, a function ``strategy(x, regime)`` that
        returns one, or a solution.
        """
        return self._surplus(strategy, regime).estimate(x, paths, seed, executor)
