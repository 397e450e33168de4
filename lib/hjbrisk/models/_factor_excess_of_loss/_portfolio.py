"""A model's ingredients as checked, vectorised functions, whatever form the user gave them."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from hjbrisk.basics._checks import Floats, invalid, number, points
from hjbrisk.basics._summary import describe
from hjbrisk.claims._laws import claim_law
from hjbrisk.claims._tail import Tail

if TYPE_CHECKING:
    from hjbrisk.models._factor_excess_of_loss._model import FactorExcessOfLoss

__all__: list[str] = []

_MOST_LAWS_KEPT = 1_500


class Coefficient:
    """A number or a user's function, called on arrays, with every answer checked."""

    def __init__(self, name: str, given: Any, signed: bool = False) -> None:
        self.name = name
        self.signed = signed
        bounds = {} if signed else {"at_least": 0}
        self.given: Any = given if callable(given) else number(name, given, **bounds)

    def __call__(self, *state: ArrayLike) -> Floats:
        shape = np.broadcast(*state).shape
        if not callable(self.given):
            return np.full(shape, self.given)
        with np.errstate(all="ignore"):
            try:
                answer = np.asarray(self.given(*state), dtype=float)
                if answer.shape != shape:
                    answer = np.broadcast_to(answer, shape)
            except Exception:
                # Written for one number at a time. A real fault shows again below.
                cases = zip(*(s.ravel().tolist() for s in np.broadcast_arrays(*state)), strict=True)
                answer = np.reshape([self._one(case) for case in cases], shape)
        allowed = np.isfinite(answer) if self.signed else np.isfinite(answer) & (answer >= 0)
        if not allowed.all():
            case = tuple(float(s[~allowed][0]) for s in np.broadcast_arrays(*state))
            condition = "be finite" if self.signed else "be finite and not negative"
            raise invalid(self.name + describe(case), float(answer[~allowed][0]), condition)
        return answer

    def _one(self, case: tuple[float, ...]) -> float:
        try:
            answer = self.given(*case)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ValueError(f"{self.name}{describe(case)} failed: {error}") from error
        try:
            return float(answer)
        except (TypeError, ValueError):
            raise invalid(self.name + describe(case), answer, "be a real number") from None


class Portfolio:
    """What the solver and the simulations need to know of a model."""

    def __init__(self, model: "FactorExcessOfLoss") -> None:
        self.horizon = model.horizon
        self.risk_aversion = model.risk_aversion
        self.interest = model.interest
        self.start = model.factor_start
        self.loading = model.reinsurer_loading or 0.0
        self.principle = model.principle
        self.quote = Coefficient("principle", self.principle) if callable(self.principle) else None
        self.premium = Coefficient("premium", model.premium)
        self.rate = Coefficient("claim_rate", model.claim_rate)
        self.drift = Coefficient("factor_drift", model.factor_drift, signed=True)
        # Only the square matters, so a function such as 0.2 y may change sign.
        volatility = model.factor_volatility
        self.volatility = Coefficient("factor_volatility", volatility, signed=callable(volatility))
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

    def tail(self, y: float) -> Tail:
        """The claim law at one level of the factor. SciPy takes a millisecond to make one."""
        y = float(y) if self.claims_vary else 0.0
        if (tail := self._tails.get(y)) is None:
            if len(self._tails) >= _MOST_LAWS_KEPT:
                self._tails = {}
            tail = self._tails[y] = self._new_tail(y)
        return tail

    def check(self, y: float) -> None:
        """Raise ValueError unless the model is defined at this level of the factor."""
        for coefficient in self.drift, self.volatility, self.rate, self.premium:
            coefficient(self.times(17), y)
        tail = self.tail(y)
        if self.quote:
            self.quote(self.times(17), y, tail.law.mean)

    def times(self, count: int) -> Floats:
        return np.linspace(0.0, self.horizon, count)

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

    def _new_tail(self, y: float) -> Tail:
        name, claims = "claims", self.claims
        if self.claims_vary:
            name = f"claims({y:.6g})"
            try:
                with np.errstate(all="ignore"):
                    claims = claims(y)
            except (ArithmeticError, TypeError, ValueError) as error:
                raise ValueError(f"{name} failed: {error}") from error
        law = claim_law(claims, name)
        if self.principle == "variance" and law.second_moment == math.inf:
            reason = "have a finite variance, or the variance principle has no price for cover"
            raise invalid(name, describe(law.source), reason)
        return Tail(law)


def by_level(function: Callable[..., Floats], t: Floats, y: Floats, *rest: Floats) -> Floats:
    """Apply `function(times, level, ...)` to arrays of one shape, one level of y at a time."""
    result = np.empty(y.size)
    order = np.argsort(y, axis=None)
    levels, starts = np.unique(y.ravel()[order], return_index=True)
    columns = [array.ravel() for array in (t, *rest)]
    for level, group in zip(levels, np.split(order, starts[1:]), strict=False):
        for part in np.array_split(group, -(-len(group) // 256)):
            times, *others = (column[part] for column in columns)
            result[part] = function(times, float(level), *others)
    return result.reshape(y.shape)
