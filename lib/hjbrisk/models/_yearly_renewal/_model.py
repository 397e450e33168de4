"""The public model."""

from concurrent.futures import Executor
from dataclasses import dataclass

from hjbrisk.basics._checks import DEFAULT_TOL, tolerance
from hjbrisk.models._yearly_renewal._parameters import Parameters
from hjbrisk.models._yearly_renewal._solution import YearlyRenewalSolution
from hjbrisk.models._yearly_renewal._solver import answers
from hjbrisk.models._yearly_renewal._strategy import YearlyStrategy
from hjbrisk.numerics._refine import until_accurate
from hjbrisk.simulation._estimate import Estimate

__all__ = ["YearlyRenewal"]

SMALLEST_TOL = 1e-7


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class YearlyRenewal(Parameters):
    """Maximise the discounted dividends until ruin, with cover that is chosen once a year.

    Each year starts with a surplus x ≥ 0. The owners take a dividend d ≤ x and buy one of the
    covers, or none. The year ends with x − d + premium − price − retained claims. If that is
    negative the company is ruined; otherwise it goes on.

    Parameters
    ----------
    claim_rate : float
        The mean number of claims in a year.
    claims : distribution or array
        The law of a claim, or observed losses.
    premium : float
        A year's premium, net of expenses and before reinsurance.
    discount : float
        A dividend in n years is worth e^(−discount · n) of one today.
    covers : sequence of Layer and QuotaShare
        The quotes.
    dispersion : float
        The variance of a year's number of claims over its mean. At 1 the number is Poisson, and
        above 1 negative binomial.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> from scipy import stats
    >>> model = hr.YearlyRenewal(
    ...     claim_rate=20, claims=stats.lognorm(1.2), premium=50, discount=0.05,
    ...     covers=[hr.Layer(5, price=11.5), hr.Layer(10, price=5.5), hr.QuotaShare(0.5, price=27)],
    ... )
    >>> solution = model.solve()
    >>> print(f"{solution.value(20):.1f} {solution.ruin_probability(20):.1%} {solution.cover(20)}")
    119.8 9.9% unlimited xs 5
    """

    def solve(self, tol: float = DEFAULT_TOL) -> YearlyRenewalSolution:
        """Find the best dividend and cover at each surplus, to an ``error`` of at most ``tol``."""
        return self._solution(None, tol)

    def evaluate(
        self, strategy: YearlyStrategy | YearlyRenewalSolution, tol: float = DEFAULT_TOL
    ) -> YearlyRenewalSolution:
        """Like ``solve``, but for a given strategy, or that of a solution from other parameters.

        A cover whose terms this model quotes costs this model's price, and any other its own.
        """
        return self._solution(self._quoted(strategy), tol)

    def simulate(
        self,
        strategy: YearlyStrategy | YearlyRenewalSolution,
        x: float,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The mean discounted dividends from ``x``, with covers priced as in ``evaluate``."""
        return self._surplus(self._quoted(strategy)).estimate(x, paths, seed, executor)

    def _solution(self, given: YearlyStrategy | None, tol: float) -> YearlyRenewalSolution:
        tol = tolerance(tol, SMALLEST_TOL)
        found, error = until_accurate(answers(self, given, tol), tol)
        return YearlyRenewalSolution(
            model=self, strategy=found.strategy, error=error, _answer=found
        )
