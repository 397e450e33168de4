"""The solution: retention, value and certainty equivalent, and the checks on them."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats, number
from hjbrisk.basics._functions import UserFunction
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.models._factor_excess_of_loss import _solver, _tables
from hjbrisk.models._factor_excess_of_loss._optimum import Optimum
from hjbrisk.models._factor_excess_of_loss._parameters import Parameters, Portfolio
from hjbrisk.models._factor_excess_of_loss._residual import residual
from hjbrisk.simulation._estimate import Estimate, draw, generator
from hjbrisk.simulation._factor_excess_of_loss import disutility, integral
from hjbrisk.simulation._path import SamplePath

__all__: list[str] = []


@dataclass(frozen=True, init=False, repr=False, eq=False)
class FactorExcessOfLossSolution(Summarised):
    """What ``FactorExcessOfLoss.solve`` and ``FactorExcessOfLoss.evaluate`` return.

    The value is ``exp(-risk_aversion * exp(interest * (horizon - t)) * x) * φ(t, y)``. At first φ
    is found for levels near ``factor_start``. Other levels are solved, to the same tolerance, when
    they are first asked for, so ask for many levels in one call.

    Attributes
    ----------
    model : FactorExcessOfLoss
        The model that was solved.
    """

    model: Parameters
    _rule: Optimum | UserFunction
    _tol: float
    _patches: list[_solver.Patch]

    def __init__(self, model: Any, rule: Optimum | UserFunction | None, tol: float) -> None:
        rule = model._optimum if rule is None else rule
        vars(self).update(model=model, _rule=rule, _tol=tol, _patches=[])
        self._patch(self.model.factor_start, self.model.factor_start)

    @property
    def error(self) -> float:
        """An estimate of the value's relative error, over all the levels solved so far.

        For a large portfolio it becomes the relative error of ``log(φ)``, and so of the certainty
        equivalent: it is the error in ``log(φ)`` over ``max(1, max(abs(log(φ))) - 100)``.
        """
        return max(patch.error for patch in self._patches)

    def retention(self, t: ArrayLike, y: ArrayLike) -> Floats:
        """The largest part of a claim that the insurer keeps. It does not depend on wealth."""
        if self._given is None:
            return self._rule(t, y)[()]
        return np.array(self._given(*self._portfolio.state(t, y=y)))[()]

    def value(self, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> Floats:
        """The expected disutility ``E[exp(-risk_aversion * wealth)]``: smaller is better.

        For a large portfolio it can round to 0 or raise ``OverflowError``: use
        ``certainty_equivalent``.
        """
        exponent = -self.model.risk_aversion * self.certainty_equivalent(t, x, y)
        if np.any(exponent > 709):
            raise OverflowError(f"the value is exp({exponent.max():.6g}): use certainty_equivalent")
        return np.exp(exponent)

    def slope(self, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> Floats:
        """The derivative of ``value`` in wealth."""
        return -self.value(t, x, y) * self._portfolio.aversion(t)

    def certainty_equivalent(self, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> Floats:
        """The sure wealth at the horizon that is as good as running the business until then."""
        t, x, y = self._portfolio.state(t, x=x, y=y)
        log_phi = np.where(t < self.model.horizon, self._log_phi(t, y), 0.0)
        exponent = log_phi - self._portfolio.aversion(t) * x
        return (-exponent / self.model.risk_aversion)[()]

    def residual(self, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> Floats:
        """The left side of the HJB equation, divided by the value: a rate, the same for all ``x``.

        The minimum over retentions is taken afresh, by a search and a quadrature that the solver
        does not use. So for a given retention that is not optimal the residual is negative.
        """
        t, _, y = self._portfolio.state(t, x=x, y=y)
        return residual(self._portfolio, self._log_phi, t, y)[()]

    def simulate(
        self,
        x: float,
        y: float | None = None,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
        steps: int | None = None,
        certainty_equivalent: bool = False,
    ) -> Estimate:
        """Estimate ``value(0, x, y)`` by simulating wealth claim by claim.

        The arguments are those of ``FactorExcessOfLoss.simulate``. Any executor will do, even if
        the model holds lambdas.
        """
        business = _tables.under_rule(self._portfolio, self._rule, y, paths, steps)
        wealth = _tables.terminal_wealth(business, x, paths, seed, executor)
        aversion = self.model.risk_aversion
        return disutility(-aversion * wealth, aversion, certainty_equivalent)

    def feynman_kac(
        self,
        x: float,
        y: float | None = None,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
        steps: int | None = None,
        certainty_equivalent: bool = False,
    ) -> Estimate:
        """Like ``simulate``, but only the factor is simulated.

        The solver's integrals average the claims, so this checks only the backward equation.
        """
        portfolio = self._portfolio
        from_wealth = portfolio.aversion(0.0) * number("x", x)
        factor, table = _tables.source_table(portfolio, self._given, y, paths, steps)
        exponents = draw(partial(integral, factor, table), paths, seed, executor) - from_wealth
        return disutility(exponents, self.model.risk_aversion, certainty_equivalent)

    def sample_path(
        self,
        x: float,
        y: float | None = None,
        *,
        horizon: float | None = None,
        seed: int | None = None,
    ) -> SamplePath:
        """One history of wealth, retention and factor, by default up to the model's horizon."""
        end = self.model.horizon
        if horizon is not None:
            end = number("horizon", horizon, above=0, at_most=end)
        business = _tables.under_rule(self._portfolio, self._rule, y, 2, None, fewest_steps=400)
        return business.history(number("x", x), end, generator(seed))

    @property
    def _portfolio(self) -> Portfolio:
        return self.model._portfolio

    @property
    def _given(self) -> UserFunction | None:
        """The retention that was evaluated, or None for the optimal one."""
        return self._rule if isinstance(self._rule, UserFunction) else None

    def _log_phi(self, t: Floats, y: Floats, in_t: int = 0, in_y: int = 0) -> Floats:
        if y.size == 0:
            return np.empty(y.shape)
        surface = self._patch(float(y.min()), float(y.max())).surface
        return surface(t.ravel(), y.ravel(), in_t, in_y).reshape(y.shape)

    def _patch(self, low: float, high: float) -> _solver.Patch:
        for patch in self._patches:
            if patch.window[0] <= low and high <= patch.window[1]:
                return patch
        patch = _solver.solve(self._portfolio, self._given, low, high, self._tol)
        self._patches.append(patch)
        return patch

    def _summary(self) -> dict[str, Any]:
        start = self.model.factor_start
        digits = max(1, min(6, -math.ceil(math.log10(self._tol))))
        return {
            "factor at the start": start,
            "retention at the start": float(self.retention(0, start)),
            "certainty equivalent of x = 0": f"{self.certainty_equivalent(0, 0, start):.{digits}g}",
            "error": error_bound(self._tol),
        }
