"""The checked parameters, and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from hjbrisk.basics._checks import invalid, number, store
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._covers import Cover, terms_of
from hjbrisk.claims._laws import ClaimLaw, claim_law
from hjbrisk.models._yearly_renewal._strategy import YearlyStrategy
from hjbrisk.simulation._yearly_renewal import YearlySurplus

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Parameters(Summarised, ComparedByValue):
    claim_rate: float
    claims: Any
    premium: float
    discount: float
    covers: Sequence[Cover] = ()
    dispersion: float = 1.0
    _law: ClaimLaw = field(init=False)

    def __post_init__(self) -> None:
        if isinstance(self.covers, str | dict) or not np.iterable(self.covers):
            raise invalid("covers", self.covers, "be a list of Layer and QuotaShare quotes")
        law = claim_law(self.claims)
        store(
            self,
            claim_rate=number("claim_rate", self.claim_rate, above=0),
            claims=law.source,
            premium=number("premium", self.premium, at_least=0),
            discount=number("discount", self.discount, above=0),
            covers=tuple(self.covers),
            dispersion=number("dispersion", self.dispersion, at_least=1),
            _law=law,
        )
        for index, cover in enumerate(self.covers):
            terms_of(cover, f"covers[{index}]")

    @property
    def _small_amount(self) -> float:
        """An amount that grids and errors must resolve, however little the company is worth."""
        return min(self._law.mean, self.premium or self._law.mean)

    def _log_pgf(self, z: Any) -> Any:
        """log E[z^N] for the number N of claims in a year."""
        if (excess := self.dispersion - 1) == 0:
            return self.claim_rate * (z - 1)
        return -self.claim_rate / excess * special.log1p(excess * (1 - z))

    def _quoted(self, strategy: Any) -> YearlyStrategy:
        """A solution's or a user's strategy, paying this model's price wherever it has one."""
        strategy = getattr(strategy, "strategy", strategy)
        if not isinstance(strategy, YearlyStrategy):
            raise invalid("strategy", strategy, "be a YearlyStrategy or a YearlyRenewalSolution")
        dearest_first = sorted(self.covers, key=lambda cover: -terms_of(cover).price)
        quotes = {terms_of(cover)[:3]: cover for cover in dearest_first}
        covers = {
            start: cover
            if cover in (None, *self.covers)
            else quotes.get(terms_of(cover)[:3], cover)
            for start, cover in strategy.covers.items()
        }
        return replace(strategy, covers=covers)

    def _surplus(self, strategy: YearlyStrategy) -> YearlySurplus:
        return YearlySurplus(
            claim_rate=self.claim_rate,
            dispersion=self.dispersion,
            law=self._law,
            premium=self.premium,
            discount=self.discount,
            terms=[terms_of(cover) for cover in strategy.covers.values()],
            decide=strategy._decide,
        )
