"""Capital injections in the Cramér–Lundberg model (Section 3 of the paper)."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import DEFAULT_TOL, Floats
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.claims._laws import ClaimLaw, claim_law
from hjbrisk.claims._rule import claim_rule
from hjbrisk.claims._treaties import TREATIES, dearer_loading
from hjbrisk.models._injections import _solver
from hjbrisk.models._injections._candidate import Cubic, Tabulated
from hjbrisk.models._injections._equation import Equation
from hjbrisk.numerics._mesh import subdivide
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._injected_claims import InjectedSurplus
from hjbrisk.simulation._path import SamplePath

__all__ = ["InjectionsClassical", "InjectionsClassicalSolution"]

_SMALLEST_TOL = 1e-8


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InjectionsClassical(Summarised):
    """Reinsure a compound Poisson surplus so that discounted capital injections are least.

    Parameters
    ----------
    claim_rate : float
        Claims per unit of time, λ > 0.
    claims : frozen scipy.stats distribution or array
        The claim law on [0, ∞), or observed losses. It needs a mean, but no variance.
    loading : float
        The insurer's safety loading, η > −1.
    reinsurer_loading : float
        The reinsurer's, θ > max(η, 0).
    discount : float
        The rate δ ≥ 0 at which injections are discounted.
    interest : float
        The rate r > 0 that the surplus earns.
    treaty : {"proportional", "xl"}
        The retention is a share in [0, 1], or a priority in [0, ∞].

    Examples
    --------
    >>> import hjbrisk as hr
    >>> from scipy import stats
    >>> model = hr.InjectionsClassical(
    ...     claim_rate=1, claims=stats.expon(), loading=0.3, reinsurer_loading=0.5,
    ...     discount=0.04, interest=0.03)
    >>> model.solve().value([0, 1, 3]).round(3)
    array([1.362, 0.742, 0.142])
    """

    claim_rate: float
    claims: Any
    loading: float
    reinsurer_loading: float
    discount: float
    interest: float
    treaty: str = "proportional"
    _law: ClaimLaw = field(init=False)

    def __post_init__(self) -> None:
        loading = _checks.number("loading", self.loading, above=-1)
        law = claim_law(self.claims)
        _checks.store(
            self,
            claim_rate=_checks.number("claim_rate", self.claim_rate, above=0),
            claims=law.source,
            _law=law,
            loading=loading,
            reinsurer_loading=dearer_loading("reinsurer_loading", self.reinsurer_loading, loading),
            discount=_checks.number("discount", self.discount, at_least=0),
            interest=_checks.number("interest", self.interest, above=0),
            treaty=_checks.choice("treaty", self.treaty, list(TREATIES)),
        )

    @property
    def safe_level(self) -> float:
        """The surplus λμ(θ − η)/r from which interest pays for full reinsurance."""
        margin = self.reinsurer_loading - self.loading
        return self.claim_rate * self._law.mean * margin / self.interest

    def solve(self, tol: float = DEFAULT_TOL) -> "InjectionsClassicalSolution":
        """Solve the HJB equation to an error of ``tol`` times V(0); ``tol`` is at least 1e-8."""
        tol = _checks.tolerance(tol, _SMALLEST_TOL)
        stretch = _solver.Stretch(self._finest_scale, self.safe_level)
        equation, candidate, error = _solver.solve(self._equation, stretch, tol)
        return InjectionsClassicalSolution(self, error, equation, candidate)

    def simulate(
        self,
        strategy: Any,
        x: float,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The discounted injections from surplus ``x`` under any strategy, claim by claim.

        ``strategy`` is a retention, or a function from the surplus to one. It is held constant
        over cells 0.2% of the surplus wide, between which the path is exact.
        """
        return self._surplus(strategy).estimate(x, paths, seed, executor)

    def _surplus(self, strategy: Any) -> InjectedSurplus:
        return InjectedSurplus(
            claim_rate=self.claim_rate,
            law=self._law,
            treaty=TREATIES[self.treaty],
            loading=self.loading,
            reinsurer_loading=self.reinsurer_loading,
            discount=self.discount,
            interest=self.interest,
            strategy=strategy,
        )

    @property
    def _finest_scale(self) -> float:
        """Cheap reinsurance is bought almost at once, well below the size of a claim."""
        cheapness = min(1, 1 - self.loading / self.reinsurer_loading)
        # For an impatient insurer the retention changes like √x near 0.
        return min(self._law.mean * cheapness, self.safe_level) / (
            60 if self._impatience > 0.5 else 2
        )

    @property
    def _impatience(self) -> float:
        """δ/(r + λθ). From 1 on, no buffer is worth the claims borne while it is built."""
        return self.discount / (self.interest + self.claim_rate * self.reinsurer_loading)

    def _equation(self, fineness: float) -> Equation:
        # A small share can shrink any claim, but no priority is above the safe level.
        largest = (2 if self.treaty == "xl" else 1e4) * max(self.safe_level, self._law.mean)
        rule = claim_rule(self._law, self._finest_scale / 10, largest, 0.4 / fineness)
        rates = self.loading, self.reinsurer_loading, self.discount, self.interest
        derived = self.safe_level, self._impatience
        return Equation(self.claim_rate, self._law, *rates, self.treaty, *derived, *rule)


