"""From a file to a yearly strategy and its stresses."""

import numpy as np
import pytest

import hjbrisk as hr
from tests.data.test_reader import read, table

COUNTS = [6, 22, 9, 15]
YEARS = np.repeat([2019, 2020, 2021, 2022], COUNTS)
SIZES = np.random.default_rng(7).lognormal(0, 1, len(YEARS)).round(4)
CLAIMS = read(table(YEARS, SIZES))
LAYER = hr.Layer(2, limit=10, price=6)


def test_each_stress_changes_what_it_names_and_keeps_the_strategy_and_the_prices():
    study = hr.RenewalStudy(CLAIMS, premium=30, covers=[LAYER], inflation=0.1, tail_from=1)
    losses = SIZES * 1.1 ** (2023 - YEARS)
    np.testing.assert_allclose(study.solution.model.claims, losses)
    tail, dispersion = hr.spliced(losses, 1), np.var(COUNTS, ddof=1) / 13
    assert study.tail.shape == pytest.approx(tail.shape, rel=1e-5)
    worlds = [(losses, 1), (tail, 1), (losses, dispersion), (tail, dispersion)]
    for (claims, spread), outcome in zip(worlds, study.outcomes.values(), strict=True):
        model = hr.YearlyRenewal(
            claim_rate=13, claims=claims, premium=30, discount=0.04, dispersion=spread
        )
        simulated = model.simulate(study.solution, 10, paths=1000, seed=1)
        assert abs(outcome.advice.value(10) - simulated.value) < 3.5 * simulated.standard_error
        assert outcome.advice.model.dispersion == pytest.approx(spread)
        assert (outcome.advice.model.claims is study.tail) == (claims is tail)
        assert outcome.advice.strategy == study.solution.strategy
        assert set(outcome.uncovered.strategy.covers.values()) == {None}
        assert outcome.best.value(10) >= outcome.advice.value(10) * (1 - 2e-3)


def test_the_advice_can_rest_on_a_stress():
    study = hr.RenewalStudy(CLAIMS, premium=30, covers=[LAYER], dispersion=6, basis="both")
    trusting = hr.RenewalStudy(CLAIMS, premium=30, covers=[LAYER], dispersion=6)
    assert study.solution.model == trusting.outcomes["both"].best.model
    assert study.solution.barrier == trusting.outcomes["both"].best.barrier
    assert study.outcomes["as observed"].advice.strategy == study.solution.strategy
    assert study.solution.barrier > 1.1 * trusting.solution.barrier


def test_a_threshold_applies_to_restated_claims_and_to_their_yearly_counts():
    study = hr.RenewalStudy(CLAIMS, premium=30, covers=[], inflation=0.1, threshold=1)
    restated = SIZES * 1.1 ** (2023 - YEARS)
    np.testing.assert_allclose(study.solution.model.claims, restated[restated > 1])
    counts = np.bincount(YEARS[restated > 1] - 2019)
    assert study.solution.model.claim_rate == pytest.approx(counts.mean())
    assert study.notes["overdispersed counts"].endswith(f"{counts.var(ddof=1) / counts.mean():.2g}")


def test_claims_in_round_numbers_get_one_barrier_and_no_crumbs_of_dividend():
    claims = read(table(YEARS, np.ceil(2 * SIZES) / 2))
    advice, _, best = hr.RenewalStudy(claims, premium=25, covers=[]).outcomes["as observed"]
    assert len(best.strategy.bands) > 10 and advice.strategy.bands == ()
    assert advice.value(3.3) == pytest.approx(best.value(3.3), rel=0.005)


def test_a_layer_priced_for_the_reader_is_no_bargain_on_the_observed_claims():
    sizes = np.append(SIZES[:-1], 60)
    study = hr.RenewalStudy(read(table(YEARS, sizes)), premium=45, loading=0.01)
    for layer in study.solution.model.covers:
        assert layer.price > np.maximum(sizes - layer.priority, 0).sum() / 4


def test_without_quotes_layers_are_priced_from_the_tail():
    study = hr.RenewalStudy(CLAIMS, premium=30, loading=0.5)
    top, law = study.solution.model.covers[-1], study.tail
    mean_excess = (law.scale + law.shape * (top.priority - law.threshold)) / (1 - law.shape)
    assert top.price == pytest.approx(1.5 * 13 * law.sf(top.priority) * mean_excess, rel=5e-3)
    assert study.notes["prices"].startswith("not quotes")


@pytest.mark.parametrize(
    ("sizes", "shape"),
    [([5], 0.5), ([1.5, 0, 4, 4], 0.5), ((41 / np.arange(1, 41)).round(2) ** 2, 0.9)],
    ids=["one claim", "ties and a zero", "no mean"],
)
def test_a_tail_that_cannot_be_fitted_is_assumed_and_says_so(sizes, shape):
    claims = read("\n".join(["amount", *map(str, sizes)]), date=None, years=1)
    study = hr.RenewalStudy(claims, premium=1.5 * sum(sizes), covers=[])
    assert study.tail.shape == shape and "assumed" in study.notes["spliced tail"]
    assert study.outcomes["both"].advice.model.dispersion == 2


def test_part_of_a_year_is_not_taken_for_a_quiet_year():
    months = np.datetime64("2019-10") + np.arange(42)
    study = hr.RenewalStudy(read(table(months, SIZES[:42])), premium=30, covers=[])
    assert study.notes["overdispersed counts"].endswith("3 whole years show 0")


@pytest.mark.parametrize(
    "options",
    [
        {"premium": "a lot"},
        {"inflation": 3},
        {"threshold": 1e6},
        {"tail_from": 1e6},
        {"dispersion": 0.5},
        {"basis": "worst"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} = "):
        hr.RenewalStudy(CLAIMS, **{"premium": 30} | options)


def test_a_file_without_dates_needs_a_period_and_cannot_be_inflated():
    with pytest.raises(ValueError, match="date= or years="):
        hr.RenewalStudy(read("amount\n5", date=None), premium=9)
    with pytest.raises(ValueError, match="no dates"):
        hr.RenewalStudy(read("amount\n5", date=None, years=1), premium=9, inflation=0.02)
