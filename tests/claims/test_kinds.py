"""Every kind of `claims` argument gives the law that it stands for, or a clear refusal."""

import datetime
import math
import pickle
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import hjbrisk as hr
from hjbrisk.basics._summary import describe
from hjbrisk.claims._laws import claim_law
from hjbrisk.claims._tail import Tail

Gamma = stats.make_distribution(stats.gamma)
INJECTIONS = {"loading": 0.3, "reinsurer_loading": 0.5, "discount": 0.04, "interest": 0.03}


def only(method, formula, base=stats.rv_continuous, **support):
    """A user's law with one formula."""
    return type("Law", (base,), {method: lambda self, x: formula(x)})(**{"a": 0} | support)


def by_density(law):
    return only("_pdf", law.pdf, a=law.support()[0], b=law.support()[1])


def exponential_moment(claims, a):
    """(E exp(aZ) − 1) / a."""
    return Tail(claim_law(claims)).burden(np.array([[a]]), np.array([[math.inf]])).item()


SAME_LAWS = {
    "made": (Gamma(a=2.0), stats.gamma(2)),
    "moved": (3 * Gamma(a=0.4) + 1, stats.gamma(0.4, 1, 3)),
    "exp": (stats.exp(stats.Normal(mu=9, sigma=2)), stats.lognorm(2, scale=math.exp(9))),
    "abs": (abs(stats.Normal()), stats.halfnorm()),
    "reciprocal": (1 / Gamma(a=2.5), stats.invgamma(2.5)),
    "uniform": (stats.Uniform(a=1, b=3), stats.uniform(1, 2)),
    "truncated": (stats.truncate(stats.Normal(), lb=0.5), stats.truncnorm(0.5, math.inf)),
    "order": (stats.order_statistic(Gamma(a=1.0), r=1, n=4), stats.expon(scale=0.25)),
    "mixture": (
        stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=4)], weights=[0.25, 0.75]),
        stats.uniform(0, 4),
    ),
    "density": (only("_pdf", lambda x: x * np.exp(-x)), stats.gamma(2)),
    "scalar density": (only("_pdf", lambda x: math.exp(-x) if x > 0 else 1.0), stats.expon()),
    "heavy density": (only("_pdf", lambda x: 1.1 / (1 + x) ** 2.1), stats.lomax(1.1)),
    "overflowing density": (
        only("_pdf", lambda x: x**19 / (1 + x) ** 21.5 / special.beta(20, 1.5)),
        stats.betaprime(20, 1.5),
    ),
    "density with an unstated end": (only("_pdf", lambda x: (x < 5) / 5), stats.uniform(0, 5)),
    "poles": (by_density(stats.beta(0.3, 0.2, 2)), stats.beta(0.3, 0.2, 2)),
    "narrow peak": (by_density(stats.lognorm(2e-4, scale=3e6)), stats.lognorm(2e-4, scale=3e6)),
    "cdf": (only("_cdf", lambda x: 1 - np.exp(-(x**0.7))), stats.weibull_min(0.7)),
    "heavy cdf": (only("_cdf", lambda x: 1 - (1 + x) ** -1.5), stats.lomax(1.5)),
    "cdf with an unstated end": (only("_cdf", lambda x: np.minimum(x / 5, 1)), stats.uniform(0, 5)),
    "shapes in a list": (stats.poisson_binom([0.3] * 5), stats.binom(5, 0.3)),
    "pmf": (only("_pmf", lambda k: 0.5**k, stats.rv_discrete, a=1), stats.geom(0.5)),
    "heavy pmf": (
        only("_pmf", lambda k: 1.5 * special.beta(k, 2.5), stats.rv_discrete, a=1),
        stats.yulesimon(1.5),
    ),
}
if hasattr(stats, "Binomial"):
    SAME_LAWS["binomial"] = stats.Binomial(n=5, p=0.3), stats.binom(5, 0.3)
    SAME_LAWS["poisson"] = stats.make_distribution(stats.poisson)(mu=3.0), stats.poisson(3)


@pytest.mark.parametrize("kind", SAME_LAWS)
def test_a_law_is_the_same_however_it_is_given(kind):
    given, known = SAME_LAWS[kind]
    law, sizes = claim_law(given), known.isf([0.9, 0.5, 0.1, 1e-3])
    with np.errstate(invalid="ignore"):
        mean, variance = known.stats()
    second_moment = variance + mean**2
    assert law.mean == pytest.approx(mean, rel=1e-7)
    assert law.second_moment == pytest.approx(second_moment, rel=1e-7)
    assert law.survival(sizes[:3]) == pytest.approx(known.sf(sizes[:3]), rel=1e-6)
    assert law.limited_mean(sizes) == pytest.approx(claim_law(known).limited_mean(sizes), rel=1e-7)
    capped = np.minimum(law.sample(np.random.default_rng(1), 20_000), sizes[2])
    assert abs(capped.mean() - law.limited_mean(sizes[2])) < 4 * stats.sem(capped)


