import math
import pickle

import numpy as np
import pytest
from scipy import stats

import hjbrisk as hr
from hjbrisk.claims._laws import claim_law

FIRES = hr.danish_fire().total
# Few losses, so that both the atoms and the tail weigh in every result.
LAW = hr.spliced([0, 0.5, 1, 1, 2, 3, 4, 6], 2.5, shape=0.2, scale=1.5)


def score(law):
    """The gradient of the mean log-likelihood in ξ and in log β, written out."""
    y, xi = (FIRES[law.threshold < FIRES] - law.threshold) / law.scale, law.shape
    pull = (1 + xi) * y / (1 + xi * y)
    return np.mean(np.log1p(xi * y) / xi**2 - pull / xi), np.mean(pull - 1)


def test_what_is_not_given_is_most_likely():
    assert score(hr.spliced(FIRES, 10)) == pytest.approx((0, 0), abs=1e-6)
    for shape in (0.7, -0.2):
        law = hr.spliced(FIRES, 10, shape=shape)
        assert law.shape == shape and score(law)[1] == pytest.approx(0, abs=1e-6)
    law = hr.spliced(FIRES, 10, scale=5)
    assert law.scale == 5 and score(law)[0] == pytest.approx(0, abs=1e-6)


def test_the_fit_does_not_depend_on_the_unit_of_money():
    millions, crowns = hr.spliced(FIRES, 10), hr.spliced(1e6 * FIRES, 1e7)
    assert (crowns.shape, crowns.scale) == pytest.approx((millions.shape, 1e6 * millions.scale))


def test_the_law_and_its_draws():
    tail = 3 / 8 * (1 + 0.2 * 2.5 / 1.5) ** -5
    assert LAW.sf([-1, 0, 1, 2.5, 5]) == pytest.approx([1, 7 / 8, 1 / 2, 3 / 8, tail])
    assert LAW.mean() == pytest.approx((4.5 + 3 * (2.5 + 1.5 / 0.8)) / 8)
    law, sizes = claim_law(LAW), np.array([0, 0.7, 1, 2.5, 4, 9])
    assert law.mean == pytest.approx(LAW.mean(), rel=1e-12)
    assert law.stop_loss([2.2, 5]) == pytest.approx([3 / 8 * (0.3 + 1.5 / 0.8), tail * 2 / 0.8])
    for drawn in LAW.rvs(50_000, 1), law.sample(np.random.default_rng(2), 50_000):
        assert (drawn[:, None] <= sizes).mean(axis=0) == pytest.approx(LAW.cdf(sizes), abs=0.008)
    assert isinstance(LAW.rvs(), float)


def test_it_shows_itself_and_pickles():
    assert "exceedances  3" in repr(LAW) and "shape        0.2" in repr(LAW)
    psi = hr.ruin_probability(claim_rate=1, claims=LAW, premium=3)
    assert "spliced(8 losses, threshold=2.5, shape=0.2, scale=1.5)" in repr(psi)
    assert pickle.loads(pickle.dumps(LAW)) == LAW


@pytest.mark.parametrize(
    ("losses", "options", "cause"),
    [
        ([1, 2], {"threshold": 2}, "threshold = 2, but it must be less than 2"),
        ([1, 2], {"threshold": -1}, "threshold"),
        ([1, math.nan], {"threshold": 0}, r"losses\[1\]"),
        ([1, 2], {"threshold": 1}, "no maximum"),
        (2.0 ** np.arange(40), {"threshold": 1}, "mean would be infinite"),
        ([1, 2], {"threshold": 1, "shape": 1}, "shape = 1"),
        ([1, 2], {"threshold": 1, "scale": 0}, "scale = 0"),
    ],
)
def test_bad_input_is_named(losses, options, cause):
    with pytest.raises(ValueError, match=cause):
        hr.spliced(losses, **options)


def test_ruin_agrees_with_simulation():
    rng, surplus, lowest = np.random.default_rng(3), np.full(20_000, 4.0), 4.0
    for _ in range(100):
        surplus += 5 * rng.exponential(size=20_000) - LAW.rvs(20_000, rng)
        lowest = np.minimum(lowest, surplus)
    psi = hr.ruin_probability(claim_rate=1, claims=LAW, premium=5)
    assert abs((lowest < 0).mean() - psi(4)) < 3.5 * stats.sem(lowest < 0)


@pytest.mark.parametrize("treaty", ["proportional", "xl"])
def test_injections_agree_with_simulation(treaty):
    prices = {"loading": 0.3, "reinsurer_loading": 0.5, "discount": 0.1, "interest": 0.03}
    solution = hr.InjectionsClassical(claim_rate=1, claims=LAW, treaty=treaty, **prices).solve()
    estimate = solution.simulate(1, paths=10_000, seed=1)
    assert abs(estimate.value - solution.value(1)) < 3.5 * estimate.standard_error


@pytest.mark.parametrize("treaty", ["proportional", "xl"])
def test_dividends_agree_with_simulation(treaty):
    prices = {"loading": 0.6, "reinsurer_loading": 0.8, "discount": 0.1}
    model = hr.MultilineDividends(
        event_rates=[2], thinning=[[1]], claims=[LAW], treaties=treaty, **prices
    )
    solution = model.solve(tol=1e-3)
    estimate = solution.simulate(3, paths=5_000, seed=1)
    assert abs(estimate.value - solution.value(3)) < 3.5 * estimate.standard_error


@pytest.mark.parametrize("principle", ["expected_value", "variance"])
def test_the_factor_model_costs_what_simulated_claims_cost(principle):
    model = hr.FactorExcessOfLoss(
        premium=4,
        horizon=1,
        risk_aversion=0.2,
        interest=0,
        principle=principle,
        reinsurer_loading=0.3,
        claim_rate=1,
        claims=LAW,
        factor_drift=0,
        factor_volatility=0.5,
    )
    solution, claims = model.solve(), LAW.rvs(200_000, 4)

    def costs(retention):
        ceded = np.maximum(claims - retention, 0)
        price = ceded + 0.3 * ceded ** (2 if principle == "variance" else 1)
        return price + np.expm1(0.2 * (claims - ceded)) / 0.2

    best = costs(solution.retention(0, 0))
    assert abs(4 - best.mean() - solution.certainty_equivalent(0, 0, 0)) < 3.5 * stats.sem(best)
    assert all(costs(share * solution.retention(0, 0)).mean() > best.mean() for share in (0.7, 1.4))
