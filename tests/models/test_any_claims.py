"""Every model that takes `claims` answers for the law, however the law is given."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hjbrisk as hr
from tests.claims.test_kinds import INJECTIONS, Gamma, only


def ruin(claims, rate):
    return hr.ruin_probability(claim_rate=rate, claims=claims, premium=3)(2)


def injections(claims, rate):
    model = hr.InjectionsClassical(claim_rate=rate, claims=claims, treaty="xl", **INJECTIONS)
    return model.solve().value(0)


def factor_model(claims, rate=1, **changes):
    arguments = {"risk_aversion": 0.1, "principle": "expected_value", "reinsurer_loading": 0.1}
    return hr.FactorExcessOfLoss(
        premium=3,
        horizon=2,
        interest=0,
        claim_rate=rate,
        claims=claims,
        factor_drift=0,
        factor_volatility=0.5,
        factor_start=0,
        **arguments | changes,
    )


def factor(claims, rate):
    return factor_model(claims, rate).solve().certainty_equivalent(0, 0, 0)


def lines(claims, rate):
    model = hr.MultilineDividends(
        event_rates=[rate],
        thinning=[[1]],
        claims=[claims],
        loading=0.8,
        reinsurer_loading=1,
        discount=0.1,
        treaties="xl",
    )
    return model.solve(tol=1e-3).value(1)


def yearly(claims, rate):
    covers = [hr.Layer(2.5, price=0.5)]
    model = hr.YearlyRenewal(claim_rate=rate, claims=claims, premium=3, discount=0.1, covers=covers)
    return model.solve(tol=1e-3).value(1)


every_model = pytest.mark.parametrize("measure", [ruin, injections, factor, lines, yearly])

# The law as given and its rate, and the same claims plainly at rate 1.
ALIKE = {
    "newer class": (Gamma(a=2.0), 1, stats.gamma(2)),
    "mixture": (stats.Mixture([Gamma(a=1.0), Gamma(a=1.0)], weights=[0.3, 0.7]), 1, stats.expon()),
    "density": (only("_pdf", lambda x: x * np.exp(-x)), 1, stats.gamma(2)),
    "series": (pd.Series([3, 1, 2], index=[9, 8, 7]), 1, [1, 2, 3]),
    "masked": (np.ma.masked_greater([1, 2, 3, 999.0], 100), 1, [1, 2, 3]),
    "nil losses": ([0] * 18 + [1, 3], 10, [1, 3]),
    "nil in a cdf": (only("_cdf", lambda x: 1 - 0.1 * np.exp(-x)), 10, stats.expon()),
}


@every_model
@pytest.mark.parametrize("kind", ALIKE)
def test_the_form_of_a_law_does_not_matter(measure, kind):
    given, rate, plain = ALIKE[kind]
    assert measure(given, rate) == pytest.approx(measure(plain, 1), rel=1e-5)


@every_model
@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        (stats.invweibull(0.4), "finite, positive mean"),
        (np.array(["2020-01-01", "2021-01-01"], "datetime64[D]"), "not a date"),
    ],
)
def test_what_has_no_mean_is_refused(measure, claims, cause):
    with pytest.raises(ValueError, match=cause):
        measure(claims, 1)


def test_the_variance_principle_needs_a_variance():
    claims = stats.gengamma(2.7, -0.5)
    with pytest.raises(ValueError, match="finite variance"):
        factor_model(claims, principle="variance").solve()
    with pytest.raises(ValueError, match="variance"):
        hr.priced_layers([5], claim_rate=1, claims=claims, loading=0.1, principle="variance")


@pytest.mark.parametrize(
    ("claims", "aversion", "cost"),
    [
        (stats.geom(0.5), 0.65, 33.354),
        (stats.geom(0.5), 0.68, 109.65),
        (stats.geom(0.5), 0.8, math.inf),
        (stats.weibull_min(0.9), 0.05, math.inf),
    ],
)
def test_no_cover_costs_the_exponential_moment(claims, aversion, cost):
    model = factor_model(claims, risk_aversion=aversion)
    assert model.cost(0, 0, math.inf) == pytest.approx(cost, rel=1e-4)
    if cost < math.inf:
        worth = model.evaluate(math.inf).certainty_equivalent(0, 0, 0)
        assert worth == pytest.approx(2 * (3 - cost), rel=1e-4)


IMPATIENT = INJECTIONS | {"claim_rate": 10, "discount": 1}


@pytest.mark.parametrize(("treaty", "retention"), [("proportional", 2 / 15), ("xl", 4 / 15)])
def test_nil_claims_do_not_make_an_insurer_patient(treaty, retention):
    solution = hr.InjectionsClassical(claims=[0] * 18 + [1, 3], treaty=treaty, **IMPATIENT).solve()
    kept = solution.retention(0)
    # The premium pays for the rest: 1.5 (2 − E R) = 2.6.
    assert kept == pytest.approx(retention)
    assert solution.value(0) == pytest.approx(0.4 / 1.5, rel=1e-4)


@pytest.mark.parametrize("treaty", ["proportional", "xl"])
def test_claims_that_are_nearly_nil_change_nearly_nothing(treaty):
    model = hr.InjectionsClassical(claims=[1e-9] * 18 + [1, 3], treaty=treaty, **IMPATIENT)
    assert model.solve().value(0) == pytest.approx(0.4 / 1.5, rel=1e-4)
