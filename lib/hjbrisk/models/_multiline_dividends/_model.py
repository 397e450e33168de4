"""Dividends and reinsurance for dependent lines of business."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import DEFAULT_TOL, integer, invalid, number, tolerance
from hjbrisk.basics._functions import solution_behind
from hjbrisk.models._multiline_dividends._equation import Equation
from hjbrisk.models._multiline_dividends._first_order import first_order
from hjbrisk.models._multiline_dividends._parameters import Parameters
from hjbrisk.models._multiline_dividends._solution import MultilineDividendsSolution
from hjbrisk.models._multiline_dividends._solver import attempts, last_useful_surplus
from hjbrisk.models._multiline_dividends._strategies import PolicyTable, UserPolicy, checked_bands
from hjbrisk.numerics._refine import until_accurate
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._multiline_dividends import BandSurplus

__all__ = ["MultilineDividends"]

SMALLEST_TOL = 1e-6
_TOTAL_CELLS = 4096


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MultilineDividends(Parameters):
    """Maximise the discounted dividends until ruin, with reinsurance on dependent lines.

    This is the model of Masoumifard and Zokaei (2020). Events arrive in independent Poisson
    classes, and one event may cause claims on several lines. Given the class, the lines are hit
    independently, and the sizes of the claims are independent. The net premium stays positive.

    Parameters
    ----------
    event_rates : sequence of float
        The rate of each class of events.
    thinning : sequence of sequences of float
        ``thinning[k][j]`` is the probability that an event of class k causes a claim on line j.
        Zeros and ones give the common shock model.
    claims : sequence
        For each line, a frozen ``scipy.stats`` distribution or an array of observed losses. There
        may be up to six lines.
    loading, reinsurer_loading : float
        The loadings of the expected value principle. The reinsurer's is positive, and at least
        the insurer's.
    discount : float
        The discount rate, positive.
    treaties : sequence of str, or str
        For each line, or for all, ``"none"``, ``"proportional"``, ``"xl"`` or ``"limited_xl"``.
        Under limited excess of loss the insurer chooses both the priority and the limit.
    shared : bool or str
        ``False`` gives each line its own contract. ``True`` applies one contract to each claim on
        every line that has a treaty. ``"total"`` applies one to the sum of an event's claims.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> from scipy import stats
    >>> model = hr.MultilineDividends(
    ...     event_rates=[3, 2, 1],
    ...     thinning=[[1, 0], [0, 1], [1, 1]],
    ...     claims=[stats.expon(scale=2), stats.gamma(2)],
    ...     loading=0.3,
    ...     reinsurer_loading=0.4,
    ...     discount=0.1,
    ...     treaties=["xl", "proportional"],
    ... )
    >>> solution = model.solve()
    >>> print(f"{solution.barrier:.1f} {solution.value(5):.1f}")
    21.4 19.9
    """

    def solve(self, tol: float = DEFAULT_TOL) -> MultilineDividendsSolution:
        """Find the value, the contracts and however many dividend bands are optimal.

        Parameters
        ----------
        tol : float
            The largest ``error`` allowed in the solution; at least 1e-6.

        Raises
        ------
        ConvergenceError
            If ``tol`` is not reached.
        """
        tol = tolerance(tol, SMALLEST_TOL)
        answer, error = until_accurate(attempts(Equation.of(self), tol), tol)
        return MultilineDividendsSolution(
            model=self,
            bands=answer.found.bands,
            error=error,
            _value=answer.found.value,
            _policy=PolicyTable(answer.found.nodes, answer.plan.policy, self),
        )

    def solve_first_order(self, step: float, *, choices: int = 21) -> MultilineDividendsSolution:
        """Solve with the paper's first-order scheme, which tries every contract on a grid.

        This is a baseline: its cost grows as ``choices`` to the power of the number of lines.
        The solution's ``error`` is its distance from a run with twice the step and half the grid.

        Parameters
        ----------
        step : float
            The step in the surplus.
        choices : int
            The number of evenly spaced shares, priorities or limits to try on each line.
        """
        step, choices = number("step", step, above=0), integer("choices", choices, at_least=3)
        equation = Equation.of(self).merged(_TOTAL_CELLS)
        end = max(last_useful_surplus(equation), 4 * step)
        x, value, policy, bands = first_order(equation, step, end, choices)
        rough = first_order(equation, 2 * step, end, (choices + 1) // 2)
        return MultilineDividendsSolution(
            model=self,
            bands=bands,
            error=max(float(abs(np.interp(x, *rough[:2]) / value - 1).max()), 1e-12),
            _value=PPoly([np.diff(value) / step, value[:-1]], x),
            _policy=PolicyTable(x, policy, self),
        )

    def simulate(
        self,
        strategy: Any,
        x: float,
        *,
        bands: float | Sequence[tuple[float, float]] | None = None,
        limit: Any = None,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The mean discounted dividends of any band strategy, simulated event by event.

        Parameters
        ----------
        strategy : solution, float, callable or sequence
            A solution, also of other parameters. Or the share or priority: a number or a function
            of the surplus, for all lines; a list of those, one for each line; or a function that
            returns one value for each line. Lines without a treaty ignore it. It must leave a
            positive net premium. Any feature wider than 1/10,000 of the last barrier is resolved.
        x : float
            The starting surplus.
        bands : float or sequence of (float, float)
            A barrier, or the intervals on which dividends are paid, as in the solution. If left
            out, the bands and limits are those of the solution, or of the one whose ``retention``
            is the strategy.
        limit : float, callable or sequence
            The limit on ``"limited_xl"`` lines, in the same forms as ``strategy``; otherwise none.
        paths, seed, executor
            The number of paths, the random seed, and optionally a pool to run batches on.
        """
        owner = solution_behind(strategy) if bands is None else strategy
        if isinstance(owner, MultilineDividendsSolution):
            if [t.is_share for t in owner.model._treaties] != [t.is_share for t in self._treaties]:
                reason = f"have shares and priorities on the same lines as {self.treaties}"
                raise invalid("the solution's treaties", owner.model.treaties, reason)
            strategy = owner.retention if strategy is owner else strategy
            bands = owner.bands if bands is None else bands
            limit = owner.limit if limit is None else limit
        intervals = checked_bands(bands)
        policy = UserPolicy(strategy, math.inf if limit is None else limit, self, intervals[-1][0])
        surplus = BandSurplus(self._business, policy, intervals, self.discount)
        return surplus.estimate(x, paths, seed, executor)
