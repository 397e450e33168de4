"""The model: its two solutions, and the simulation of any strategy."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import DEFAULT_TOL, Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._functions import solution_behind
from hjbrisk.models._robust_dividends._parameters import Parameters
from hjbrisk.models._robust_dividends._printed import printed_curve
from hjbrisk.models._robust_dividends._solution import RobustDividendsSolution
from hjbrisk.models._robust_dividends._solver import optimal_curve
from hjbrisk.simulation._estimate import Estimate

__all__: list[str] = []

_SMALLEST_TOL = 1e-10


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RobustDividends(Parameters):
    """Dividends, reinsurance and transfers for two lines whose drifts are in doubt.

    Line j keeps a share ``b`` of its business and so earns ``b * drifts[j]`` with volatility
    ``b * volatilities[j]``. Capital moves freely between the lines. The insurer maximises its
    weighted, discounted dividends until ruin. Nature lowers the drifts, and pays for a
    distortion ``d`` of line j at the rate ``d**2 / (2 * ambiguity[j])`` times the value.
    This is the model of Boonen, Dela Vega and Garces (2026).

    Parameters
    ----------
    drifts : pair of float
        Each line's expected profit per unit of time without reinsurance; positive.
    volatilities : pair of float
        Each line's volatility without reinsurance; positive.
    correlation : float
        The correlation of the two lines, strictly between -1 and 1.
    ambiguity : pair of float
        The aversion to ambiguity about each line, the paper's (β₁, β₂). Zero is full trust.
    discount : float
        The discount rate; positive.
    weights : pair of float
        What a unit of dividend from each line counts for; positive, with sum 1.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> model = hr.RobustDividends(
    ...     drifts=(4, 2), volatilities=(1.5, 1), correlation=0.6,
    ...     ambiguity=(1, 1), discount=0.5, weights=(0.3, 0.7),
    ... )
    >>> print(f"{model.solve().barrier:.6f}, as printed {model.solve_as_printed().barrier:.6f}")
    2.154564, as printed 1.951939
    """

    def solve(self, tol: float = DEFAULT_TOL) -> RobustDividendsSolution:
        """Solve the HJB equation, with the best retentions in [0, 1]² at every surplus.

        Parameters
        ----------
        tol : float
            The largest relative error accepted in the value; at least 1e-10. The solver always
            works to nearly the last digit, so a larger ``tol`` saves no time.

        Raises
        ------
        ConvergenceError
            If the error may exceed ``tol``.
        """
        tol = _checks.tolerance(tol, _SMALLEST_TOL)
        solution = RobustDividendsSolution(
            model=self, source="HJB equation", _curve=optimal_curve(self._lines)
        )
        if not solution.error <= tol:
            raise ConvergenceError(
                f"rounding leaves an error of {solution.error:.1e}, above tol = {tol:g}"
            )
        return solution

    def solve_as_printed(self) -> RobustDividendsSolution:
        """Evaluate the paper's closed forms, which in general do not solve its HJB equation.

        The result is that of Theorem 3.4, 3.6, 3.8 or 4.1, or of Proposition 3.10 or its mirror
        image; its ``source`` says which. Where the paper's quartic has several roots, the
        smallest that meets the result's condition is taken.

        Raises
        ------
        ValueError
            If no result of the paper covers the parameters, or its formulas give no barrier.
        """
        source, curve = printed_curve(self._lines)
        return RobustDividendsSolution(model=self, source=source, _curve=curve)

    def simulate(
        self,
        strategy: Callable[[Floats], Any] | Sequence[float] | RobustDividendsSolution,
        x: float | Sequence[float],
        *,
        barrier: float | None = None,
        distortion: Callable[[Floats], Any] | Sequence[float] | None = None,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """Estimate the weighted dividends of any strategy, plus the penalty that nature pays.

        The penalty is proportional to the strategy's own value, so it acts as a cut in the
        discount rate, and no value function is needed. For a solution's strategy and distortion
        that is the paper's criterion. Keep the penalty rate below the discount rate: above it
        the return may be infinite.

        Parameters
        ----------
        strategy : callable, pair of float or solution
            The two retentions, as constants or as a function of the total surplus. A solution
            brings its own ``barrier`` and ``distortion``, the latter scaled down for a line that
            this model doubts less. So does its ``retention``, if no barrier is given.
        x : float or pair of float
            The total surplus at the start, or the surplus of each line.
        barrier : float
            The more important line pays out whatever the total surplus has above this.
        distortion : callable or pair of float
            Nature's play, as constants or as a function: each line's drift falls by this
            many of its volatilities. Without one, the reference model holds.
        paths, seed, executor
            The number of paths, the seed, and an optional ``concurrent.futures.Executor``.
        """
        solution = solution_behind(strategy)
        if isinstance(solution, RobustDividendsSolution) and (
            barrier is None or solution is strategy
        ):
            strategy, barrier = solution.retention, solution.barrier if barrier is None else barrier
            if distortion is None:
                doubts = np.minimum(self.ambiguity, solution.model.ambiguity)
                distortion = partial(solution._distortion, doubts)
        distortion = (0, 0) if distortion is None else distortion
        return self._dynamics(strategy, distortion, barrier).estimate(x, paths, seed, executor)
