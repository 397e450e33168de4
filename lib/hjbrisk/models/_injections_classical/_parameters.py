"""The classical model's parameters."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from hjbrisk.basics import _checks
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._laws import ClaimLaw, claim_law
from hjbrisk.claims._treaties import TREATIES, dearer_loading
from hjbrisk.simulation._injected_claims import InjectedSurplus
from hjbrisk.simulation._retained import RetainedClaim

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Parameters(Summarised, ComparedByValue):
    """See `InjectionsClassical`.

    A nil claim changes nothing, so all else sees only the others: their `_rate` and `_law`.
    """

    claim_rate: float
    claims: Any
    loading: float
    reinsurer_loading: float
    discount: float
    interest: float
    treaty: str = "proportional"
    _rate: float = field(init=False)
    _law: ClaimLaw = field(init=False)

    def __post_init__(self) -> None:
        loading = _checks.number("loading", self.loading, above=-1)
        rate = _checks.number("claim_rate", self.claim_rate, above=0)
        law = claim_law(self.claims)
        _checks.store(
            self,
            claim_rate=rate,
            claims=law.source,
            _rate=rate * law.nonzero_share,
            _law=law.without_nil(),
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
        return self._rate * self._law.mean * margin / self.interest

    def _impatience(self, buffer: float = 0.0) -> float:
        """δ/(r + λθ), with the rate of claims that exceed a buffer.

        From 1 on, no such buffer is worth the claims borne while it is built.
        """
        rate = self._rate * (float(self._law.survival(buffer)) if buffer else 1)
        return self.discount / (self.interest + rate * self.reinsurer_loading)

    @cached_property
    def _kept(self) -> RetainedClaim:
        """The integrals of the residual and the simulation, which the solver must not use."""
        return RetainedClaim(self._law, TREATIES[self.treaty])

    def _surplus(self, strategy: Any) -> InjectedSurplus:
        return InjectedSurplus(
            claim_rate=self._rate,
            kept=self._kept,
            loading=self.loading,
            reinsurer_loading=self.reinsurer_loading,
            discount=self.discount,
            interest=self.interest,
            strategy=strategy,
        )
