import dataclasses
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hjbrisk import ConvergenceError
from hjbrisk.simulation import _reflected
from hjbrisk.simulation._reflected import ReflectedDiffusion, ReflectedSurplus

TOY = ReflectedDiffusion(
    expected_claims=1.0,
    variance_rate=2.0,
    loading=0.3,
    reinsurer_loadings=(0.8,),
    generator=((0.0,),),
    interest=0.03,
    discount=0.04,
)
NO_INTEREST = dataclasses.replace(TOY, interest=0.0)
SWITCHING = dataclasses.replace(
    NO_INTEREST,
    variance_rate=4.0,
    reinsurer_loadings=(0.33, 0.8),
    generator=((-0.6, 0.6), (0.4, -0.4)),
)


def simulate(process, strategy, x, regime=0, *, paths=10_000, seed=None, executor=None):
    return ReflectedSurplus(process, strategy, regime).estimate(x, paths, seed, executor)


def sample_path(process, strategy, x, regime=0, *, horizon, seed=None):
    return ReflectedSurplus(process, strategy, regime).sample_path(x, horizon, seed)


def optimum_with_interest(process):
    """Eisenberg and Schmidli's strategy, and the value at zero if it stays below 1."""
    (theta,), r, delta = process.reinsurer_loadings, process.interest, process.discount
    slope = process.expected_claims * theta / process.variance_rate
    middle = process.expected_claims * theta * slope / 2 + r + delta
    kappa = (middle + math.sqrt(middle**2 - 4 * r * delta)) / (2 * r)
    safe = process.expected_claims * (theta - process.loading) / r
    return lambda x, regime: np.clip(slope * (safe - x) / (kappa - 1), 0, 1), safe / kappa


def return_at_zero(process, strategy, far):
    """−J′/J solves a Riccati equation, which is stable from far out towards zero."""

    def slope(x, k):
        drift, volatility = process.coefficients(x, 0, strategy(x, 0))
        return k**2 - 2 * (drift * k + process.discount) / volatility**2

    return 1 / solve_ivp(slope, (far, 0), [1.0], rtol=1e-8, atol=1e-10).y[0, -1]


@pytest.mark.parametrize(
    ("theta", "discount", "x", "exact"),
    [
        (0.8, 0.04, 0, 2.22569143),
        (0.8, 0.04, 5, 0.15397994),
        (0.5, 0.04, 1, 0.83826336),
        (0.8, 0.0, 0, 2.67734757),
    ],
)
def test_optimal_strategy_with_interest_earns_its_value(theta, discount, x, exact):
    process = dataclasses.replace(TOY, reinsurer_loadings=(theta,), discount=discount)
    strategy, _ = optimum_with_interest(process)
    assert abs(simulate(process, strategy, x, paths=20_000, seed=1).z_score(exact)) < 3.5


def test_constant_retention_with_interest():
    assert abs(simulate(TOY, 0.5, 0, paths=20_000, seed=2).z_score(3.41461164)) < 3.5


@pytest.mark.parametrize("claims", [197, 10_000])
def test_large_portfolio(claims):
    process = dataclasses.replace(
        TOY,
        expected_claims=3.4 * claims,
        variance_rate=84.0 * claims,
        loading=0.2,
        reinsurer_loadings=(0.3,),
    )
    strategy, exact = optimum_with_interest(process)
    assert abs(simulate(process, strategy, 0, paths=40_000, seed=3).z_score(exact)) < 3.5


@pytest.mark.parametrize(
    ("claims", "retention", "discount"), [(1, 1, 0.04), (1, 1, 0), (1, 0.2, 0.04), (1e4, 0.2, 0.04)]
)
def test_constant_coefficients_are_exact(claims, retention, discount):
    process = dataclasses.replace(
        NO_INTEREST, expected_claims=claims, variance_rate=2 * claims, discount=discount
    )
    drift, volatility = process.coefficients(0, 0, retention)
    decay = (drift + math.sqrt(drift**2 + 2 * discount * volatility**2)) / volatility**2
    estimate = simulate(process, retention, 1, paths=50_000, seed=4)
    assert abs(estimate.z_score(math.exp(-decay) / decay)) < 3.5


