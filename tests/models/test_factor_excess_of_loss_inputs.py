"""Seasons, thresholds, unusual claim laws and infinite values: resolved, or refused by name."""

import math

import numpy as np
import pytest
from scipy import stats

import hjbrisk as hr
from tests.models.factor_references import Banded, ByDensity, Claims, Riccati

WEEK = 1 / 52
# inf Ψ for one claim a year in `plain_model`, at the retention 10 log(1.3).
UNIT_COST = 1.3**-9 + (1 - 1.3**-9) / 0.9


def plain_model(**changes):
    parameters = {
        "premium": 2,
        "horizon": 2,
        "risk_aversion": 0.1,
        "interest": 0,
        "principle": "expected_value",
        "reinsurer_loading": 0.3,
        "claim_rate": 1,
        "claims": stats.expon(),
        "factor_drift": lambda t, y: -y,
        "factor_volatility": 0.5,
        "factor_start": 0,
    }
    return hr.FactorExcessOfLoss(**parameters | changes)


def worth(**changes):
    return plain_model(**changes).solve().certainty_equivalent(0, 0, 0)


def assert_matches(case, y=(0.9, 1.0, 1.2)):
    solution, y = case.model().solve(), np.array(y)
    ours = -case.risk_aversion * solution.certainty_equivalent(0, 0, y)
    assert abs(ours - case.log_phi(y)).max() <= 3 * solution.error


@pytest.mark.parametrize(("horizon", "length"), [(5, 1 / 12), (1, WEEK), (10, 0.25), (20, 0.25)])
def test_a_storm_season_counts_whichever_month_it_begins_in(horizon, length):
    for start in np.arange(0, 12, 1 if horizon < 10 else 6) / 12:

        def rate(t, y, start=start):
            return 1 + ((t - start) % 1 < length) / length

        exact = horizon * (2 - 2 * UNIT_COST)
        assert worth(horizon=horizon, claim_rate=rate) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("length", [WEEK, 20 / 2_000])
@pytest.mark.parametrize("start", [0.0, 3.217, 11.5, 19.98])
def test_a_single_short_season_in_twenty_years(start, length):
    def rate(t, y):
        return 1 + ((t >= start) & (t < start + length)) / length

    assert worth(horizon=20, claim_rate=rate) == pytest.approx(40 - 21 * UNIT_COST, abs=1e-6)


def test_a_short_smooth_season():
    storm = stats.norm(7.3, WEEK / 4).pdf
    ours = worth(horizon=20, claim_rate=lambda t, y: 1 + storm(t))
    assert ours == pytest.approx(40 - 21 * UNIT_COST, abs=1e-4)


@pytest.mark.parametrize(
    "season",
    [
        {"premium": (2, 50)},
        {"level": (1, 40)},
        {"speed": (1, 60), "square_root": True},
        {"noise": (0.5, 5)},
        {"principle": "own", "loading": (0.3, 0), "rate": (1, 30)},
    ],
    ids=lambda season: next(iter(season)),
)
def test_one_week_in_twenty_years_in_any_function(season):
    assert_matches(Riccati(horizon=20, period=20, start=0.31, length=WEEK, growth=0.05, **season))


@pytest.mark.parametrize(
    "jump",
    [
        {"more_often": 3},
        {"more_often": 40, "band": (1.2, 1.206)},
        {"more_often": (1, 20)},
        {"more_often": 2, "push": -1},
        {"more_often": 3, "louder": 0.5, "push": 0.5},
        {"worse_claims": Claims.like(stats.gamma(3)), "band": (1.2, 1.23)},
    ],
    ids=["rate", "narrow band", "in season", "drift", "volatility", "claims"],
)
def test_a_jump_in_the_factor(jump):
    assert_matches(Banded(horizon=2, **jump))


def test_a_narrow_band_in_a_parameter_of_one_of_scipys_newer_laws():
    def capped(top):
        return Claims.like(stats.uniform(0, top), stats.Uniform(a=0, b=top))

    assert_matches(Banded(horizon=2, claims=capped(2), worse_claims=capped(5), band=(1.2, 1.23)))