@dataclass(frozen=True, repr=False, eq=False)
class InjectionsClassicalSolution(Summarised):
    """What ``InjectionsClassical.solve`` returns.

    Attributes
    ----------
    model : InjectionsClassical
        The model solved.
    error : float
        The largest change in V at the last refinement, over V(0).
    """

    model: InjectionsClassical
    error: float
    _equation: Equation
    _candidate: Cubic

    def value(self, x: ArrayLike) -> Floats:
        """The least expected discounted injections. Below 0 this includes the deficit."""
        x = _checks.points("x", x)
        inside = np.maximum(self._candidate.value(np.maximum(x, 0)), 0) - np.minimum(x, 0)
        return np.where(x < self._candidate.nodes[-1], inside, 0.0)[()]

    def derivative(self, x: ArrayLike) -> Floats:
        """V′(x), from the right. It jumps at 0, from −1."""
        x = _checks.points("x", x)
        inside = np.where(x < 0, -1.0, -np.maximum(self._candidate.worth(x), 0))
        return np.where(x < self._candidate.nodes[-1], inside, 0.0)[()]

    def retention(self, x: ArrayLike) -> Floats:
        """The optimal share or priority; no reinsurance is 1 or ``inf``.

        Where V is below about 1e-7 of V(0) the choice no longer matters, and the retention is
        continued by a straight line to 0 at the safe level.
        """
        x = _checks.points("x", x)
        return np.where(x <= self.threshold, self._equation.retention_at_zero, self._covered(x))[()]

    @cached_property
    def threshold(self) -> float:
        """The surplus up to which no reinsurance is bought; 0 if δ ≥ r + λθ."""
        if self.model._impatience >= 1:
            return 0.0
        nodes, price = self._candidate.nodes, 1 + self.model.reinsurer_loading

        def dear(x: Any) -> Any:
            if self.model.treaty == "xl":
                return price * self._candidate.worth(x) - 1
            return -self._equation.log_cost_over_price(self._candidate, np.atleast_1d(x), 1.0)

        cheap = dear(nodes) < 0
        if self.model.treaty == "xl":
            # Below the threshold the choices all but tie, so it is sought from above.
            cheap = np.logical_and.accumulate(cheap[::-1])[::-1]
        covered = np.flatnonzero(cheap)
        if covered.size == 0 or covered[0] == 0:
            return 0.0 if covered.size else float(nodes[-1])
        low, high = nodes[covered[0] - 1 : covered[0] + 1]
        return brentq(lambda x: dear(x).item(), low, high, xtol=1e-12 * high)

    def residual(self, x: ArrayLike) -> Floats:
        """The left side of the HJB equation, in money per unit of time; 0 below a surplus of 0.

        It uses a fine claim rule of its own, and the least of a grid of retentions
        and the root of the first-order condition.
        """
        x = _checks.points("x", x)
        inside = (x >= 0) & (x < self._candidate.nodes[-1])
        equation, at = self.model._equation(18), x[inside]
        shares = np.append(0, np.geomspace(1e-3, 1, 25))
        tried = [equation.best_retention(self._candidate, at), np.full_like(at, equation.no_cover)]
        for share in shares:
            retention = share * (at if self.model.treaty == "xl" else np.ones_like(at))
            tried.append(np.where(at > 0, retention, equation.retention_at_zero))
        result = np.zeros_like(x)
        result[inside] = np.min([equation.hamiltonian(self._candidate, at, b) for b in tried], 0)
        return result[()]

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
        return self.model._surplus(self.retention).sample_path(x, horizon, seed)

    @cached_property
    def _covered(self) -> Tabulated:
        """The optimal retention beyond the threshold."""
        candidate, start = self._candidate, self.threshold
        x = subdivide(candidate.nodes, 3)
        resolved = candidate.value(x) > 1e3 * max(candidate.values[-1], 1e-10 * candidate.values[0])
        x = x[np.logical_and.accumulate(resolved) & (x > start)]
        best = self._equation.best_retention(candidate, x)
        first = start if self.model.treaty == "xl" else float(start > 0)
        return Tabulated(np.append(start, x), np.append(first, best), self.model.safe_level)

    def _summary(self) -> dict[str, Any]:
        return {
            "treaty": self.model.treaty,
            "V(0)": f"{self.value(0):.4g}",
            "no reinsurance up to": f"{self.threshold:.3g}",
            "safe level": self.model.safe_level,
            "error": error_bound(self.error),
        }
