from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hjbrisk as hr
from tests.models.robust_dividends_cases import BASE, CASES, worst_case_value

SOLUTION = BASE.solve()


@pytest.mark.parametrize("share", [0.05, 1.3])
@pytest.mark.parametrize("model", CASES.values(), ids=CASES)
def test_the_worst_case_earns_the_value(model, share):
    solution = model.solve()
    x = share * solution.barrier
    estimate = solution.simulate(x, paths=4_000, seed=6)
    assert abs(estimate.z_score(solution.value(x))) < 3.5
    assert estimate.standard_error < 0.1 * estimate.value


def test_the_reference_measure_has_no_distortion_and_no_penalty():
    exact = worst_case_value(CASES["neutral"], SOLUTION.retention, SOLUTION.barrier, 1)
    estimate = SOLUTION.simulate((0.2, 0.8), measure="reference", seed=1)
    assert abs(estimate.z_score(exact)) < 3.5
    assert estimate.z_score(SOLUTION.value(1)) > 5


def de_finetti(drift, variance, discount, x, barrier):
    roots = np.roots([variance / 2, drift, -discount])
    return 0.7 * np.diff(np.exp(roots * x))[0] / np.diff(roots * np.exp(roots * barrier))[0]


def test_constant_play_on_both_sides_matches_the_closed_form():
    estimate = BASE.simulate((1, 0.5), 0.4, barrier=2, distortion=(0.4, -0.2), seed=2)
    exact = de_finetti(5 - 0.6 + 0.1, 2.25 + 0.9 + 0.25, 0.5 - 0.1, 0.4, 2)
    assert abs(estimate.z_score(exact)) < 3.5


def test_a_scalar_strategy_that_cedes_everything_at_low_reserves():
    estimate = BASE.simulate(lambda x: (1, 1) if x > 0.5 else (0, 0), 1, barrier=2.5, seed=3)
    assert abs(estimate.z_score(de_finetti(6, 5.05, 0.5, 0.5, 2))) < 3.5


@pytest.mark.parametrize(("x", "barrier", "paid"), [(0, 2, 0), (3, 0, 3), (3, 2, 1), (1, 2, 0)])
def test_without_business_only_the_first_dividend_is_paid(x, barrier, paid):
    estimate = BASE.simulate((0, 0), x, barrier=barrier, paths=200, seed=1)
    assert estimate.value == pytest.approx(0.7 * paid, abs=1e-3)


def test_a_process_pool_gives_the_same_result_even_for_a_lambda():
    def run(executor):
        return BASE.simulate(
            lambda x: np.minimum([x, x], 1), 1, barrier=2, paths=5_100, seed=4, executor=executor
        )

    with ProcessPoolExecutor(2) as pool:
        assert run(pool) == run(None)


def test_both_lines_with_their_transfers_earn_the_value():
    model = replace(BASE, discount=2)
    solution, rng = model.solve(), np.random.default_rng(5)
    time, history = solution._dynamics("worst").histories((0.7, 0.1), 3, rng, paths=600)
    total, paid = history[0].sum(axis=0), np.einsum("j,jtp->tp", model.weights, history[3])
    grid = np.linspace(0, solution.barrier, 500)
    penalty = np.interp(total, grid, (solution.distortion(grid) ** 2).sum(axis=0) / 2)
    discount = np.exp(-np.cumsum((2 - penalty[:-1]) * np.diff(time)[:, None], axis=0))
    earned = (discount * np.diff(paid, axis=0)).sum(axis=0)
    assert abs(earned.mean() - solution.value(0.8)) < 3.5 * earned.std() / np.sqrt(600)


@pytest.mark.parametrize("payer", [0, 1])
def test_a_path_follows_the_barrier_strategy(payer):
    solution = replace(BASE, weights=(0.3, 0.7) if payer else (0.7, 0.3)).solve()
    other, barrier = 1 - payer, solution.barrier
    path = solution.sample_path((3, 1) if payer else (1, 3), horizon=2, seed=1)
    total = path.surplus.sum(axis=0)
    assert path.time[1] == 0
    assert path.injections[payer, 1] == pytest.approx(3 - barrier)
    assert path.dividends[payer, 1] == pytest.approx(4 - barrier)
    assert not path.dividends[other].any()
    assert path.surplus.min() >= 0
    assert total[1:].max() == pytest.approx(barrier)
    assert_allclose(total[1:][np.diff(path.dividends[payer]) > 0], barrier)
    assert not path.surplus[:, 1:][np.diff(path.injections) > 0].any()
    assert_allclose(path.retention, solution.retention(total), atol=2e-3)


def test_a_path_of_immediate_payout_is_ruined_at_once():
    path = replace(BASE, ambiguity=(40, 5)).solve().sample_path(2, horizon=1, seed=1)
    assert not path.surplus[:, 1:].any()
    assert_allclose(path.dividends[:, -1], [0, 2])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strategy": (1, 1.2)}, "retention = 1.2"),
        ({"strategy": 0.5}, "two numbers"),
        ({"strategy": lambda x: x}, "two numbers"),
        ({"strategy": lambda x: (x * np.nan, 1)}, "strategy = nan"),
        ({"distortion": (1, 1, 1)}, "two numbers"),
        ({"distortion": (1, 0)}, r"ambiguity\[0\] is 0"),
        ({"x": -1}, "x = -1"),
        ({"x": (1, 1, 1)}, "2 entries"),
        ({"barrier": np.inf}, "barrier"),
        ({"paths": 0}, "paths"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        CASES["neutral"].simulate(**{"strategy": (1, 1), "x": 1, "barrier": 2, **changes})


def test_requests_past_the_limits_fail_quickly():
    with pytest.raises(ValueError, match="measure"):
        SOLUTION.simulate(1, measure="best")
    with pytest.raises(ValueError, match="horizon"):
        SOLUTION.sample_path(1, horizon=1e6)
    with pytest.raises(hr.ConvergenceError, match="steps"):
        replace(BASE, discount=1e-6).solve().simulate(1)
    with pytest.raises(hr.ConvergenceError, match="penalty"):
        BASE.simulate((1, 1), 1, barrier=2, distortion=(-3, 0), paths=100, seed=1)
