"""The parameters of the two lines, and of the doubt about them."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._summary import Summarised
from hjbrisk.simulation._two_lines import TwoLines

__all__: list[str] = []

Pair = tuple[float, float]


class Lines(NamedTuple):
    """The parameters that the retentions depend on."""

    drifts: Pair
    volatilities: Pair
    correlation: float
    ambiguity: Pair
    discount: float

    def swapped(self) -> "Lines":
        drifts, volatilities, correlation, ambiguity, discount = self
        return Lines(drifts[::-1], volatilities[::-1], correlation, ambiguity[::-1], discount)

    def sharpe_ratios(self) -> Pair:
        return self.drifts[0] / self.volatilities[0], self.drifts[1] / self.volatilities[1]

    def moments(self, retention: Floats) -> tuple[Floats, Floats, Floats]:
        """The drift m'b, the variance b'Sb and the doubted variance b'Bb."""
        first, second = retention[0] * self.volatilities[0], retention[1] * self.volatilities[1]
        rho = self.correlation
        drift = self.drifts[0] * retention[0] + self.drifts[1] * retention[1]
        variance = (first + rho * second) ** 2 + (1 - rho) * (1 + rho) * second**2
        return drift, variance, self.ambiguity[0] * first**2 + self.ambiguity[1] * second**2


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Parameters(Summarised, ComparedByValue):
    """See `RobustDividends`."""

    drifts: Pair
    volatilities: Pair
    correlation: float
    ambiguity: Pair
    discount: float
    weights: Pair

    def __post_init__(self) -> None:
        _checks.store(
            self,
            drifts=_checks.vector("drifts", self.drifts, 2, above=0),
            volatilities=_checks.vector("volatilities", self.volatilities, 2, above=0),
            correlation=_checks.number("correlation", self.correlation, above=-1, below=1),
            ambiguity=_checks.vector("ambiguity", self.ambiguity, 2, at_least=0),
            discount=_checks.number("discount", self.discount, above=0),
            weights=_checks.vector("weights", self.weights, 2, above=0),
        )
        if not math.isclose(sum(self.weights), 1):
            raise invalid("weights", self.weights, "sum to 1")

    @property
    def _lines(self) -> Lines:
        lines = Lines(
            self.drifts, self.volatilities, self.correlation, self.ambiguity, self.discount
        )
        if max(*self.ambiguity, max(lines.sharpe_ratios()) / math.sqrt(self.discount)) > 1e30:
            raise ConvergenceError(
                "ambiguity or drift / (volatility √discount) is above 1e30, "
                "which is beyond double precision"
            )
        return lines

    def _dynamics(self, strategy: Any, distortion: Any, barrier: Any) -> TwoLines:
        barrier = _checks.number("barrier", barrier, at_least=0)
        return TwoLines(*self._lines, self.weights, strategy, distortion, barrier)