def test_the_simulations_see_a_short_season_too():
    case = Riccati(horizon=20, period=20, length=WEEK, rate=(0.1, 300), risk_aversion=0.05)
    solution, exact = case.model().solve(), -case.log_phi(1.0) / 0.05
    for route in solution.simulate, solution.feynman_kac:
        assert abs(route(0, paths=2_000, seed=1, certainty_equivalent=True).z_score(exact)) < 3.5


def test_a_season_in_a_given_strategy():
    given = plain_model(horizon=20).evaluate(
        lambda t, y: np.where(abs(t - 7) < WEEK / 2, 0, np.inf)
    )
    exact = 40 - 1.3 * WEEK - (20 - WEEK) / 0.9
    assert given.certainty_equivalent(0, 0, 0) == pytest.approx(exact, abs=1e-6)


def test_a_pattern_too_fast_to_resolve_is_refused():
    with pytest.raises(hr.ConvergenceError, match="claim_rate jumps or swings too often"):
        worth(horizon=20, claim_rate=lambda t, y: 1 + (t * 365 % 1 < 0.5))


@pytest.mark.parametrize(
    "changes",
    [
        {
            "premium": 1.5,
            "horizon": 10,
            "claim_rate": lambda t, y: y,
            "factor_drift": lambda t, y: 0.5 * (1 - y),
            "factor_volatility": lambda t, y: 2 * np.sqrt(y),
            "factor_start": 1,
        },
        {"horizon": 5, "claim_rate": lambda t, y: 1 + y**2, "factor_volatility": 3},
    ],
    ids=["square root", "Gaussian"],
)
def test_an_infinite_value_is_named(changes):
    with pytest.raises(hr.ConvergenceError, match="is infinite"):
        plain_model(**changes).solve()


def test_an_infinite_variance_is_refused_whatever_scipy_says():
    with pytest.raises(ValueError, match="finite variance"):
        plain_model(principle="variance", claims=stats.gengamma(2.7, -0.5))


@pytest.mark.parametrize("aversion", [0.65, 0.68])
def test_no_cover_of_geometric_claims(aversion):
    model = plain_model(claims=stats.geom(0.5), risk_aversion=aversion)
    exact = (1 / (2 * math.exp(-aversion) - 1) - 1) / aversion
    assert model.cost(0, 0, math.inf) == pytest.approx(exact, rel=1e-6)
    ours = model.evaluate(math.inf).certainty_equivalent(0, 0, 0)
    assert ours == pytest.approx(4 - 2 * exact, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "aversion"), [(stats.geom(0.5), 0.8), (stats.weibull_min(0.9), 0.05)]
)
def test_no_cover_without_an_exponential_moment(law, aversion):
    assert plain_model(claims=law, risk_aversion=aversion).cost(0, 0, math.inf) == math.inf


@pytest.mark.parametrize("principle", ["expected_value", "variance"])
@pytest.mark.parametrize(
    "given",
    [ByDensity(a=0), stats.make_distribution(stats.gamma)(a=2.0)],
    ids=["density alone", "newer class"],
)
def test_other_ways_to_give_a_law(given, principle):
    assert_matches(Riccati(claims=Claims.like(stats.gamma(2), given), principle=principle))


@pytest.mark.parametrize("principle", ["expected_value", "variance"])
def test_nil_claims_change_nothing_but_the_rate(principle):
    diluted = plain_model(claims=[0] * 18 + [1, 3], claim_rate=10, principle=principle).solve()
    plain = plain_model(claims=[1, 3], principle=principle).solve()
    assert diluted.retention(0, 0) == pytest.approx(plain.retention(0, 0))
    assert diluted.value(0, 0, 0) == pytest.approx(plain.value(0, 0, 0))
    assert abs(diluted.residual(1, 0, 0)) < 1e-6
