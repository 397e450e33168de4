"""Dividends and reinsurance for dependent lines of business."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import (
    DEFAULT_TOL,
    Floats,
    choice,
    integer,
    invalid,
    number,
    store,
    tolerance,
    vector,
)
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._laws import ClaimLaw, claim_law
from hjbrisk.claims._treaties import dearer_loading
from hjbrisk.models._multiline_dividends._first_order import first_order
from hjbrisk.models._multiline_dividends._lines import Line, Sizes
from hjbrisk.models._multiline_dividends._portfolio import Portfolio, hit_rates
from hjbrisk.models._multiline_dividends._solution import MultilineDividendsSolution
from hjbrisk.models._multiline_dividends._solver import Solver
from hjbrisk.models._multiline_dividends._strategies import (
    Bands,
    PolicyTable,
    UserPolicy,
    checked_bands,
)
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._multiline_dividends import BandSurplus, Events

__all__ = ["MultilineDividends"]

MOST_LINES = 6
SMALLEST_TOL = 1e-6
_TREATIES = ("none", "proportional", "xl", "limited_xl")
_TOTAL_CELLS = 4096


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MultilineDividends(Summarised):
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
        The loadings of the expected value principle. The reinsurer's must be the greater.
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

    event_rates: Sequence[float]
    thinning: Sequence[Sequence[float]]
    claims: Sequence[Any]
    loading: float
    reinsurer_loading: float
    discount: float
    treaties: Sequence[str]
    shared: bool | Literal["total"] = False
    _laws: tuple[ClaimLaw, ...] = field(init=False)

    def __post_init__(self) -> None:
        claims = _listed("claims", self.claims, "list a distribution or an array for each line")
        if len(claims) > MOST_LINES:
            reason = (
                f"be at most {MOST_LINES}: claims lists a distribution or an array for each line"
            )
            raise invalid("the number of lines", len(claims), reason)
        laws = tuple(claim_law(law, f"claims[{j}]") for j, law in enumerate(claims))
        rates = vector("event_rates", self.event_rates, at_least=0)
        rows = _listed("thinning", self.thinning, "have one row for each event rate", len(rates))
        thinning = tuple(
            vector(f"thinning[{k}]", row, len(laws), at_least=0, at_most=1)
            for k, row in enumerate(rows)
        )
        if not (np.array(rates) @ np.array(thinning)).any():
            raise invalid("event_rates", rates, "cause some claims, given the thinning")
        loading = number("loading", self.loading, above=-1)
        store(
            self,
            event_rates=rates,
            thinning=thinning,
            claims=tuple(law.source for law in laws),
            loading=loading,
            discount=number("discount", self.discount, above=0),
            treaties=_checked_treaties(self.treaties, len(laws), self.shared),
            shared=self.shared if isinstance(self.shared, str) else bool(self.shared),
            _laws=laws,
        )
        if set(self.treaties) == {"none"}:
            price = number("reinsurer_loading", self.reinsurer_loading, above=-1)
        else:
            price = dearer_loading("reinsurer_loading", self.reinsurer_loading, loading)
        store(self, reinsurer_loading=price)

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
        solver = Solver(
            self._portfolio(),
            tolerance(tol, SMALLEST_TOL),
            on_total=self.shared == "total",
            has_atoms=any(law.atoms.size for law in self._laws),
        )
        solver.run()
        return MultilineDividendsSolution(
            model=self,
            bands=solver.found.bands,
            error=solver.error,
            _portfolio=solver.portfolio,
            _value=solver.found.value,
            _policy=PolicyTable(solver.found.nodes, solver.policy, solver.portfolio.lines),
            _cells=solver.cells,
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
        portfolio = self._merged_portfolio()
        end = Solver(portfolio, 1e-2).last_useful_surplus()
        x, value, policy, bands = first_order(portfolio, step, max(end, 4 * step), choices)
        rough = first_order(portfolio, 2 * step, max(end, 4 * step), (choices + 1) // 2)
        return MultilineDividendsSolution(
            model=self,
            bands=bands,
            error=max(float(abs(np.interp(x, *rough[:2]) / value - 1).max()), 1e-12),
            _portfolio=portfolio,
            _value=PPoly([np.diff(value) / step, value[:-1]], x),
            _policy=PolicyTable(x, policy, portfolio.lines),
            _cells=240,
        )

    def simulate(
        self,
        strategy: Any,
        x: float,
        *,
        bands: float | Sequence[tuple[float, float]],
        limit: Any = math.inf,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The mean discounted dividends of any band strategy, simulated event by event.

        Parameters
        ----------
        strategy : float, callable or sequence
            The share or priority: a number or a function of the surplus, for all lines; a list
            of those, one for each line; or a function that returns one value for each line. Lines
            without a treaty ignore it. It must leave a positive net premium.
        x : float
            The starting surplus.
        bands : float or sequence of (float, float)
            A barrier, or the intervals on which dividends are paid, as in the solution.
        limit : float, callable or sequence
            The limit on ``"limited_xl"`` lines, in the same forms as ``strategy``.
        paths, seed, executor
            The number of paths, the random seed, and optionally a pool to run batches on.
        """
        policy = UserPolicy(strategy, limit, self.treaties, bool(self.shared))
        surplus = self._surplus(self._merged_portfolio(), policy, checked_bands(bands))
        return surplus.estimate(x, paths, seed, executor)

    def _portfolio(self) -> Portfolio:
        lines = zip(self._laws, self.treaties, strict=True)
        return Portfolio(
            tuple(Line(Sizes.of(law), treaty) for law, treaty in lines),
            hit_rates(self.event_rates, self.thinning),
            self.loading,
            self.reinsurer_loading,
            self.discount,
            bool(self.shared),
        )

    def _merged_portfolio(self) -> Portfolio:
        portfolio = self._portfolio()
        return portfolio.merged(_TOTAL_CELLS) if self.shared == "total" else portfolio

    def _surplus(
        self, portfolio: Portfolio, policy: Callable[[Floats], Floats], bands: Bands
    ) -> BandSurplus:
        return BandSurplus(
            Events(
                rates=np.array(self.event_rates), thinning=np.array(self.thinning), laws=self._laws
            ),
            [treaty == "proportional" for treaty in self.treaties],
            self.shared == "total",
            policy,
            portfolio.premium_of,
            bands,
            self.discount,
        )


def _listed(name: str, values: Any, condition: str, length: int | None = None) -> list[Any]:
    is_list = isinstance(values, list | tuple) or np.ndim(values) > 0
    if not is_list or len(values) == 0 or length not in (None, len(values)):
        raise invalid(name, values, condition + (f" ({length})" if length else ""))
    return list(values) if isinstance(values, list | tuple) else list(np.asarray(values))


def _checked_treaties(treaties: Any, lines: int, shared: Any) -> tuple[str, ...]:
    named = [treaties] * lines if isinstance(treaties, str) else treaties
    named = _listed("treaties", named, "name one treaty for each line", lines)
    result = tuple(str(choice(f"treaties[{j}]", name, _TREATIES)) for j, name in enumerate(named))
    on_total = isinstance(shared, str) and shared == "total"
    if not on_total and not isinstance(shared, bool | np.bool_):
        raise invalid("shared", shared, "be False, True or 'total'")
    if shared and len(set(result) - (set() if on_total else {"none"})) > 1:
        raise invalid("treaties", result, f"be of one kind, since shared = {shared!r}")
    return result
