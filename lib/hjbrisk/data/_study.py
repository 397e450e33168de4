"""From a claims file, a premium and quotes to a yearly strategy and its stresses."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hjbrisk.basics._checks import Floats, choice, invalid, number, store
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._covers import Cover, priced_layers
from hjbrisk.claims._spliced import SplicedLaw, spliced
from hjbrisk.data._inflation import inflate
from hjbrisk.data._reader import ClaimsFile
from hjbrisk.models._yearly_renewal import YearlyRenewal, YearlyRenewalSolution

__all__ = ["RenewalStudy"]

_TOL = 1e-3  # far below what the data can tell
_FEWEST_TO_FIT = 20
_ASSUMED_SHAPES = (0.5, 0.9)
_LEAST_DISPERSION = 2.0
_PRICE_OF_SIMPLICITY = 0.005
BASES = ("as observed", "spliced tail", "overdispersed counts", "both")


class Outcome(NamedTuple):
    """Three strategies in one model: the advice, the best without cover, and the best there."""

    advice: YearlyRenewalSolution
    uncovered: YearlyRenewalSolution
    best: YearlyRenewalSolution


@dataclass(frozen=True, repr=False, eq=False)
class RenewalStudy(Summarised):
    """Solve ``YearlyRenewal`` for a claims file, and try the strategy under three stresses.

    The model draws claims from the file, in Poisson numbers. The stresses are a spliced tail,
    overdispersed counts, and both. They leave the premium and the prices as they are. Dividends
    below the barrier are left out of the advice if that costs under 0.5% of the value there.
    ``display.show_advice`` presents the result.

    Parameters
    ----------
    claims : ClaimsFile
        From ``read_claims``, with dates or ``years``.
    premium : float
        A year's premium for the claims in the file, net of expenses and before reinsurance.
    covers : sequence of Layer and QuotaShare, optional
        The quotes. By default, up to eight unlimited layers are priced from the observed claims
        or the spliced tail, whichever is dearer.
    loading : float
        The share by which those layers' prices exceed their expected payments.
    discount : float
        The owners' yearly discount rate.
    inflation : float or dict
        A yearly rate or a price level for each year, as in ``inflate``.
    renewal_year : int, optional
        The year to whose money the claims are restated; by default the one after the last claim.
    threshold : float, optional
        Only the claims above it count, once restated. Give the highest reporting threshold.
    tail_from : float, optional
        Where the spliced tail starts. By default 5% of the claims lie above, but at least 20 or
        half of them, and at most 200. With fewer than 20, or if the fit fails, the tail's shape is
        taken to be 0.5 or 0.9, whichever is likelier.
    dispersion : float, optional
        The variance of the yearly count over its mean, under stress. By default it is the file's,
        but at least 2.
    basis : str
        Where the advice is best: ``"as observed"``, or under the stress ``"spliced tail"``,
        ``"overdispersed counts"`` or ``"both"``.

    Attributes
    ----------
    solution : YearlyRenewalSolution
        The advice. Its ``model`` is that of the basis, with the quotes.
    tail : SplicedLaw
        The claim law under stress.
    outcomes : dict
        For the model and for each stress, by name, three solutions: ``advice``; ``uncovered``, the
        basis's best strategy without cover; and ``best``, for one who knows of the stress.
    notes : dict
        How the claims, the prices and the stresses were arrived at.

    Examples
    --------
    >>> import io
    >>> import hjbrisk as hr
    >>> claims = hr.read_claims(io.StringIO("Paid\\n1.3\\n2.1\\n4.7\\n29.2"), "Paid", years=0.2)
    >>> study = hr.RenewalStudy(claims, premium=230, covers=[hr.Layer(5, price=140)])
    >>> print(study.solution.cover(50), list(study.outcomes))
    unlimited xs 5 ['as observed', 'spliced tail', 'overdispersed counts', 'both']
    """

    claims: ClaimsFile
    _: KW_ONLY
    premium: float
    covers: Sequence[Cover] | None = None
    loading: float = 0.3
    discount: float = 0.04
    inflation: float | Mapping[int, float] = 0.0
    renewal_year: int | None = None
    threshold: float | None = None
    tail_from: float | None = None
    dispersion: float | None = None
    basis: str = "as observed"
    solution: YearlyRenewalSolution = field(init=False)
    tail: SplicedLaw = field(init=False)
    outcomes: dict[str, Outcome] = field(init=False)
    notes: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.claims, ClaimsFile) or (years := self.claims.years) is None:
            raise invalid("claims", "…", "come from read_claims, with date= or years=")
        notes: dict[str, str] = {}
        choice("basis", self.basis, BASES)
        losses, notes["inflation"] = self._restated()
        dates = self.claims.dates
        if self.threshold is not None:
            large = losses > number("threshold", self.threshold, at_least=0, below=losses.max())
            losses, dates = losses[large], None if dates is None else dates[large]
        rate = len(losses) / years
        model = YearlyRenewal(
            claim_rate=rate, claims=losses, premium=self.premium, discount=self.discount
        )
        tail, notes["spliced tail"] = _tail(losses, self.tail_from)
        dispersion, notes["overdispersed counts"] = _dispersion(
            _yearly_counts(self.claims, dates), self.dispersion
        )
        covers, notes["prices"] = self.covers, "as quoted"
        if covers is None:
            covers = _menu(tail, rate, self.loading)
            notes["prices"] = f"not quotes: the larger mean payout, plus {self.loading:.1%}"
        worlds = [
            replace(model, covers=covers, claims=claims, dispersion=ratio)
            for ratio in (1, dispersion)
            for claims in (losses, tail)
        ]
        outcomes = _outcomes(dict(zip(BASES, worlds, strict=True)), self.basis)
        store(self, solution=outcomes[self.basis].advice, tail=tail, outcomes=outcomes, notes=notes)

    def _restated(self) -> tuple[Floats, str]:
        is_index, dates = hasattr(self.inflation, "keys"), self.claims.year
        if not is_index and number("inflation", self.inflation, above=-1, below=1) == 0:
            return self.claims.total, "none: the amounts are taken as they stand"
        if dates is None:
            raise invalid("inflation", self.inflation, "be 0, since the claims have no dates")
        year = int(dates.max()) + 1 if self.renewal_year is None else self.renewal_year
        how = "by a price index" if is_index else f"at {self.inflation:.2%} a year"
        losses = inflate(self.claims.total, dates, self.inflation, to=year)
        return losses, f"claims restated {how} to the money of {year}"

    def _summary(self) -> dict[str, Any]:
        return self.solution._summary() | self.notes


def _outcomes(worlds: dict[str, YearlyRenewal], basis: str) -> dict[str, Outcome]:
    best = worlds[basis].solve(_TOL)
    advice, uncovered = (
        _simplified(worlds[basis], best),
        replace(worlds[basis], covers=()).solve(_TOL),
    )
    return {
        name: Outcome(advice, uncovered, best)
        if name == basis
        else Outcome(m.evaluate(advice, _TOL), m.evaluate(uncovered, _TOL), m.solve(_TOL))
        for name, m in worlds.items()
    }


def _simplified(model: YearlyRenewal, best: YearlyRenewalSolution) -> YearlyRenewalSolution:
    """Claims in round numbers call for hundreds of tiny dividends, which no board would follow."""
    if not best.strategy.bands:
        return best
    plain = model.evaluate(replace(best.strategy, bands=()), _TOL)
    x = np.linspace(0, best.barrier, 1001)
    loss = np.max(best.value(x) - plain.value(x))
    return plain if loss < _PRICE_OF_SIMPLICITY * best.value(best.barrier) else best


def _tail(losses: Floats, threshold: float | None) -> tuple[SplicedLaw, str]:
    if threshold is None:
        sizes = np.sort(losses[losses > 0])
        above = min(max(len(sizes) // 20, _FEWEST_TO_FIT), 200, len(sizes) // 2)
        # Claims that tie, as at a policy limit, stay on one side.
        threshold = sizes.max(initial=0, where=sizes < sizes[-max(above, 1)])
    threshold = number("tail_from", threshold, at_least=0, below=losses.max())
    large = losses[losses > threshold]
    law, how = _fitted(losses, threshold) if len(large) >= _FEWEST_TO_FIT else None, "fitted"
    if law is None:
        laws = (spliced(losses, threshold, shape=shape) for shape in _ASSUMED_SHAPES)
        law = max(laws, key=lambda law: law.tail.logpdf(large).sum())
        how = "assumed, since these claims give no usable fit"
    if (ties := np.count_nonzero(losses == losses.max())) > 1:
        how += (
            f"; but {ties:,} claims equal the largest, and a policy limit would rule this tail out"
        )
    return law, (
        f"generalised Pareto above {rounded(threshold):,.12g}, where {len(large):,} of the claims "
        f"lie; its shape, {law.shape:.2f}, is {how}"
    )


def _fitted(losses: Floats, threshold: float) -> SplicedLaw | None:
    try:
        return spliced(losses, threshold)
    except ValueError:  # the likelihood has no maximum, or the mean would be infinite
        return None


def _dispersion(counts: Any, given: float | None) -> tuple[float, str]:
    seen = float(counts.var(ddof=1) / counts.mean()) if len(counts) >= 3 and counts.any() else None
    used = max(seen or 0, _LEAST_DISPERSION) if given is None else given
    used = number("dispersion", used, at_least=1)
    shown = f"{len(counts)} whole years show {seen:.2g}" if seen is not None else "this is assumed"
    return used, f"negative binomial, with a variance of {used:.3g} times the mean; {shown}"


def _yearly_counts(claims: ClaimsFile, dates: Any) -> Any:
    """The `dates` in each whole year from the file's first month, if it spans the period given."""
    if claims.dates is None or claims.years is None:
        return np.zeros(0)
    every, months = (d.astype("datetime64[M]").astype(np.int64) for d in (claims.dates, dates))
    counts = np.bincount((months - every.min()) // 12, minlength=np.ptp(every) // 12 + 1)
    agree = abs(len(counts) - claims.years) < 1 + 1 / 12
    return counts[: int(claims.years + 1 / 12) if agree else 0]


def _menu(law: SplicedLaw, rate: float, loading: float) -> list[Cover]:
    """Layers in round numbers, with priorities from the median claim to the largest.

    A price from one law alone could be a bargain under the other, and the advice would seize on it.
    """
    sizes = np.geomspace(np.median(law.losses[law.losses > 0]), law.losses[-1], 8)
    priorities = sorted({rounded(size, 2) for size in sizes})
    offers = [
        priced_layers(priorities, claim_rate=rate, claims=claims, loading=loading)
        for claims in (law, law.losses)
    ]
    return [
        replace(one, price=rounded(max(one.price, other.price)))
        for one, other in zip(*offers, strict=True)
    ]


def rounded(amount: Any, digits: int = 3) -> float:
    """To so many significant digits."""
    return float(f"{amount:.{digits}g}")
