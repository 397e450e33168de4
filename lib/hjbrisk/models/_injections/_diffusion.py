"""Capital injections in the diffusion approximation (Section 2 of the paper), in closed form."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import DEFAULT_TOL, Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.claims._treaties import dearer_loading
from hjbrisk.models._injections._power_solution import excess_exponent
from hjbrisk.numerics._gaussian_tail import STEP, gaussian_tail
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._path import SamplePath
from hjbrisk.simulation._reflected import ReflectedDiffusion

__all__ = ["InjectionsDiffusion", "InjectionsDiffusionSolution"]

_SMALLEST_TOL = 1e-12
_ROUNDING = 1e-13


@dataclass(frozen=True, kw_only=True, repr=False)
class InjectionsDiffusion(Summarised):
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

    claim_rate: float
    claim_mean: float
    claim_second_moment: float
    loading: float
    reinsurer_loading: float
    discount: float
    interest: float

    def __post_init__(self) -> None:
        mean = _checks.number("claim_mean", self.claim_mean, above=0)
        loading = _checks.number("loading", self.loading, at_least=0)
        _checks.store(
            self,
            claim_rate=_checks.number("claim_rate", self.claim_rate, above=0),
            claim_mean=mean,
            claim_second_moment=_checks.second_moment(self.claim_second_moment, mean),
            loading=loading,
            reinsurer_loading=dearer_loading("reinsurer_loading", self.reinsurer_loading, loading),
            discount=_checks.number("discount", self.discount, at_least=0),
            interest=_checks.number("interest", self.interest, above=0),
        )

    @property
    def safe_level(self) -> float:
        """The surplus λμ(θ − η)/r from which interest pays for full reinsurance."""
        margin = self.reinsurer_loading - self.loading
        return self.claim_rate * self.claim_mean * margin / self.interest

    def solve(self, tol: float = DEFAULT_TOL) -> "InjectionsDiffusionSolution":
        """The closed form, which is good to about 1e-12 whatever ``tol`` ≥ 1e-12 is given."""
        tol = _checks.tolerance(tol, _SMALLEST_TOL)
        exact = InjectionsDiffusionSolution(self, 0.0)
        x = np.array([0, exact.threshold / 2])
        fine, coarse = (exact._derivatives(x, step)[0] for step in (STEP, 1.25 * STEP))
        error = float(abs(fine - coarse).max() / fine[0]) + _ROUNDING
        if not error <= tol:
            raise ConvergenceError(f"rounding leaves an error of {error:.1e}, above tol = {tol:g}")
        return InjectionsDiffusionSolution(self, error)

    def return_function(self, retention: float, x: ArrayLike) -> Floats:
        """The expected discounted injections from surplus ``x`` at a constant retention."""
        retention = _checks.number("retention", retention, at_least=0, at_most=1)
        x = _checks.points("x", x)
        above, deficit = np.maximum(x, 0), np.maximum(-x, 0)
        if retention == 0:
            # The surplus runs down to 0, and the shortfall of premium is injected for ever.
            left = np.maximum(1 - above / self.safe_level, 0)
            if self.discount == 0:
                return np.where(left > 0, np.inf, 0.0)[()]
            perpetuity = self.interest * self.safe_level / self.discount
            return (perpetuity * left ** (self.discount / self.interest) + deficit)[()]
        order, origin, scale = self._standard_form(retention)
        log_size = gaussian_tail(order, origin, scale * above)[0]
        log_decay = gaussian_tail(order, origin, np.zeros(()))[1]
        with np.errstate(over="ignore"):
            return (np.exp(log_size - log_decay) / scale + deficit)[()]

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

        ``strategy`` is a retention in [0, 1], or a function from the surplus to one.
        """
        retention = _checks.feedback(strategy, 1)
        return self._process().estimate(
            lambda x, regime: retention(x), x, paths=paths, seed=seed, executor=executor
        )

    def _process(self) -> ReflectedDiffusion:
        return ReflectedDiffusion(
            expected_claims=self.claim_rate * self.claim_mean,
            variance_rate=self.claim_rate * self.claim_second_moment,
            loading=self.loading,
            reinsurer_loadings=(self.reinsurer_loading,),
            generator=((0.0,),),
            interest=self.interest,
            discount=self.discount,
        )

    def _standard_form(self, retention: float) -> tuple[float, float, float]:
        """ν, z(0) and dz/dx, which turn a constant retention's equation to f″ + z f′ = ν f."""
        drift, volatility = self._process().coefficients(0.0, 0, retention)
        scale = math.sqrt(2 * self.interest) / float(volatility)
        return self.discount / self.interest, scale * float(drift) / self.interest, scale

    @property
    def _excess_exponent(self) -> float:
        gain = self.claim_rate * (self.reinsurer_loading * self.claim_mean) ** 2 / 2
        return excess_exponent(gain / self.claim_second_moment, self.discount, self.interest)

    @property
    def _reinsured_span(self) -> float:
        """The distance from the safe level at which the optimal retention reaches 1."""
        price = self.reinsurer_loading * self.claim_mean
        return self.claim_second_moment * self._excess_exponent / price


