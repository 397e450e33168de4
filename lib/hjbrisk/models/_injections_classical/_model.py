"""The classical model: solve it, or try a strategy of your own."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import DEFAULT_TOL
from hjbrisk.claims._treaties import share_or_priority
from hjbrisk.models._injections_classical import _solver
from hjbrisk.models._injections_classical._parameters import Parameters
from hjbrisk.models._injections_classical._solution import InjectionsClassicalSolution
from hjbrisk.simulation._estimate import Estimate

__all__: list[str] = []

_SMALLEST_TOL = 1e-8


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InjectionsClassical(Parameters):
    """Reinsure a compound Poisson surplus so that discounted capital injections are least.

    Parameters
    ----------
    claim_rate : float
        Claims per unit of time, λ > 0.
    claims : frozen scipy.stats distribution or array
        The claim law on [0, ∞), or observed losses. It needs a mean, but no variance.
        Claims of size 0 only thin the others: λ is then the rate of those above 0.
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

    def solve(self, tol: float = DEFAULT_TOL) -> InjectionsClassicalSolution:
        """Solve the HJB equation to an error of ``tol`` times V(0); ``tol`` is at least 1e-8."""
        (equation, candidate), error = _solver.solve(self, _checks.tolerance(tol, _SMALLEST_TOL))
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

        ``strategy`` is a retention, a function from the surplus to one, or a solution. It is held
        constant over cells 0.2% of the surplus wide, between which the path is exact.
        """
        strategy = share_or_priority(strategy, self.treaty)
        return self._surplus(strategy).estimate(x, paths, seed, executor)
