"""The regime-switching model's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

from hjbrisk.basics import _checks
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._treaties import dearer_loading
from hjbrisk.simulation._reflected import ReflectedDiffusion

__all__: list[str] = []

MOST_REGIMES = 30


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Parameters(Summarised, ComparedByValue):
    """See `RegimeSwitching`."""

    claim_rate: float
    claim_mean: float
    claim_second_moment: float
    loading: float
    reinsurer_loadings: Sequence[float]
    generator: Sequence[Sequence[float]]
    discount: float

    def __post_init__(self) -> None:
        positive = ("claim_rate", "claim_mean", "claim_second_moment", "loading", "discount")
        for name in positive:
            _checks.store(self, **{name: _checks.number(name, getattr(self, name), above=0)})
        _checks.second_moment(self.claim_second_moment, self.claim_mean)
        loadings = _checks.vector("reinsurer_loadings", self.reinsurer_loadings)
        if len(loadings) > MOST_REGIMES:
            condition = f"have at most {MOST_REGIMES} entries"
            raise _checks.invalid("reinsurer_loadings", loadings, condition)
        for i, theta in enumerate(loadings):
            dearer_loading(f"reinsurer_loadings[{i}]", theta, self.loading)
        generator = _checks.generator(self.generator, len(loadings))
        _checks.store(self, reinsurer_loadings=loadings, generator=generator)

    def _process(self) -> ReflectedDiffusion:
        return ReflectedDiffusion(
            expected_claims=self.claim_rate * self.claim_mean,
            variance_rate=self.claim_rate * self.claim_second_moment,
            loading=self.loading,
            reinsurer_loadings=tuple(self.reinsurer_loadings),
            generator=tuple(map(tuple, self.generator)),
            interest=0.0,
            discount=self.discount,
        )
