"""What there is to say about a `RenewalStudy`, as plain text. `_advice_page.py` lays it out."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._covers import Cover, terms_of
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.data._study import BASES, RenewalStudy, rounded
from hjbrisk.display._panels import Panel
from hjbrisk.models._yearly_renewal import YearlyRenewalSolution

__all__: list[str] = []

Cells = list[list[str]]

_MOST_ROWS = 12  # of the card and of the quotes, so that one page holds them
_FEW_CLAIMS = 50
_TOLD = ("payments", "money left out")  # the reader's notes that change which claims count
_NOT_MODELLED = {
    "reinstatements": "a layer pays for any number of claims, at no further premium",
    "claims not yet settled": "amounts are taken as final and paid at once; open and unreported "
    "claims make the true cost higher",
    "reporting thresholds": "claims too small for the file are absent, so the premium must leave "
    "out their cost; a fixed threshold hides more of the older claims",
    "also": "growth, interest, tax, capital rules, new capital, ruin within a year, two covers at "
    "once, changing prices and a reinsurer's default",
}


def _money(amount: Any) -> str:
    return f"{rounded(amount):,.12g}"


def _chance(probability: Any) -> str:
    return "under 0.01%" if probability < 1e-4 else f"{rounded(100 * probability, 2):g}%"


def _name(cover: Cover) -> str:
    return str(cover or "no cover")


def headline(study: RenewalStudy, x: float) -> str:
    solution = study.solution
    paid, cover = solution.dividend(x), solution.cover(x)
    chances = [outcome.advice.ruin_probability(x) for outcome in study.outcomes.values()]
    loss = solution.one_year_loss(x)
    thin = f" One year in 200 loses {_money(loss)} or more, which exceeds the surplus kept."
    dividend = f"a dividend of {_money(paid)}" if paid else "no dividend"
    price = f" for {cover.price:,.12g}" if cover else ""
    return (
        f"With a surplus of {x:,.12g}, pay {dividend} and buy {_name(cover)}{price}. "
        f"Never keep more than {_money(_rounded_up(solution.barrier, solution))}. "
        f"The chance of ruin within ten years is {_chance(solution.ruin_probability(x))}, "
        f"and from {_chance(min(chances))} to {_chance(max(chances))} across the four cases below."
    ) + (thin if loss > x - paid else "")


def warnings(study: RenewalStudy) -> Iterator[str]:
    claims, model = study.claims, _world(study)
    for subject, note in claims.notes.items():
        if subject.startswith("check"):
            yield f"{subject.capitalize()}: {note}."
    expected = _expected_claims(study)
    if not expected < model.premium < 10 * expected:
        yield (
            f"Check the premium: it is {_money(model.premium / expected)} times the expected "
            "claims. Is it for one year, and in the money of the file?"
        )
    if cheap := [c for c in model.covers if terms_of(c).price < _pays(study, c, model._law)]:
        yield (
            f"Check the prices: {len(cheap)} below the mean payout, such as that of "
            f"{cheap[0]}. The model takes the difference for a profit."
        )
    if model.discount >= 0.5 or (study.covers is None and study.loading >= 5):
        yield "Check the discount and the margin: they are decimals, so that 4% is 0.04."
    if len(model.claims) < _FEW_CLAIMS:
        yield f"There are few claims ({len(model.claims)}): all that follows is a rough guide."


def _world(study: RenewalStudy, name: str = "as observed") -> Any:
    """The model of one case, whichever the advice was made for."""
    return study.outcomes[name].best.model


def _expected_claims(study: RenewalStudy) -> float:
    return float(_world(study).claim_rate * np.mean(_world(study).claims))


def _pays(study: RenewalStudy, cover: Cover, law: ClaimLaw) -> float:
    """A cover's expected payments in a year."""
    share, priority, limit, _ = terms_of(cover)
    layer = law.limited_mean(priority + limit) - law.limited_mean(priority)
    return study.solution.model.claim_rate * float((1 - share) * law.mean + layer)


def _edges(solution: YearlyRenewalSolution) -> Floats:
    """The surpluses at which the advice changes."""
    strategy = solution.strategy
    return np.array([*strategy.covers, *np.ravel(strategy.bands), strategy.barrier])


def _rounded_up(x: Any, solution: YearlyRenewalSolution) -> Floats:
    """To the barrier's third digit, and upwards so as to lie past an edge."""
    step = 10 ** (np.floor(np.log10(solution.barrier or 1)) - 2)
    return np.ceil(x / step - 1e-6) * step + 0.0  # −0 becomes 0


