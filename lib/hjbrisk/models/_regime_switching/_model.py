"""Capital injections under proportional reinsurance whose price switches between regimes."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import DEFAULT_TOL, Floats
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.claims._treaties import dearer_loading
from hjbrisk.models._regime_switching import _direct, _recursion
from hjbrisk.models._regime_switching._equation import Equation
from hjbrisk.models._regime_switching._recursion import RegimeRecursion
from hjbrisk.numerics._collocation import Piecewise
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._path import SamplePath
from hjbrisk.simulation._reflected import ReflectedDiffusion

__all__: list[str] = []

SMALLEST_TOL = 1e-9
MOST_REGIMES = 30
MOST_STEPS = 1_000


@dataclass(frozen=True, kw_only=True, repr=False)
class RegimeSwitching(Summarised):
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

    claim_rate: float
    claim_mean: float
    claim_second_moment: float
    loading: float
    reinsurer_loadings: Sequence[float]
    generator: Sequence[Sequence[float]]
    discount: float

    def __post_init__(self) -> None:
        positive = ("claim_rate", "claim_mean", "claim_second_moment", "loading", "discount")
        for name in positive:
            _checks.store(self, **{name: _checks.number(name, getattr(self, name), above=0)})
        _checks.second_moment(self.claim_second_moment, self.claim_mean)
        loadings = _checks.vector("reinsurer_loadings", self.reinsurer_loadings)
        if len(loadings) > MOST_REGIMES:
            condition = f"have at most {MOST_REGIMES} entries"
            raise _checks.invalid("reinsurer_loadings", loadings, condition)
        for i, theta in enumerate(loadings):
            dearer_loading(f"reinsurer_loadings[{i}]", theta, self.loading)
        generator = _generator(self.generator, len(loadings))
        _checks.store(self, reinsurer_loadings=loadings, generator=generator)

    def solve(self, tol: float = DEFAULT_TOL) -> "RegimeSwitchingSolution":
        """Solve the coupled HJB equations directly, to a relative error ``tol`` of 1e-9 or more."""
        return self._solve(_checks.tolerance(tol, SMALLEST_TOL))

    def recursion(self, steps: int = 12, tol: float = 1e-7) -> RegimeRecursion:
        """Run the paper's recursion, for up to 1,000 steps.

        It needs two regimes that can both be left, and retentions that stay below 1. ``tol`` is
        the accuracy of each step, and not its distance from the value function.
        """
        equation = self._equation()
        if len(equation.cost) != 2 or not equation.generator.all():
            condition = "have two regimes that can both be left; solve() has no such limit"
            raise _checks.invalid("for the recursion, generator", self.generator, condition)
        steps = _checks.integer("steps", steps, at_least=0, at_most=MOST_STEPS)
        return _recursion.run(equation, steps, _checks.tolerance(tol, SMALLEST_TOL))

    def return_function(self, retentions: Sequence[float], x: ArrayLike) -> Floats:
        """The discounted injections under one constant retention for each regime, in closed form.

        A leading axis runs over the starting regime.
        """
        size = len(self.reinsurer_loadings)
        shares = np.array(_checks.vector("retentions", retentions, size, at_least=0, at_most=1))
        return np.moveaxis(self._equation().return_function(shares, _checks.points("x", x)), -1, 0)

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

        The strategy is a retention, or a function ``strategy(x, regime)`` that returns one.
        """
        process = self._process()
        return process.estimate(strategy, x, regime, paths=paths, seed=seed, executor=executor)

    def _solve(self, tol: float) -> "RegimeSwitchingSolution":
        equation = self._equation()
        decay = equation.decay_rates()
        unknowns, error = _direct.solve(equation, decay, tol)
        decay.setflags(write=False)
        return RegimeSwitchingSolution(
            model=self, error=error, decay_rates=decay, _unknowns=unknowns
        )

    def _equation(self) -> Equation:
        expected_claims = self.claim_rate * self.claim_mean
        theta = np.array(self.reinsurer_loadings)
        return Equation(
            variance=self.claim_rate * self.claim_second_moment,
            reward=expected_claims * theta,
            cost=expected_claims * (theta - self.loading),
            generator=np.array(self.generator),
            discount=self.discount,
        )

    def _process(self) -> ReflectedDiffusion:
        return ReflectedDiffusion(
            expected_claims=self.claim_rate * self.claim_mean,
            variance_rate=self.claim_rate * self.claim_second_moment,
            loading=self.loading,
            reinsurer_loadings=tuple(self.reinsurer_loadings),
            generator=tuple(map(tuple, self.generator)),
            interest=0.0,
            discount=self.discount,
        )