def test_full_cover_is_an_annuity_once_the_surplus_is_spent():
    cost, r, delta, x = 0.5, TOY.interest, TOY.discount, 4.0
    exact = cost / delta * (1 - r * x / cost) ** (delta / r)
    assert abs(simulate(TOY, 0, x, seed=5).z_score(exact)) < 3.5


@pytest.mark.parametrize("discount", [0.04, 0.0])
def test_interest_that_pays_for_full_cover_needs_no_injections(discount):
    assert simulate(dataclasses.replace(TOY, discount=discount), 0, 17, seed=6).value == 0


def test_strategy_with_a_jump_written_for_one_number_at_a_time():
    def strategy(x, regime):
        return 0.7 if x < 1.5 else 1.0

    estimate = simulate(NO_INTEREST, strategy, 0, paths=5_000, seed=7)
    assert abs(estimate.z_score(return_at_zero(NO_INTEREST, strategy, far=40))) < 3.5


def test_regimes_under_full_cover_cost_the_resolvent_of_the_chain():
    cost = np.array(SWITCHING.reinsurer_loadings) - SWITCHING.loading
    exact = np.linalg.solve(SWITCHING.discount * np.eye(2) - SWITCHING.generator, cost)
    for regime in (0, 1):
        assert abs(simulate(SWITCHING, 0, 0, regime, seed=8).z_score(exact[regime])) < 3.5


def test_a_deficit_is_injected_at_once():
    gap = (
        simulate(TOY, 1, -2, paths=100, seed=9).value - simulate(TOY, 1, 0, paths=100, seed=9).value
    )
    assert gap == pytest.approx(2)


def test_units_of_money_and_time_do_not_matter():
    money, time = 1e6, 1e-3
    rescaled = dataclasses.replace(
        TOY,
        expected_claims=money * time,
        variance_rate=2 * money**2 * time,
        interest=0.03 * time,
        discount=0.04 * time,
    )
    ours = simulate(rescaled, 0.8, money, paths=500, seed=10).value
    assert ours == pytest.approx(money * simulate(TOY, 0.8, 1, paths=500, seed=10).value)


def test_workers_give_the_same_result_even_for_a_lambda():
    def run(executor):
        return simulate(SWITCHING, lambda x, i: 0.2 + 0.5 * i, 0, seed=11, executor=executor)

    with ProcessPoolExecutor(2) as pool:
        assert run(pool) == run(None)


@pytest.mark.parametrize("process", [TOY, NO_INTEREST])
def test_endless_injections_without_discounting_are_refused(process):
    with pytest.raises(ValueError, match="injections never stop"):
        simulate(dataclasses.replace(process, discount=0.0), 0, 1)


def test_endless_work_is_refused(monkeypatch):
    monkeypatch.setattr(_reflected, "_MOST_STEPS", 5)
    with pytest.raises(ConvergenceError, match="steps each"):
        simulate(TOY, 0.5, 0, paths=10, seed=12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((1.5, 0, 0), "retention"), ((1, math.nan, 0), "finite"), ((1, 0, 2), "regime")],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(SWITCHING, *arguments)
    with pytest.raises(ValueError, match=message):
        sample_path(SWITCHING, *arguments, horizon=1)


def test_sample_path_balances_its_books():
    path = sample_path(SWITCHING, 0, -1, horizon=400, seed=13)
    regime = path.environment.astype(int)
    cost = np.array(SWITCHING.reinsurer_loadings)[regime[:-1]] - SWITCHING.loading
    assert path.time[-1] == 400
    assert path.injections[-1] == pytest.approx(1 + cost @ np.diff(path.time))
    assert np.diff(path.time)[regime[:-1] == 1].sum() / 400 == pytest.approx(0.6, abs=0.1)


def test_sample_path_has_the_variance_of_its_retention():
    path = sample_path(SWITCHING, lambda x, i: 0.2 + 0.5 * i, 0, horizon=20, seed=14)
    assert path.surplus.min() >= 0
    assert np.diff(path.injections).min() >= 0
    np.testing.assert_allclose(path.retention, 0.2 + 0.5 * path.environment)
    variation = np.sum(np.diff(path.surplus - path.injections) ** 2)
    assert variation == pytest.approx(4 * path.retention[:-1] ** 2 @ np.diff(path.time), rel=0.15)