@pytest.mark.parametrize(
    "claims",
    [
        stats.invweibull(0.4),
        stats.invweibull(1),
        stats.pareto(1),
        stats.fisk(1),
        stats.mielke(3, 0.9),
        stats.zipf(2),
        1 / Gamma(a=1.0),
        stats.Mixture([Gamma(a=2.0), 1 / Gamma(a=0.9)], weights=[1 - 1e-6, 1e-6]),
        only("_pdf", lambda x: (1 + x) ** -2.0),
        only("_cdf", lambda x: x / (1 + x)),
        only("_sf", lambda x: math.e / x / np.log(x), a=math.e),
    ],
    ids=describe,
)
def test_an_infinite_mean_is_refused(claims):
    with pytest.raises(ValueError, match="finite, positive mean"):
        hr.ruin_probability(claim_rate=1, claims=claims, premium=5)


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        (stats.gengamma(2.7, -0.5), math.inf),
        (stats.invweibull(1.5), math.inf),
        (stats.fisk(2), math.inf),
        (stats.zipf(3), math.inf),
        (stats.zipf(3.2), special.zeta(1.2) / special.zeta(3.2)),
        (stats.pareto(2.01), 201),
        (stats.fisk(2.1), special.beta(1 + 2 / 2.1, 1 - 2 / 2.1) * special.gamma(2)),
        (stats.lognorm(5), math.exp(50)),
        (stats.weibull_min(0.1), math.factorial(20)),
        (stats.geom(1e-6), (2 - 1e-6) * 1e12),
        (stats.poisson(3, loc=0.1), 3 + 3.1**2),
    ],
    ids=describe,
)
def test_the_second_moment_comes_from_the_tail(claims, expected):
    assert claim_law(claims).second_moment == pytest.approx(expected, rel=1e-6)


def geometric(a):
    return math.exp(a) / (2 - math.exp(a))


@pytest.mark.parametrize(
    ("claims", "a", "expected"),
    [
        *((stats.geom(0.5), a, geometric(a)) for a in (0.1, 0.65, 0.68, 0.693)),
        (SAME_LAWS["pmf"][0], 0.68, geometric(0.68)),
        (stats.nbinom(3, 0.5), 0.68, (2 - math.exp(0.68)) ** -3),
        (stats.poisson(3), 3, math.exp(3 * math.expm1(3))),
        (stats.gamma(2), 0.99, 1e4),
        (stats.gamma(0.5), 0.99, 10),
        (SAME_LAWS["density"][0], 0.98, 2500),
        (stats.invgauss(1), 0.49, math.exp(1 - math.sqrt(0.02))),
        (stats.halfnorm(), 8, 2 * math.exp(32) * special.ndtr(8)),
        (stats.Mixture([Gamma(a=1.0), 9 * Gamma(a=1.0)]), 0.1, (1 / 0.9 + 10) / 2),
        (stats.geom(0.5), math.log(2), math.inf),
        (stats.geom(0.5), 0.8, math.inf),
        (stats.gamma(0.5), 1, math.inf),
        (stats.zipf(9), 1e-3, math.inf),
        (stats.weibull_min(0.9), 0.05, math.inf),
        (stats.weibull_min(0.99), 1e-3, math.inf),
        (by_density(stats.weibull_min(0.9)), 0.05, math.inf),
        (SAME_LAWS["cdf"][0], 0.01, math.inf),
        (stats.lognorm(0.05), 0.01, math.inf),
        (stats.lomax(200), 0.01, math.inf),
    ],
    ids=describe,
)
def test_exponential_moments_are_right_or_infinite(claims, a, expected):
    assert exponential_moment(claims, a) == pytest.approx((expected - 1) / a, rel=1e-5)