def card(study: RenewalStudy) -> tuple[str, Cells]:
    solution, title, first = study.solution, "Cover and dividend by surplus", "surplus from"
    x = np.unique(_rounded_up(_edges(solution), solution))
    beyond = x + 1e-9 * (solution.barrier or 1)  # at the barrier itself nothing is paid
    paid = solution.dividend(beyond)
    kept = _rounded_up(beyond - paid, solution)
    dividends = np.where(paid > 0, [f"down to {_money(level)}" for level in kept], "none")
    if len(x) > _MOST_ROWS:
        title, first = f"{title} (a sample: see strategy.csv)", "surplus"
        x = _rounded_up(np.linspace(0, solution.barrier, _MOST_ROWS), solution)
        dividends = np.array([*map(_money, solution.dividend(x))])
    columns = {
        first: map(_money, x),
        "dividend": map(str, dividends),
        "then buy": map(_name, solution.cover(x)),
        "value": map(_money, solution.value(x)),
        "ruin": map(_chance, solution.ruin_probability(x)),
    }
    return title, [list(columns), *map(list, zip(*columns.values(), strict=True))]


def stresses(study: RenewalStudy, x: float) -> tuple[str, Cells]:
    header = ["claims", "value", "ruin", "ruin with no cover", "99.5% loss"]
    rows = [
        [
            name,
            _money(advice.value(x)),
            _chance(advice.ruin_probability(x)),
            _chance(uncovered.ruin_probability(x)),
            _money(advice.one_year_loss(x)),
            _name(best.cover(x)),
            _money(_rounded_up(best.barrier, best)),
            _money(best.value(x)),
        ]
        for name, (advice, uncovered, best) in study.outcomes.items()
    ]
    title = f"The advice under stress, from a surplus of {x:,.12g}, with premium and prices fixed"
    return title, [[*header, "best cover if known", "best barrier", "best value"], *rows]


def quotes(study: RenewalStudy) -> tuple[str, Cells]:
    model, bought = study.solution.model, study.solution.strategy.covers.values()
    covers, title = [cover for cover in model.covers if cover], "Covers on offer"
    if len(covers) > _MOST_ROWS:
        title += f": {_MOST_ROWS} of {len(covers)}, those bought first"
        covers = sorted(covers, key=lambda cover: cover not in bought)[:_MOST_ROWS]
    rows = [
        [str(cover), f"{cover.price:,.12g}"]
        + [_money(_pays(study, cover, _world(study, name)._law)) for name in BASES[:2]]
        for cover in covers
    ]
    return title, [["cover", "price", "mean payout", "if spliced"], *rows]


def assumptions(study: RenewalStudy) -> tuple[str, Cells]:
    claims, model = study.claims, _world(study)
    advice, uncovered, best = study.outcomes[study.basis]
    simpler = "" if advice is best else "; it omits small dividends below the barrier"
    dates = "" if claims.dates is None else f", dated {claims.dates.min()} to {claims.dates.max()}"
    read = [f"{len(claims.total):,} claims in {claims.years:.3g} years{dates}"]
    read += [f"amounts from {' + '.join(claims.columns)}"]
    read += [f"{key}: {note}" for key, note in claims.notes.items() if key in _TOLD]
    drawn = "the file"
    if study.threshold is not None:
        drawn = f"the {len(model.claims):,} above {study.threshold:,.12g}"
    rows = {
        "aim": "the most expected dividends until ruin, called the value, discounted at "
        f"{model.discount:.2%} a year, compounded continuously; ruin is not limited, and owners "
        "bear no deficit",
        "basis": f"the advice, its value and its risks are for the case “{study.basis}”{simpler}",
        "risks shown": "ruin within ten years, following the advice or else the best strategy with "
        f"no cover, which keeps up to {_money(uncovered.barrier)}; the 99.5% loss is the fall in "
        "surplus that one year in 200 exceeds",
        "file": "; ".join(read),
        "inflation": study.notes["inflation"],
        "as observed": f"a Poisson number of claims, with mean {_money(model.claim_rate)} a year, "
        f"drawn from {drawn}; the largest is {_money(np.max(model.claims))}",
        "premium": f"{model.premium:,.12g} a year after expenses, against expected claims of "
        f"{_money(_expected_claims(study))}",
        **{name: study.notes[name] for name in ("prices", "spliced tail", "overdispersed counts")},
    }
    return "Assumptions", [["subject", "assumption"], *map(list, rows.items())]


def omissions() -> tuple[str, Cells]:
    return "Not modelled", [["subject", "what that means"], *map(list, _NOT_MODELLED.items())]


def _grid(study: RenewalStudy) -> Floats:
    return np.linspace(0, rounded(1.25 * study.solution.barrier or _expected_claims(study), 2), 201)


def surpluses(study: RenewalStudy, x: float) -> Floats:
    """Where to export: as plotted, at every change and at today's surplus."""
    just_past = _edges(study.solution) * (1 + 1e-7)  # as the file has eight digits
    return np.unique([*_grid(study), *just_past, x])


def panels(study: RenewalStudy, x: float) -> list[Panel]:
    grid, (advice, uncovered, _) = _grid(study), study.outcomes[study.basis]
    value = {"the advice": (grid, advice.value(grid)), "no cover": (grid, uncovered.value(grid))}
    ruin = {
        name: (grid, 100 * outcome.advice.ruin_probability(grid))
        for name, outcome in study.outcomes.items()
    }
    return [
        Panel("surplus", "value", value, marks={"today": x}),
        Panel("surplus", "ruin in ten years (%)", ruin),
    ]
