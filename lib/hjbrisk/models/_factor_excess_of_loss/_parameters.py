"""The parameters, and the checked functions of (t, y) that follow from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from hjbrisk.basics._checks import Floats, choice, invalid, number, points, store
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._functions import UserFunction
from hjbrisk.basics._summary import Summarised, describe
from hjbrisk.claims._laws import claim_law
from hjbrisk.claims._tail import Tail

__all__: list[str] = []

_MOST_LAWS_KEPT = 2_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Parameters(Summarised, ComparedByValue):
    """The arguments of `FactorExcessOfLoss`, which describes them."""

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
    _portfolio: "Portfolio" = field(init=False)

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
        store(self, claims=portfolio.claims, _portfolio=portfolio)


class Portfolio:
    """What the solver and the simulations need to know of a model."""

    def __init__(self, model: Parameters) -> None:
        self.horizon = model.horizon
        self.risk_aversion = model.risk_aversion
        self.interest = model.interest
        self.start = model.factor_start
        self.loading = model.reinsurer_loading or 0.0
        self.principle = model.principle
        own_price = callable(self.principle)
        self.quote = UserFunction("principle", self.principle, low=0) if own_price else None
        self.premium = UserFunction("premium", model.premium, low=0)
        self.rate = UserFunction("claim_rate", model.claim_rate, low=0)
        self.drift = UserFunction("factor_drift", model.factor_drift)
        # Only the square matters, so a function such as 0.2 y may change sign.
        least = -math.inf if callable(model.factor_volatility) else 0
        self.volatility = UserFunction("factor_volatility", model.factor_volatility, low=least)
        self.claims = model.claims
        self.claims_vary = callable(self.claims) and not isinstance(
            self.claims, stats.rv_continuous | stats.rv_discrete
        )
        self._tails: dict[float, Tail] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_tails": {}}

    def aversion(self, t: ArrayLike) -> Floats:
        """The aversion to a loss at time t, which grows with interest until the horizon."""
        return self.risk_aversion * np.exp(self.interest * (self.horizon - np.asarray(t)))

    @property
    def optimum_varies(self) -> bool:
        """Whether the best retention can depend on the factor."""
        return bool(self.quote) or (self.claims_vary and self.principle == "variance")

    def variance(self, t: ArrayLike, y: ArrayLike) -> Floats:
        """σ², the factor's variance per unit of time."""
        return self.volatility(t, y) ** 2

    def quoted(self, t: ArrayLike, y: ArrayLike, retention: Floats) -> Floats:
        """The user's own premium. An infinite retention is no contract, and costs nothing."""
        assert self.quote
        covered = retention < math.inf
        return np.where(covered, self.quote(t, y, np.where(covered, retention, 0.0)), 0.0)

    def tail(self, y: ArrayLike) -> Tail:
        """The claim law at one level of the factor. SciPy takes a millisecond to make one."""
        y = float(np.ravel(y)[0]) if self.claims_vary else 0.0
        if (tail := self._tails.get(y)) is None:
            if len(self._tails) >= _MOST_LAWS_KEPT:
                self._tails = {}
            tail = self._tails[y] = self._new_tail(y)
        return tail

    def by_law(self, function: Callable[..., Floats], *arrays: Floats) -> Floats:
        """Call `function(self, t, y, ...)` on short vectors of points that share a claim law."""
        t, y, *rest = (array.ravel() for array in np.broadcast_arrays(*arrays))
        order, result = np.argsort(y if self.claims_vary else t), np.empty(len(y))
        changes = np.flatnonzero((np.diff(y[order]) > 0) & self.claims_vary) + 1
        for group in np.split(order, changes):
            for first in range(0, len(group), 256):
                part = group[first : first + 256]
                result[part] = function(self, *(array[part] for array in (t, y, *rest)))
        return result.reshape(np.broadcast(*arrays).shape)

    def check(self, y: float) -> None:
        """Raise ValueError unless the model is defined at this level of the factor."""
        times = np.linspace(0.0, self.horizon, 17)
        for function in self.drift, self.volatility, self.rate, self.premium:
            function(times, y)
        tail = self.tail(y)
        if self.quote:
            self.quote(times, y, tail.law.mean)

    def state(self, t: ArrayLike, **others: ArrayLike) -> tuple[Floats, ...]:
        """A user's times and other coordinates, checked and of one shape."""
        time = points("t", t)
        if (outside := (time < 0) | (time > self.horizon * (1 + 1e-12))).any():
            raise invalid("t", float(time[outside][0]), f"lie in [0, {self.horizon:.10g}]")
        arrays = [np.minimum(time, self.horizon), *(points(*item) for item in others.items())]
        try:
            return tuple(np.broadcast_arrays(*arrays))
        except ValueError:
            names, shapes = ", ".join(["t", *others]), [array.shape for array in arrays]
            raise invalid(f"the shapes of {names}", shapes, "broadcast together") from None

    def claims_at(self, y: float) -> Any:
        """The law at one level, as the user gave it."""
        try:
            with np.errstate(all="ignore"):
                return self.claims(y) if self.claims_vary else self.claims
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ValueError(f"claims({y:.6g}) failed: {error}") from error

    def _new_tail(self, y: float) -> Tail:
        name = f"claims({y:.6g})" if self.claims_vary else "claims"
        law = claim_law(self.claims_at(y), name)
        if self.principle == "variance" and law.second_moment == math.inf:
            reason = "have a finite variance, or the variance principle has no price for cover"
            raise invalid(name, describe(law.source), reason)
        return Tail(law)
