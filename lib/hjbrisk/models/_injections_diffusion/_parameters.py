"""The diffusion model's parameters."""

from dataclasses import dataclass
from typing import Any

from hjbrisk.basics import _checks
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._functions import UserFunction
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._treaties import dearer_loading
from hjbrisk.simulation._reflected import ReflectedDiffusion, ReflectedSurplus

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Parameters(Summarised, ComparedByValue):
    """See `InjectionsDiffusion`."""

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

    def _surplus(self, strategy: Any) -> ReflectedSurplus:
        retention = UserFunction("the strategy's retention", strategy, 0, 1)
        return ReflectedSurplus(self._process(), lambda x, regime: retention(x), shown=False)
