"""The value function, against closed forms and simulation."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import integrate, special, stats

import hjbrisk as hr
from tests.models.factor_examples import mean_claim, paper_model, unit_claims_model


@pytest.fixture(scope="module")
def solution():
    return paper_model().solve(tol=1e-6)


def log_phi(solution, t, y):
    return -solution.model.risk_aversion * solution.certainty_equivalent(t, 0, y)


def assert_honest(solution, t, y, exact):
    miss = abs(log_phi(solution, t, y) - exact).max() / max(1, np.abs(exact).max() - 100)
    assert miss <= 3 * solution.error <= 3e-4


@pytest.mark.parametrize(
    ("principle", "expected"),
    [
        ("expected_value", [0.06757399, 0.06509821, 0.06283651]),
        ("variance", [0.06767216, 0.06489505, 0.06272186]),
    ],
)
def test_value_in_the_papers_example(principle, expected):
    solution = paper_model(principle=principle).solve(tol=1e-6)
    np.testing.assert_allclose(solution.value(0, 0, [-1, 1, 2]), expected, rtol=1e-6)
    assert solution.error <= 1e-6


def test_wealth_enters_through_the_ansatz(solution):
    x = np.array([-2.0, 0.0, 3.0])
    np.testing.assert_allclose(solution.value(5, x, 1), np.exp(-0.5 * x))
    gain = solution.certainty_equivalent(1, x, 1) - solution.certainty_equivalent(1, 0, 1)
    np.testing.assert_allclose(gain, x * math.exp(0.2))


@pytest.mark.parametrize(("size", "speed"), [(1, 0.5), (1, 40), (10_000, 2)])
def test_gaussian_factor_with_a_linear_source(size, speed):
    # The claim rate stays positive wherever the factor can go.
    model = unit_claims_model(
        claim_rate=lambda t, y: size * (1 + y / 100),
        premium=size,
        factor_drift=lambda t, y: -speed * y,
    )
    t, y = np.array([[0], [1.7], [4.99]]), np.array([-1.0, 0.3, 2.0])
    once, twice = (-np.expm1(-k * speed * (5 - t)) / (k * speed) for k in (1, 2))
    variance = (0.3 / speed) ** 2 * (5 - t - 2 * once + twice)
    exact = size / 100 * y * once + (size / 100) ** 2 * variance / 2
    assert_honest(model.solve(), t, y, exact)


@pytest.mark.parametrize("level", [1.0, 0.05], ids=["positive", "touches zero"])
@pytest.mark.parametrize("root", [math.sqrt, lambda y: np.sqrt(np.maximum(y, 0))])
def test_square_root_factor_against_its_riccati_equation(level, root):
    model = unit_claims_model(
        claim_rate=lambda t, y: y,
        factor_drift=lambda t, y: 2 * (level - y),
        factor_volatility=lambda t, y: 0.8 * root(y),
    )
    slope, constant = integrate.solve_ivp(
        lambda _, u: [1 - 2 * u[0] + 0.32 * u[0] ** 2, 2 * level * u[0] - 1],
        (0, 5),
        [0, 0],
        rtol=1e-11,
        atol=1e-12,
    ).y[:, -1]
    y = np.array([0.01, 1.0, 2.0])
    assert_honest(model.solve(), 0, y, constant + slope * y)


def test_geometric_factor_is_the_exponential_of_a_brownian_one(solution):
    geometric = paper_model(
        claim_rate=lambda t, y: 0.1 * math.sqrt(y),
        claims=lambda y: stats.expon(scale=1 / (1 + y)),
        factor_drift=lambda t, y: 0.345 * y,
        factor_volatility=lambda t, y: 0.3 * y,
        factor_start=math.e,
    )
    assert_honest(geometric.solve(), 0, math.e, log_phi(solution, 0, 1))


@pytest.mark.parametrize("drift", [0.0, -0.7])
def test_factor_without_noise_and_with_seasons(drift):
    def rate(t, y):
        return (3 if t % 1 > 0.75 else 1) * (2 + math.sin(y))

    model = unit_claims_model(claim_rate=rate, factor_drift=drift, factor_volatility=0)
    total = integrate.quad(lambda t: rate(t, 1 + drift * t), 0, 5, points=np.arange(0, 5, 0.25))[0]
    assert_honest(model.solve(), 0, 1, total - 5)


def test_a_jump_in_the_claim_rate_gives_the_arcsine_law():
    model = unit_claims_model(claim_rate=lambda t, y: 2 if y > 1 else 1, factor_drift=0)
    assert_honest(model.solve(), 0, 1, 2.5 + math.log(special.i0(2.5)))


def test_a_distant_catastrophe_is_not_overlooked():
    # Seven standard deviations away, but so costly that those paths decide the value.
    def source(y):
        return 130 * special.expit(8 * (y - 8))

    model = unit_claims_model(
        claim_rate=lambda t, y: 1 + source(y), horizon=1, factor_drift=0, factor_volatility=1
    )
    # The Feynman–Kac integral by repeated convolution, whose terms are all positive.
    y, kernel = np.linspace(-8, 14, 1_101), stats.norm.pdf(np.linspace(-12, 12, 49))
    phi, half_step = np.ones_like(y), np.exp(source(y) * 0.04**2 / 2)
    for _ in range(625):
        phi = half_step * np.convolve(half_step * phi, kernel / kernel.sum(), "same")
    exact = math.log(np.interp(1, y, phi))
    assert exact > 10
    assert log_phi(model.solve(tol=1e-2), 0, 1) == pytest.approx(exact, abs=0.02)


def test_a_users_premium_gives_the_same_value_as_the_principle():
    def premium(t, y, b):
        return 0.11 * np.exp(y / 2 - b / mean_claim(y)) * mean_claim(y)

    solution = paper_model(principle=premium, reinsurer_loading=None).solve()
    assert_honest(solution, 0, 1, math.log(0.06509821))


def test_a_large_portfolio_does_not_overflow():
    solution = unit_claims_model(claim_rate=10_000, premium=9_000).solve()
    assert solution.certainty_equivalent(0, 0, 1) == pytest.approx(-5_000)
    assert solution.feynman_kac(0, paths=10, certainty_equivalent=True).value == pytest.approx(-5e3)
    with pytest.raises(OverflowError, match="certainty_equivalent"):
        solution.value(0, 0, 1)
    with pytest.raises(OverflowError, match="certainty_equivalent"):
        solution.feynman_kac(0, paths=10)


def test_an_infinite_value_is_never_passed_over_in_silence():
    with pytest.warns(UserWarning, match="may be infinite"):
        paper_model(claims=[1.0]).solve()
    with pytest.raises(hr.ConvergenceError, match="ever more distant"):
        paper_model(claims=[100.0]).solve()


def test_residual_is_small_only_for_the_optimum(solution):
    t, y = np.linspace(0, 5, 6)[:, None], np.linspace(0.5, 1.5, 5)
    assert abs(solution.residual(t, 0, y)).max() < 1e-6
    assert solution.model.evaluate(0.5).residual(t, 0, y).max() < -1e-5


def test_many_levels_are_answered_from_a_table(solution):
    t, y = np.random.default_rng(1).uniform(0, 5, (2, 2_000))
    exact = 2 * np.log1p(0.2 * mean_claim(y)) * np.exp(-0.05 * (5 - t))
    np.testing.assert_allclose(solution.retention(t, y), exact, rtol=1e-4)
    grid = np.argsort(y)[::10]
    np.testing.assert_allclose(solution.retention(t[grid], y[grid]), exact[grid], rtol=1e-12)


def test_a_bounded_claim_rate_is_not_mistaken_for_an_unbounded_one():
    # The formulas make sense below zero, where this factor cannot go.
    solution = unit_claims_model(
        claim_rate=lambda t, y: 3_000 * special.expit(1 - y),
        horizon=1,
        factor_drift=lambda t, y: 0.05 * y,
        factor_volatility=lambda t, y: 0.1 * y,
    ).solve()
    assert 3_000 * special.expit(-0.05) < log_phi(solution, 0, 1) < 3_000 * special.expit(1)


def test_three_routes_agree(solution):
    exact = solution.value(0, 0.5, 0)
    assert abs(solution.feynman_kac(0.5, 0, seed=1).z_score(exact)) < 3.5
    assert abs(solution.simulate(0.5, 0, seed=2).z_score(exact)) < 3.5


def test_three_routes_agree_on_the_fire_losses():
    losses = hr.danish_fire().total
    solution = paper_model(
        premium=800,
        horizon=1,
        interest=-0.02,
        risk_aversion=0.005,
        reinsurer_loading=0.005,
        claim_rate=lambda t, y: 197 * (1 + math.tanh(y - 1) / 2),
        claims=lambda y: losses * (1 + math.tanh(y - 1) / 5),
        factor_drift=lambda t, y: 1 - y,
    ).solve()
    exact = solution.certainty_equivalent(0, 100, 1)
    for route in solution.feynman_kac, solution.simulate:
        assert abs(route(100, paths=4_000, seed=3, certainty_equivalent=True).z_score(exact)) < 3.5


@pytest.mark.parametrize("principle", ["variance", lambda t, y, b: 3 / (1 + b) ** 2])
def test_a_given_strategy_earns_its_own_value(principle):
    model = paper_model(principle=principle, claim_rate=2, claims=stats.lomax(3), horizon=1)
    given = model.evaluate(lambda t, y: 2.0 if t < 0.5 else 1 + math.tanh(y))
    estimate = model.simulate(lambda t, x, y: np.where(t < 0.5, 2, 1 + np.tanh(y)), 0, seed=4)
    assert abs(estimate.z_score(given.value(0, 0, 1))) < 3.5


def test_a_strategy_sees_wealth_and_all_strategies_see_the_same_claims():
    model = unit_claims_model(claim_rate=1, principle="expected_value")
    bare = model.terminal_wealth(math.inf, 10, paths=500, seed=5)
    cautious = model.terminal_wealth(
        lambda t, x, y: math.inf if x > 9.5 else 0, 10, paths=500, seed=5
    )
    # Fair cover freezes wealth, so a path either stops just below 9.5 or never needed cover.
    stopped = cautious <= 9.5
    assert 0 < stopped.mean() < 1
    np.testing.assert_allclose(cautious[~stopped], bare[~stopped])
    assert cautious.min() > 7 > bare.min()


def test_an_estimate_that_rests_on_a_few_paths_is_flagged():
    with pytest.warns(UserWarning, match="paths decide"):
        unit_claims_model(claim_rate=20).simulate(math.inf, 0, paths=1_000, seed=6)


def test_workers_do_not_change_the_result_even_with_lambdas():
    solution = paper_model(claim_rate=lambda t, y: 1 + np.tanh(y), claims=[0.1, 2.0]).solve()
    with ProcessPoolExecutor(2) as pool:
        for route in solution.simulate, solution.feynman_kac:
            options = {"paths": 6_000, "seed": 7, "steps": 20}
            assert route(0, executor=pool, **options) == route(0, **options)


def test_sample_path_jumps_by_at_most_the_retention():
    solution = paper_model(claim_rate=20, claims=stats.expon()).solve()
    path = solution.sample_path(2, horizon=3, seed=8)
    assert (path.time[0], path.time[-1], path.surplus[0]) == (0, 3, 2)
    assert (np.diff(path.time) >= 0).all()
    at_claim = np.diff(path.time) == 0
    shares = -np.diff(path.surplus)[at_claim] / path.retention[1:][at_claim]
    assert 35 < len(shares) < 85
    assert shares.min() > 0
    assert shares.max() == pytest.approx(1)
    assert path.environment.shape == path.time.shape


def test_solutions_pickle_and_show_themselves(solution):
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.value(1, 0, 1) == solution.value(1, 0, 1)
    assert "0.0816052" in repr(copy)
    assert "the function claim_rate" in copy.model._repr_html_()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"premium": math.nan}, "premium"),
        ({"horizon": 0}, "horizon"),
        ({"risk_aversion": -1}, "risk_aversion"),
        ({"interest": math.inf}, "interest"),
        ({"reinsurer_loading": -0.1}, "reinsurer_loading"),
        ({"reinsurer_loading": None}, "reinsurer_loading"),
        ({"principle": "esscher"}, "principle"),
        ({"principle": lambda t, y, b: -b}, "principle.*not negative"),
        ({"claim_rate": -1}, "claim_rate"),
        ({"claim_rate": lambda t, y: -y}, r"claim_rate\(0, 1\) = -1"),
        ({"claim_rate": lambda y: y}, "claim_rate.*argument"),
        ({"claim_rate": lambda t, y: [1, 2]}, "claim_rate.*real number"),
        ({"factor_drift": lambda t, y: math.nan}, "factor_drift.*finite"),
        ({"factor_volatility": -0.3}, "factor_volatility"),
        ({"factor_start": [0, 1]}, "factor_start"),
        ({"claims": lambda y: stats.norm(y)}, "negative support"),
        ({"claims": lambda y: stats.lomax(0.9)}, "finite, positive mean"),
        ({"claims": lambda y: stats.lomax(2)}, "finite variance.*variance principle"),
        ({"claims": lambda y: y}, "one-dimensional"),
    ],
)
def test_bad_models_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        paper_model(**changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.model.solve(tol=1e-9), "tol"),
        (lambda s: s.value(6, 0, 1), r"t = 6.*\[0, 5\]"),
        (lambda s: s.value(0, math.nan, 1), "x = nan"),
        (lambda s: s.retention([0, 1], [0, 1, 2]), "broadcast"),
        (lambda s: s.model.cost(0, 1, -1), "retention"),
        (lambda s: s.simulate(0, paths=1), "paths"),
        (lambda s: s.simulate(0, steps=10**6), "steps"),
        (lambda s: s.sample_path(0, horizon=6), "horizon"),
        (lambda s: s.model.evaluate(-1), "retention"),
        (lambda s: paper_model(claims=stats.lomax(3)).evaluate(math.inf), "infinite"),
        (lambda s: paper_model(claim_rate=lambda t, y: y).solve(), "claim_rate.*can get there"),
        (lambda s: paper_model(claims=lambda y: stats.lomax(2 + y)).solve(), "can get there"),
    ],
)
def test_bad_requests_are_refused(solution, call, message):
    with pytest.raises(ValueError, match=message):
        call(solution)