def _generator(matrix: Any, size: int) -> tuple[tuple[float, ...], ...]:
    """A checked generator, whose diagonal is recomputed so that rounding leaks no probability."""
    entries = np.asarray(matrix, dtype=object)
    if entries.shape != (size, size):
        condition = f"be a {size} × {size} matrix, with a row for each reinsurer's loading"
        raise _checks.invalid("generator", matrix, condition)
    rows = []
    for i, given in enumerate(entries):
        row = list(_checks.vector(f"generator[{i}]", given))
        rates = [
            _checks.number(f"generator[{i}][{j}]", row[j], at_least=0)
            for j in range(size)
            if j != i
        ]
        if abs(sum(row)) > 1e-9 * sum(rates):
            raise _checks.invalid(f"generator[{i}]", tuple(row), "sum to zero")
        row[i] = 0.0 - sum(rates)
        rows.append(tuple(row))
    return tuple(rows)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegimeSwitchingSolution(Summarised):
    """The result of ``RegimeSwitching.solve``.

    Its functions take a surplus or an array of them, and add a leading axis over the regimes.
    A negative surplus is made good at once.

    Attributes
    ----------
    model : RegimeSwitching
        The model that was solved.
    error : float
        An estimate of the relative error in the value.
    decay_rates : ndarray
        Λ, the rate at which the value falls far from zero, by regime. Regimes that can reach
        each other share it.
    """

    model: RegimeSwitching
    error: float
    decay_rates: Floats
    _unknowns: Piecewise

    def value(self, x: ArrayLike) -> Floats:
        """The least expected discounted injections."""
        x = _checks.points("x", x)
        return np.moveaxis(self._value(x) + np.maximum(-x, 0)[..., None], -1, 0)

    def retention(self, x: ArrayLike) -> Floats:
        """The optimal share of each claim to keep."""
        curvature = self._curvature(_checks.points("x", x))
        return np.moveaxis(self.model._equation().retention(curvature), -1, 0)

    def curvature(self, x: ArrayLike) -> Floats:
        """−V″/V′, which is the paper's h′ and tends to Λ."""
        return np.moveaxis(self._curvature(_checks.points("x", x)), -1, 0)

    def residual(self, x: ArrayLike) -> Floats:
        """What is left of each HJB equation, with the minimum over the retention taken afresh."""
        x, equation = np.maximum(_checks.points("x", x), 0), self.model._equation()
        value = self._value(x)
        fall = (self.decay_rates - np.split(self._unknowns(x, derivative=1), 2, -1)[0]) * value
        running = equation.discount * value - value @ equation.generator.T
        return np.moveaxis(fall * equation.hamiltonian(self._curvature(x)) - running, -1, 0)

    def simulate(
        self,
        x: float,
        regime: int = 0,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The Monte Carlo value of the optimal strategy, from surplus ``x`` in ``regime``."""
        return self.model.simulate(
            self._strategy, x, regime, paths=paths, seed=seed, executor=executor
        )

    def sample_path(
        self, x: float, regime: int = 0, *, horizon: float, seed: int | None = None
    ) -> SamplePath:
        """One path under the optimal strategy. Its ``environment`` is the regime."""
        process = self.model._process()
        return process.sample_path(self._strategy, x, regime, horizon=horizon, seed=seed)

    def _value(self, x: Floats) -> Floats:
        z, _ = np.split(self._unknowns(x), 2, axis=-1)
        return np.exp(z - self.decay_rates * np.maximum(x, 0)[..., None]) / self.decay_rates

    def _curvature(self, x: Floats) -> Floats:
        log_rate = self._unknowns(x)[..., len(self.decay_rates) :]
        slope = self._unknowns(x, derivative=1)[..., len(self.decay_rates) :]
        return self.decay_rates * np.exp(log_rate) - slope

    def _strategy(self, x: Floats, regime: Any) -> Floats:
        return self.retention(x)[regime, np.arange(len(x))]

    def _summary(self) -> dict[str, Any]:
        return {
            "value at 0": _rounded(self.value(0)),
            "retention at 0": _rounded(self.retention(0)),
            "retention far out": _rounded(self.model._equation().retention(self.decay_rates)),
            "decay rates": _rounded(self.decay_rates),
            "error": error_bound(self.error),
        }


def _rounded(values: Floats) -> list[float]:
    """Only the digits that the default tolerance supports."""
    return [float(f"{value:.4g}") for value in values]
