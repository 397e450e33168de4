"""A reader's own control problem: solve it, or try a strategy."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics._checks import DEFAULT_TOL, invalid, tolerance
from hjbrisk.numerics._refine import until_accurate
from hjbrisk.problem._parts import Strategy
from hjbrisk.problem._statement import Statement, Terms, interval
from hjbrisk.simulation import _controlled
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._path import SamplePath
from hjbrisk.solver._extrapolate import attempts
from hjbrisk.solver._solution import ControlProblemSolution
from hjbrisk.solver._strategy import Feedback

__all__: list[str] = []

_SMALLEST_TOL = 1e-9
_ADVICE = "raise tol, or narrow `on` so that it keeps clear of any point where the value jumps"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ControlProblem(Statement):
    """A stochastic control problem whose state is one real number.

    A coefficient is a number, or a function whose parameter names pick from ``x``, ``u``, ``t``
    and ``regime``. The first three arrive as arrays that broadcast, though a function written for
    single numbers works too. Every amount is added to the objective, whatever the goal.

    Parameters
    ----------
    goal : "max" or "min"
    domain : (low, high)
        Its ends may be infinite.
    drift, volatility : coefficient
        dX = drift dt + volatility dW.
    running, discount : coefficient
        The rate of reward or cost, and the discount rate.
    controls : optional
        ``(low, high)``, perhaps infinite; a list of up to four such pairs, read as ``u[0]``,
        ``u[1]``; or a set of values such as ``{0, 1}``.
    best_control : function, optional
        A formula for the optimiser, which may also name ``value``, ``slope`` and ``curvature``.
        The search starts from it and keeps anything better, so a wrong formula does no harm.
    jumps : Jumps or a list of them, optional
    generator : matrix, optional
        The Markov chain of regimes, which are numbered from 0.
    horizon, terminal : float, coefficient
        The final time, and the amount then.
    stop : coefficient, optional
        The amount on stopping, which is allowed at any time.
    pushes : Push or a list of them, optional
    lower, upper : Absorb or Reflect, optional
        What happens at each end. An end with neither is never reached: controls that would take
        the state across it are ruled out.

    Examples
    --------
    Dividends with proportional reinsurance:

    >>> import numpy as np
    >>> import hjbrisk as hr
    >>> problem = hr.ControlProblem(
    ...     goal="max", domain=(0, np.inf), discount=0.05, controls=(0, 1),
    ...     drift=lambda u: u, volatility=lambda u: 2 * u,
    ...     lower=hr.Absorb(0), pushes=[hr.Push("down", per_unit=1)])
    >>> problem.solve(on=(1, 15)).value([1, 5]).round(2)
    array([11.28, 17.91])
    """

    def solve(self, tol: float = DEFAULT_TOL, on: Any = None) -> ControlProblemSolution:
        """The optimal value and strategy, to a relative error of ``tol`` ≥ 1e-9.

        ``on`` is the range (low, high) of states where the answer is wanted. It defaults to a
        bounded domain, and is required otherwise.
        """
        feedback, error = self._solved(self._terms, tol, on)
        return ControlProblemSolution(self, error, feedback.strategy(), feedback)

    def evaluate(
        self, strategy: Any = None, tol: float = DEFAULT_TOL, on: Any = None
    ) -> ControlProblemSolution:
        """The value of a given strategy, by the same scheme with nothing left to choose.

        ``strategy`` is a control (a number, or a function of ``x``, ``t`` and ``regime``), a
        `Strategy`, or a solution, also of another problem. The result's ``residual`` is positive
        where the strategy can be improved.
        """
        if on is None and isinstance(strategy, ControlProblemSolution):
            on = strategy.on
        strategy = self._strategy(strategy)
        feedback, error = self._solved(self._terms.under(self._terms.rule(strategy)), tol, on)
        return ControlProblemSolution(self, error, strategy, feedback)

    def simulate(
        self,
        strategy: Any,
        x: float,
        *,
        t: float = 0.0,
        regime: int = 0,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The objective from state ``x``, on simulated paths. ``strategy`` is as in `evaluate`."""
        rule = self._terms.rule(self._strategy(strategy))
        return _controlled.estimate(
            self._terms, rule, x, t=t, regime=regime, paths=paths, seed=seed, executor=executor
        )

    def sample_path(
        self,
        strategy: Any,
        x: float,
        *,
        t: float = 0.0,
        regime: int = 0,
        horizon: float | None = None,
        seed: int | None = None,
    ) -> SamplePath:
        """One path, until it ends or for ``horizon`` units of time.

        By default that is the problem's own horizon, or else 3 / discount.
        """
        rule = self._terms.rule(self._strategy(strategy))
        return _controlled.sample_path(
            self._terms, rule, x, t=t, regime=regime, horizon=horizon, seed=seed
        )

    def _strategy(self, given: Any) -> Strategy:
        if isinstance(getattr(given, "__self__", None), ControlProblemSolution):
            given = given.__self__
        if not isinstance(given, ControlProblemSolution):
            return given if isinstance(given, Strategy) else Strategy(control=given)
        if given._terms.regimes != self._terms.regimes:
            raise ValueError("the strategy is the solution of a problem with other regimes")
        return given.strategy

    def _solved(self, terms: Terms, tol: float, on: Any) -> tuple[Feedback, float]:
        tol, (low, high) = tolerance(tol, _SMALLEST_TOL), self.domain
        wanted = self.domain if on is None else interval("on", on)
        if not (np.isfinite(wanted).all() and low <= wanted[0] and wanted[1] <= high):
            raise invalid("on", on, f"be a finite range (low, high) within [{low:g}, {high:g}]")
        with np.errstate(all="ignore"):
            tables, error = until_accurate(attempts(terms, wanted, tol), tol, _ADVICE)
        return Feedback(terms, tables), error