@pytest.mark.parametrize(
    "losses",
    [
        np.ma.masked_greater([1, 2, 999, 3], 100),
        np.ma.masked_invalid([1, 2, math.nan, 3]),
        pd.Series([1, 2, 3], index=[7, 5, 9]),
        pd.Series([1, 2, 3], dtype="Int64"),
        pd.Series([1, 2, 3], dtype="Float64"),
        pd.Series([1, 2, 3], dtype="category"),
        [Decimal(1), 2, np.float32(3)],
        range(1, 4),
    ],
)
def test_losses_in_any_container(losses):
    assert hr.ruin_probability(claim_rate=1, claims=losses, premium=4)(0) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        (np.array(["2020-01-01", "2021-01-01"], "datetime64[D]"), "not a date"),
        (np.array([1, 2], "timedelta64[D]"), "duration"),
        ([1.0, datetime.date(2020, 1, 1)], r"claims\[1\].*not a date"),
        (pd.Series(pd.to_datetime(["2020-01-01"], utc=True)), "not a date"),
        (np.array([True, False]), "flag"),
        ([2.0, True], r"claims\[1\] = True"),
        (np.array([1 + 2j]), "amount of money"),
        (["1.5", "2"], "text"),
        ([1, None], "missing"),
        (pd.Series([1, None, 3], dtype="Int64"), r"claims\[1\]"),
        (np.ma.masked_all(3), "shape"),
        (np.ma.masked_equal([5, 1, -1], 5), r"claims\[2\] = -1"),
        (Gamma, "call the class"),
        (Gamma(a=[1.0, 2.0]), "single distribution"),
        (Gamma(a=-1.0), "valid parameters"),
        (stats.Mixture([stats.Normal(), Gamma(a=2.0)]), r"Gamma\(a=2.0\)\].*negative support"),
        (only("_pdf", lambda x: 2 * np.exp(-x)), "sum to 2"),
        (only("_pdf", lambda x: 0 * x), "sum to 0"),
        (only("_ppf", lambda q: -np.log1p(-q)), "formula for its density"),
        (only("_pdf", stats.expon.pdf, a=-math.inf), r"as in Law\(a=0\)"),
        (stats.binom(3, 0), "positive mean"),
    ],
)
def test_what_is_not_a_law_of_amounts_is_refused(claims, cause):
    with pytest.raises(ValueError, match=cause):
        claim_law(claims)


@pytest.mark.parametrize("lower", [0, 2])
def test_a_cdf_may_jump_at_its_start_and_at_a_policy_limit(lower):
    def cdf(x):
        return np.where(x < lower + 3, 1 - 0.1 * np.exp(lower - x), 1.0)

    law, mean = claim_law(only("_cdf", cdf, a=lower)), lower - 0.1 * math.expm1(-3)
    assert (law.mean, law.largest) == pytest.approx((mean, lower + 3), rel=1e-9)
    assert law.nonzero_share == pytest.approx(1 if lower else 0.1)
    drawn = law.sample(np.random.default_rng(1), 20_000)
    assert abs(drawn.mean() - mean) < 4 * stats.sem(drawn)


@pytest.mark.parametrize("claims", [[0, 0, 1, 3], stats.poisson(0.2), stats.gamma(2)])
def test_nil_claims_change_nothing_but_the_rate(claims):
    law = claim_law(claims)
    rest = pickle.loads(pickle.dumps(law.without_nil()))
    assert rest.survival(0) == pytest.approx(1) and rest.nonzero_share == 1
    assert rest.sample(np.random.default_rng(1), 100).min() > 0
    assert law.nonzero_share * rest.stop_loss([0, 2]) == pytest.approx(law.stop_loss([0, 2]))
    assert law.nonzero_share * rest.second_moment == pytest.approx(law.second_moment)


@pytest.mark.parametrize("kind", ["made", "density"])
def test_a_model_solves_with_it(kind):
    model = hr.InjectionsClassical(claim_rate=1, claims=SAME_LAWS[kind][0], **INJECTIONS)
    assert model.solve().value(0) == pytest.approx(2.36690, rel=1e-4)


def test_a_newer_law_survives_copying_and_shows_itself_on_one_line():
    claims = stats.Mixture([Gamma(a=2.0), stats.exp(stats.Normal())], weights=[0.3, 0.7])
    model = hr.InjectionsClassical(claim_rate=1, claims=claims, **INJECTIONS)
    copy = pickle.loads(pickle.dumps(replace(model, discount=0.05)))
    assert copy.claims.ccdf(2) == claims.ccdf(2)
    assert replace(model).claims == model.claims
    assert "Mixture([Gamma(a=2.0), exp(StandardNormal())], weights=(0.3, 0.7))" in repr(copy)


def test_draws_do_not_depend_on_the_integrals():
    law = claim_law(SAME_LAWS["density"][0])
    law.parts[0] = replace(law.parts[0], given=stats.expon.sf)
    assert law.survival(1) == pytest.approx(1 / math.e)
    assert stats.kstest(law.sample(np.random.default_rng(1), 5000), "gamma", (2,)).pvalue > 0.01
