"""The model: its parameters, the pointwise problem, and the simulation of any strategy."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import (
    DEFAULT_TOL,
    Floats,
    choice,
    feedback,
    invalid,
    number,
    store,
    tolerance,
)
from hjbrisk.basics._summary import Summarised
from hjbrisk.models._factor_excess_of_loss import _retention, _tables
from hjbrisk.models._factor_excess_of_loss._optimum import Optimum
from hjbrisk.models._factor_excess_of_loss._portfolio import Portfolio, by_level
from hjbrisk.models._factor_excess_of_loss._solution import FactorExcessOfLossSolution
from hjbrisk.models._factor_excess_of_loss._solver import SMALLEST_TOL
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._factor_excess_of_loss import disutility

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FactorExcessOfLoss(Summarised):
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

    premium: float | Callable[..., Any]
    horizon: float
    risk_aversion: float
    reinsurer_loading: float | None = None
    interest: float
    principle: str | Callable[..., Any]
    claim_rate: float | Callable[..., Any]
    claims: Any
    factor_drift: float | Callable[..., Any]
    factor_volatility: float | Callable[..., Any]
    factor_start: float = 1.0
    _portfolio: Portfolio = field(init=False)
    _optimum: Optimum = field(init=False)

    def __post_init__(self) -> None:
        horizon = number("horizon", self.horizon, above=0)
        store(
            self,
            horizon=horizon,
            risk_aversion=number("risk_aversion", self.risk_aversion, above=0),
            interest=number("interest", self.interest, above=-50 / horizon, below=50 / horizon),
            factor_start=number("factor_start", self.factor_start),
        )
        if not callable(self.principle):
            choice("principle", self.principle, ("expected_value", "variance"))
        if not (callable(self.principle) and self.reinsurer_loading is None):
            loading = number("reinsurer_loading", self.reinsurer_loading, at_least=0)
            store(self, reinsurer_loading=loading)
        portfolio = Portfolio(self)
        portfolio.check(self.factor_start)
        if not portfolio.claims_vary:
            portfolio.claims = portfolio.tail(self.factor_start).law.source
        store(self, claims=portfolio.claims, _portfolio=portfolio, _optimum=Optimum(portfolio))

    def solve(self, tol: float = DEFAULT_TOL) -> FactorExcessOfLossSolution:
        """Find the optimal retention and the value function.

        Parameters
        ----------
        tol : float
            The largest acceptable ``error`` of the solution, at least 1e-8.

        Raises
        ------
        ConvergenceError
            If ``tol`` is missed, or the value is decided by ever more distant levels of the factor.

        Warns
        -----
        UserWarning
            If the value settles, but paths far too rare to occur would make it infinite, as with a
            claim rate ``exp(y)``, a fixed premium and a Gaussian factor. Those paths are left out.
        """
        return FactorExcessOfLossSolution(self, None, tolerance(tol, SMALLEST_TOL))

    def evaluate(self, retention: Any, tol: float = DEFAULT_TOL) -> FactorExcessOfLossSolution:
        """Like ``solve``, but for a given retention: a number or a function ``(t, y)``."""
        rule = feedback(retention, math.inf)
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
        return self._rate(_retention.price, t, y, retention)

    def cost(self, t: ArrayLike, y: ArrayLike, retention: ArrayLike) -> Floats:
        """Ψ: the reinsurance premium plus the sure rate that is as bad as the retained claims."""
        return self._rate(_retention.cost, t, y, retention)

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
        strategy : float or callable
            A retention, or a function ``(t, x, y)`` that returns one.
        x, y : float
            Wealth and the factor at time 0; by default ``y`` is ``factor_start``.
        paths, seed
            One seed gives every strategy the same factor and the same claims.
        executor : concurrent.futures.Executor, optional
            Shares out the paths, without changing the result. A process pool needs ``strategy``
            to pickle, and the model too if ``principle`` is a function.
        steps : int, optional
            How often the factor moves and the retention is reviewed: by default 200, or more
            for a fast factor or many paths. Raise it if the model changes abruptly with time.
        """
        factor = _tables.factor_table(self._portfolio, y, paths, steps)
        cover = _tables.FeedbackCover(self._portfolio, factor, strategy)
        business = _tables.insurer(self._portfolio, factor, cover)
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

    def _rate(self, per_unit: Any, t: ArrayLike, y: ArrayLike, retention: ArrayLike) -> Floats:
        portfolio = self._portfolio
        uncovered = np.asarray(retention) == math.inf
        t, y, finite = portfolio.state(t, y=y, retention=np.where(uncovered, 0.0, retention))
        if (finite < 0).any():
            raise invalid("retention", float(finite.min()), "be at least 0")
        costs = by_level(partial(per_unit, portfolio), t, y, np.where(uncovered, math.inf, finite))
        units = _retention.unit(portfolio, t, y)
        return (units * np.where(units > 0, costs, 0.0))[()]