@dataclass(frozen=True, repr=False)
class InjectionsDiffusionSolution(Summarised):
    """What ``InjectionsDiffusion.solve`` returns: Theorem 2.1 of the paper.

    Attributes
    ----------
    model : InjectionsDiffusion
        The model solved.
    error : float
        The rounding and quadrature error in V, over V(0).
    """

    model: InjectionsDiffusion
    error: float

    @property
    def exponent(self) -> float:
        """Above the threshold, V is a multiple of (safe level − x) to this power, κ."""
        return 1 + self.model._excess_exponent

    @property
    def threshold(self) -> float:
        """The surplus below which no reinsurance is bought; 0 if some always is."""
        return max(self.model.safe_level - self.model._reinsured_span, 0.0)

    def value(self, x: ArrayLike) -> Floats:
        """The least expected discounted injections. Below 0 this includes the deficit."""
        return self._derivatives(_checks.points("x", x))[0]

    def derivative(self, x: ArrayLike) -> Floats:
        """V′(x)."""
        return self._derivatives(_checks.points("x", x))[1]

    def retention(self, x: ArrayLike) -> Floats:
        """The optimal share of each claim to keep."""
        gap = self.model.safe_level - np.maximum(_checks.points("x", x), 0)
        return np.clip(gap / self.model._reinsured_span, 0, 1)[()]

    def residual(self, x: ArrayLike) -> Floats:
        """The left side of the HJB equation, in money per unit of time; 0 below a surplus of 0."""
        model, x = self.model, _checks.points("x", x)
        value, slope, curvature = self._derivatives(x)
        gain = -model.reinsurer_loading * model.claim_mean * slope
        vertex = gain / np.maximum(model.claim_second_moment * curvature, 1e-300)
        candidates = np.array([np.zeros_like(x), np.clip(vertex, 0, 1), np.ones_like(x)])
        drift, volatility = model._process().coefficients(x, 0, candidates)
        least = (volatility**2 / 2 * curvature + drift * slope).min(axis=0)
        return np.where(x < 0, 0.0, least - model.discount * value)[()]

    def simulate(
        self,
        x: float,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The discounted injections from surplus ``x`` under the optimal strategy, simulated."""
        return self.model.simulate(self.retention, x, paths=paths, seed=seed, executor=executor)

    def sample_path(self, x: float, *, horizon: float, seed: int | None = None) -> SamplePath:
        """One optimally reinsured path from surplus ``x``."""
        path = self.model._process().sample_path(
            lambda x, regime: self.retention(x), x, horizon=horizon, seed=seed
        )
        return replace(path, environment=None)

    def _derivatives(self, x: Floats, step: float = STEP) -> Floats:
        """V, V′ and V″, scaled so that V′(0) = −1."""
        at = np.append(0.0, np.maximum(x, 0))
        low = at < self.threshold
        logs, shape = np.zeros_like(at), np.zeros((3, at.size))
        logs[~low], shape[:, ~low] = self._power_piece(at[~low])
        if low.any():
            from_zero, shape[:, low] = self._unreinsured_piece(at[low], step)
            logs[low], logs[~low] = from_zero[:-1], logs[~low] + from_zero[-1]
        scaled = (np.exp(logs - logs[0]) * shape / -shape[1, 0])[:, 1:].reshape(3, *x.shape)
        scaled[0] += np.maximum(-x, 0)
        scaled[2] *= x >= 0
        return scaled

    def _power_piece(self, x: Floats) -> tuple[Floats, Floats]:
        """A multiple of (V, V′, V″) that is 1 in V at the threshold, as exp(log) × shape."""
        span, kappa = self.model.safe_level - self.threshold, self.exponent
        inside = x < self.model.safe_level
        used = np.where(inside, np.minimum((x - self.threshold) / span, 1 - 1e-16), 0.0)
        gap = span * (1 - used)
        shape = [np.ones_like(x), -kappa / gap, kappa * self.model._excess_exponent / gap**2]
        return np.where(inside, kappa * np.log1p(-used), -np.inf), np.array(shape)

    def _unreinsured_piece(self, x: Floats, step: float) -> tuple[Floats, Floats]:
        """Below the threshold: a falling and a rising solution, joined to the power smoothly.

        The logs count from 0, where V is large, and end with an extra one for the threshold.
        """
        order, origin, scale = self.model._standard_form(1.0)
        offsets = scale * np.append(x, self.threshold)
        pieces = []
        for sign in (1, -1):
            log_size, log_decay, curvature = gaussian_tail(
                order, sign * origin, sign * offsets, step
            )
            slope = -sign * scale * np.exp(log_decay)
            pieces.append((log_size, np.array([np.ones_like(slope), slope, scale**2 * curvature])))
        (log_falling, falling), (log_rising, rising) = pieces
        wanted = -self.exponent / self.model._reinsured_span
        share = (wanted - falling[1, -1]) / (rising[1, -1] - falling[1, -1])
        ratio = np.exp(log_rising - log_rising[-1] - log_falling + log_falling[-1])
        return log_falling, ((1 - share) * falling + share * ratio * rising)[:, :-1]

    def _summary(self) -> dict[str, Any]:
        return {
            "V(0)": self.value(0),
            "exponent κ": self.exponent,
            "no reinsurance up to": self.threshold,
            "safe level": self.model.safe_level,
            "error": error_bound(self.error),
        }
