"""The pointwise problem, against closed forms, quadrature and exhaustive search."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import hjbrisk as hr
from tests.models.factor_examples import claim_rate, mean_claim, paper_model

AVERSION = 0.5 * math.exp(0.25)
LAWS = [
    stats.lomax(3, scale=2),
    stats.lomax(2.1),
    stats.lognorm(1.5),
    stats.gamma(0.3),
    stats.gamma(200, scale=0.01),
    stats.weibull_min(0.5),
    stats.uniform(0.05, 2),
    stats.pareto(2.5, scale=0.1),
    stats.expon(0.1, 2),
]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"principle": "expected_value"}, 0.14845529),
        ({}, 0.08160518),
        ({"principle": "expected_value", "claims": stats.lomax(3, scale=2)}, 0.14845529),
        ({"claims": lambda y: stats.lomax(3, scale=2)}, 0.32569622),
    ],
)
def test_retention_in_the_papers_example(changes, expected):
    assert paper_model(**changes).optimal_retention(0, 1) == pytest.approx(expected, abs=5e-9)


@pytest.mark.parametrize("risk_aversion", [0.002, 0.5, 1e4])
def test_the_general_search_finds_the_closed_form_even_far_in_the_tail(risk_aversion):
    t, y = np.linspace(0, 5, 4)[:, None], np.linspace(-2, 3, 5)
    disguised = paper_model(
        risk_aversion=risk_aversion, claims=lambda y: stats.gamma(1, scale=mean_claim(y))
    )
    exact = np.log1p(0.2 * mean_claim(y)) / risk_aversion * np.exp(-0.05 * (5 - t))
    np.testing.assert_allclose(disguised.optimal_retention(t, y), exact, rtol=1e-9)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist.name)
def test_variance_principle_against_quadrature(law):
    model = paper_model(claims=law, claim_rate=3)
    best = model.optimal_retention(0, 1)

    def below(function):
        start = min(law.support()[0], best)
        return integrate.quad(lambda z: function(z) * law.sf(z), 0, best, points=[start])[0]

    first = law.mean() - below(lambda z: 1)
    second = law.moment(2) - below(lambda z: 2 * z) - 2 * best * first
    assert math.expm1(AVERSION * best) * law.sf(best) == pytest.approx(0.2 * first, rel=1e-7)
    price = 3 * (first + 0.1 * second)
    assert model.reinsurance_premium(0, 1, best) == pytest.approx(price, rel=1e-7)
    burden = 3 * below(lambda z: math.exp(AVERSION * z))
    assert model.cost(0, 1, best) == pytest.approx(price + burden, rel=1e-7)


@pytest.mark.parametrize("risk_aversion", [0.002, 0.01, 0.05])
def test_observed_losses_get_the_best_of_their_many_local_minima(risk_aversion):
    losses = hr.danish_fire().total
    model = paper_model(
        claims=losses,
        claim_rate=1,
        interest=0,
        risk_aversion=risk_aversion,
        reinsurer_loading=0.005,
    )

    def by_hand(b):
        kept = np.minimum(losses, b)
        ceded = losses - kept
        return np.mean(ceded + 0.005 * ceded**2 + np.expm1(risk_aversion * kept) / risk_aversion)

    best = model.optimal_retention(0, 1)
    assert model.cost(0, 1, best) == pytest.approx(by_hand(best), rel=1e-12)
    assert by_hand(best) <= min(map(by_hand, np.geomspace(0.1, 300, 3_000))) * (1 + 1e-12)


def loaded(loading, fee=0.0):
    def premium(t, y, b):
        ceded = mean_claim(y) * np.exp(-b / mean_claim(y))
        return fee + (1 + loading(y)) * claim_rate(t, y) * ceded

    return premium


def test_full_cover_exactly_where_it_is_sold_below_cost():
    y = np.linspace(-0.95, 2.95, 14)
    found = paper_model(principle=loaded(lambda y: 0.1 * np.tanh(y))).optimal_retention(0, y)
    assert (found[y < 0] == 0).all()
    np.testing.assert_allclose(
        found[y > 0], np.log1p(0.1 * np.tanh(y[y > 0])) / AVERSION, rtol=1e-4
    )


def test_a_fee_switches_cover_off_where_it_exceeds_the_gain():
    free = paper_model(principle="expected_value")
    gain = free.cost(0, 1, math.inf) - free.cost(0, 1, free.optimal_retention(0, 1))
    below, above = (
        paper_model(principle=loaded(lambda y: 0.1, fee)).optimal_retention(0, 1)
        for fee in (0.999 * gain, 1.001 * gain)
    )
    assert below == pytest.approx(0.14845529, rel=1e-5)
    assert above == math.inf


def test_heavy_tails_are_covered_at_any_price():
    model = paper_model(principle=lambda t, y, b: 50 / (1 + b), claims=stats.lomax(1.5))
    assert model.cost(0, 1, math.inf) == math.inf
    assert 0 < model.optimal_retention(0, 1) < math.inf


@pytest.mark.parametrize("depth", [0.02, 0.2])
def test_the_lower_of_two_minima_is_found(depth):
    def premium(t, y, b):
        return 0.2 * math.exp(-4 * b) + depth / (1 + math.exp(min(20 * (b - 2), 500)))

    model = paper_model(principle=premium, claims=stats.gamma(2, scale=0.25), claim_rate=0.5)
    grid = np.linspace(0, 6, 601)
    near = grid[model.cost(0, 1, grid).argmin()]
    polished = optimize.minimize_scalar(
        lambda b: model.cost(0, 1, b), bounds=(max(near - 0.01, 0), near + 0.01)
    )
    found = model.optimal_retention(0, 1)
    assert found == pytest.approx(polished.x, abs=1e-4)
    assert (found > 2) == (depth == 0.2)


def test_shapes_follow_numpy():
    model = paper_model()
    assert isinstance(model.optimal_retention(0, 1), float)
    assert model.optimal_retention([[0], [1]], [0, 1, 2]).shape == (2, 3)
    assert model.cost(0, [0, 1], [[0], [1], [math.inf]]).shape == (3, 2)
    assert model.optimal_retention(0, []).shape == (0,)
