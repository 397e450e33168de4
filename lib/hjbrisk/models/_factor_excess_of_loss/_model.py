"""The public model: solve it, price one retention, or simulate any strategy."""

import inspect
import math
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import DEFAULT_TOL, Floats, invalid, store, tolerance
from hjbrisk.basics._functions import UserFunction
from hjbrisk.models._factor_excess_of_loss import _equation, _tables
from hjbrisk.models._factor_excess_of_loss._optimum import Optimum
from hjbrisk.models._factor_excess_of_loss._parameters import Parameters
from hjbrisk.models._factor_excess_of_loss._solution import FactorExcessOfLossSolution
from hjbrisk.models._factor_excess_of_loss._solver import SMALLEST_TOL
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._factor_excess_of_loss import disutility

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FactorExcessOfLoss(Parameters):
    """Excess-of-loss reinsurance when a diffusion drives the claims (Brachetta and Ceci, 2019).

    The insurer chooses the retention on each claim so as to make the expected disutility
    ``E[exp(-risk_aversion * wealth)]`` at the horizon least. The functions below may be written
    for arrays or for one number at a time.

    Parameters
    ----------
    premium : float or callable
        The insurer's premium rate, or a function ``(t, y)`` that returns it. It may exceed the
        price of full cover.
    horizon : float
        The time at which wealth is judged.
    risk_aversion : float
        Positive, per unit of money.
    reinsurer_loading : float, optional
        Not negative. Under the variance principle it is per unit of money. It is not needed,
        and not used, if ``principle`` is a function.
    interest : float
        The rate earned on wealth and paid on debt, of either sign.
    principle : str or callable
        ``"expected_value"``, ``"variance"``, or a function ``(t, y, retention)`` that returns the
        reinsurance premium rate. An infinite retention means no contract, and costs nothing.
    claim_rate : float or callable
        The intensity of claims, or a function ``(t, y)`` that returns it.
    claims : callable, distribution or array_like
        A function of one level ``y`` that returns a frozen SciPy distribution or an array of
        observed losses; or one such law for all levels.
    factor_drift, factor_volatility : float or callable
        The coefficients of the factor, or functions ``(t, y)`` that return them.
    factor_start : float, default 1
        The factor's level at time 0. Solving starts around it, and simulations start from it.

    Notes
    -----
    The functions, and a given strategy, may jump or have seasons. Before solving or simulating
    they are scanned over the range that the factor can reach, about six standard deviations each
    way. What the scan sees is resolved, or refused with ``ConvergenceError``. It is certain to see

    - a season that lasts 1/2000 of the horizon (four days in twenty years), if it affects a band
      of levels as wide as 1/20 of the range;
    - a band of levels as wide as 1/1000 of the range, if it lasts for 1/20 of the horizon; for
      ``claims``, 1/250 of the range.

    A feature that is both shorter and narrower than that can be missed. A function that jumps more
    than 5,000 times is refused.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> import hjbrisk as hr
    >>> model = hr.FactorExcessOfLoss(
    ...     premium=1, horizon=5, risk_aversion=0.5, reinsurer_loading=0.1, interest=0.05,
    ...     principle="variance", claim_rate=lambda t, y: 0.1 * np.exp(y / 2),
    ...     claims=lambda y: stats.expon(scale=1 / (1 + np.exp(y))),
    ...     factor_drift=0.3, factor_volatility=0.3,
    ... )
    >>> solution = model.solve()
    >>> print(f"{solution.retention(0, 1):.4f} {solution.value(0, 0, 1):.4f}")
    0.0816 0.0649
    """

    _optimum: Optimum = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, _optimum=Optimum(self._portfolio))

    def solve(self, tol: float = DEFAULT_TOL) -> FactorExcessOfLossSolution:
        """Find the optimal retention and the value function.

        Parameters
        ----------
        tol : float
            The largest acceptable ``error`` of the solution, at least 1e-8.

        Raises
        ------
        ConvergenceError
            If ``tol`` is missed, or the value is infinite.

        Warns
        -----
        UserWarning
            If the value settles, but paths far too rare to occur would make it infinite, as with a
            claim rate ``exp(y)``, a fixed premium and a Gaussian factor. Those paths are left out.
        """
        return FactorExcessOfLossSolution(self, self._optimum, tolerance(tol, SMALLEST_TOL))

    def evaluate(self, retention: Any, tol: float = DEFAULT_TOL) -> FactorExcessOfLossSolution:
        """Like ``solve``, but for a given retention: a number, a function (t, y) or a solution."""
        rule = self._rule(retention)
        return FactorExcessOfLossSolution(self, rule, tolerance(tol, SMALLEST_TOL))

    def optimal_retention(self, t: ArrayLike, y: ArrayLike) -> Floats:
        """The retention that makes ``cost`` least. It needs no value function, so it is quick.

        It is 0 where full cover is best. It is infinite where no cover is best, or where a claim
        as large as the best retention has a probability below about 1e-200.

        Over 100 levels in no order, as from a simulation, are answered from a table: to about
        four digits, or by the nearest entry where the retention jumps.
        """
        return self._optimum(t, y)[()]

    def reinsurance_premium(self, t: ArrayLike, y: ArrayLike, retention: ArrayLike) -> Floats:
        """The rate paid to the reinsurer for the part of each claim above ``retention``."""
        return self._rate(_equation.price, t, y, retention)

    def cost(self, t: ArrayLike, y: ArrayLike, retention: ArrayLike) -> Floats:
        """Ψ: the reinsurance premium plus the sure rate that is as bad as the retained claims."""
        return self._rate(_equation.cost, t, y, retention)

    def terminal_wealth(
        self,
        strategy: Any,
        x: float,
        y: float | None = None,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
        steps: int | None = None,
    ) -> Floats:
        """Wealth at the horizon on each of many paths, simulated claim by claim.

        Parameters
        ----------
        strategy : float, callable or FactorExcessOfLossSolution
            A retention, a function ``(t, x, y)`` or ``(t, y)`` that returns one, or a solution,
            which may be that of another model.
        x, y : float
            Wealth and the factor at time 0; by default ``y`` is ``factor_start``.
        paths, seed
            One seed gives every strategy the same factor and the same claims.
        executor : concurrent.futures.Executor, optional
            Shares out the paths, without changing the result. A process pool needs ``strategy``
            to pickle, and the model too if ``principle`` is a function.
        steps : int, optional
            How often the factor moves and the retention is reviewed: by default 200, or more
            for a fast factor, a narrow band of levels or many paths. Seasons get extra steps. It
            must be given if the volatility jumps with the level, since the bias then falls only
            as one over its square root.
        """
        if isinstance(strategy, FactorExcessOfLossSolution) or _ignores_wealth(strategy):
            business = _tables.under_rule(self._portfolio, self._rule(strategy), y, paths, steps)
        else:
            business = _tables.under_feedback(self._portfolio, strategy, x, y, paths, steps)
        return _tables.terminal_wealth(business, x, paths, seed, executor)

    def simulate(
        self,
        strategy: Any,
        x: float,
        y: float | None = None,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
        steps: int | None = None,
        certainty_equivalent: bool = False,
    ) -> Estimate:
        """The expected disutility of a strategy, or its certainty equivalent.

        The other arguments are those of ``terminal_wealth``. There is a warning if a few paths
        decide the mean, as they do once ``risk_aversion`` times the standard deviation of wealth
        exceeds about 2.
        """
        wealth = self.terminal_wealth(
            strategy, x, y, paths=paths, seed=seed, executor=executor, steps=steps
        )
        return disutility(-self.risk_aversion * wealth, self.risk_aversion, certainty_equivalent)

    def _rule(self, retention: Any) -> Optimum | UserFunction:
        """A strategy that ignores wealth. This model's own optimum need not be scanned."""
        if getattr(retention, "__func__", None) is FactorExcessOfLossSolution.retention:
            retention = retention.__self__
        if isinstance(retention, FactorExcessOfLossSolution):
            if retention.model == self:
                return self._optimum if retention._given is None else retention._given
            retention = retention.retention
        return UserFunction("retention", retention, low=0, infinite=True)

    def _rate(self, per_unit: Any, t: ArrayLike, y: ArrayLike, retention: ArrayLike) -> Floats:
        portfolio = self._portfolio
        uncovered = np.asarray(retention) == math.inf
        t, y, finite = portfolio.state(t, y=y, retention=np.where(uncovered, 0.0, retention))
        if (finite < 0).any():
            raise invalid("retention", float(finite.min()), "be at least 0")
        costs = portfolio.by_law(per_unit, t, y, np.where(uncovered, math.inf, finite))
        units = _equation.unit(portfolio, t, y)
        return (units * np.where(units > 0, costs, 0.0))[()]


def _ignores_wealth(strategy: Any) -> bool:
    """Whether it is a function of (t, y) and not of (t, x, y)."""
    try:
        parameters = inspect.signature(strategy).parameters.values()
    except (TypeError, ValueError):
        return False
    return len(parameters) == 2 and all(p.kind != p.VAR_POSITIONAL for p in parameters)
