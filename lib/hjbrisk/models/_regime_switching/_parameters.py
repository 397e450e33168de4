"""The regime-switching model's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics import _checks
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._functions import UserFunction, solution_behind
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._treaties import dearer_loading
from hjbrisk.simulation._reflected import ReflectedDiffusion, ReflectedSurplus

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

    def _surplus(self, strategy: Any, regime: int) -> ReflectedSurplus:
        return ReflectedSurplus(self._process(), _by_regime(strategy, len(self.generator)), regime)


def _by_regime(strategy: Any, regimes: int) -> Any:
    """A retention or a function of (x, regime), from any form that `simulate` takes."""
    if solution := solution_behind(strategy):
        strategy = solution.retention
    elif not isinstance(strategy, list | tuple) and np.ndim(strategy) == 0:
        return strategy
    rows = UserFunction("the strategy's retention", strategy, 0, 1, rows=regimes)
    return lambda x, regime: rows(x)[regime, np.arange(len(x))]
