"""The checked parameters of a portfolio of dependent lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hjbrisk.basics._checks import choice, invalid, number, store, vector
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._direct import Business, Events
from hjbrisk.claims._laws import ClaimLaw, claim_law
from hjbrisk.claims._treaties import LINE_TREATIES, Treaty

__all__: list[str] = []

MOST_LINES = 6


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Parameters(Summarised, ComparedByValue):
    """The arguments of `MultilineDividends`, which describes them."""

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
        treaties = _checked_treaties(self.treaties, len(laws), self.shared)
        price = number("reinsurer_loading", self.reinsurer_loading, above=-1)
        if any(LINE_TREATIES[name].has_choice for name in treaties):
            if price < loading:
                reason = f"be equal to or greater than the insurer's loading, {loading:.10g}"
                raise invalid("reinsurer_loading", price, reason)
            number("reinsurer_loading", price, above=0)
        store(
            self,
            event_rates=rates,
            thinning=thinning,
            claims=tuple(law.source for law in laws),
            loading=loading,
            reinsurer_loading=price,
            discount=number("discount", self.discount, above=0),
            treaties=treaties,
            shared=self.shared if isinstance(self.shared, str) else bool(self.shared),
            _laws=laws,
        )

    @property
    def _treaties(self) -> list[Treaty]:
        return [LINE_TREATIES[name] for name in self.treaties]

    @cached_property
    def _business(self) -> Business:
        """The model as the checks see it."""
        events = Events(np.array(self.event_rates), np.array(self.thinning), self._laws)
        loadings = self.loading, self.reinsurer_loading
        return Business(events, self._treaties, self.shared == "total", *loadings)


def _listed(name: str, values: Any, condition: str, length: int | None = None) -> list[Any]:
    is_list = isinstance(values, list | tuple) or np.ndim(values) > 0
    if not is_list or len(values) == 0 or length not in (None, len(values)):
        raise invalid(name, values, condition + (f" ({length})" if length else ""))
    return list(values) if isinstance(values, list | tuple) else list(np.asarray(values))


def _checked_treaties(treaties: Any, lines: int, shared: Any) -> tuple[str, ...]:
    named = [treaties] * lines if isinstance(treaties, str) else treaties
    named = _listed("treaties", named, "name one treaty for each line", lines)
    result = tuple(
        str(choice(f"treaties[{j}]", n, list(LINE_TREATIES))) for j, n in enumerate(named)
    )
    on_total = isinstance(shared, str) and shared == "total"
    if not on_total and not isinstance(shared, bool | np.bool_):
        raise invalid("shared", shared, "be False, True or 'total'")
    if shared and len({name for name in result if on_total or LINE_TREATIES[name].has_choice}) > 1:
        raise invalid("treaties", result, f"be of one kind, since shared = {shared!r}")
    return result
