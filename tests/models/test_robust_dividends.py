import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hjbrisk as hr
from tests.benchmarks.robustness_robust_dividends import draw, true_error
from tests.models.robust_dividends_cases import (
    BASE,
    CASES,
    SYMMETRIC,
    brute_force,
    derivatives,
    worst_case_value,
)

every_case = pytest.mark.parametrize("model", CASES.values(), ids=CASES)


@pytest.mark.parametrize(
    ("ambiguity", "correlation", "expected"),
    [
        ((0, 0), 0.6, (0.1196013, 0.5762609, 2.0649612, 7.593498)),
        ((1, 0), 0.6, (0.1294060, 0.7021904, 2.1372379, 7.395315)),
        ((0, 1), 0.6, (0.1202339, 0.5597299, 2.0752590, 7.526549)),
        ((1, 1), 0.6, (0.1312006, 0.6726164, 2.1545637, 7.319742)),
        ((1, 1), 0.0, (0.09, 0.5, 1.5541327, 7.807492)),
        ((0.2, 0.2), 0.9, (0.1264045, 0.5056180, 2.2730050, 7.382173)),
    ],
)
def test_independently_computed_values(ambiguity, correlation, expected):
    s = replace(BASE, ambiguity=ambiguity, correlation=correlation).solve()
    assert_allclose([s.exponent, s.threshold, s.barrier], expected[:3], rtol=0, atol=1e-7)
    assert s.value(1) == pytest.approx(expected[3], abs=1e-6)


@pytest.mark.parametrize(
    ("ambiguity", "expected"),
    [((0, 0), (2 / 3, 1.794599)), ((1, 0), (0.5754969, 1.832147)), ((1, 1), (0.744186, 1.8891363))],
)
def test_independently_computed_values_for_equal_lines(ambiguity, expected):
    solution = replace(SYMMETRIC, ambiguity=ambiguity).solve()
    assert_allclose([solution.threshold, solution.barrier], expected, rtol=0, atol=1e-7)


@every_case
def test_value_solves_the_equation_against_a_brute_force_maximum(model):
    solution = model.solve()
    for x in solution.barrier * np.array([0.07, 0.18, 0.36, 0.55, 0.75, 0.95]):
        value, slope, bend = derivatives(solution.value, x, 0.02 * x)
        gain, best = brute_force(model, value, slope, bend)
        assert abs(gain) < 1e-8 * max(1, model.discount * value / 4)
        assert slope > max(model.weights)
        assert_allclose(solution.retention(x), best, atol=1e-5)
        reply = np.multiply(model.ambiguity, model.volatilities) * best * slope / value
        assert_allclose(solution.distortion(x), reply, rtol=1e-4, atol=1e-6)
    for x in solution.barrier * np.array([1.01, 3]):
        assert brute_force(model, solution.value(x), max(model.weights), 0)[0] < 0


@pytest.mark.parametrize("x", [0.3, 1.0, 1.7, 2.2])
def test_residual_reports_the_brute_force_gain_of_a_wrong_candidate(x):
    printed = BASE.solve_as_printed()
    gain, _ = brute_force(BASE, *derivatives(printed.value, x, 0.05))
    assert gain > 0.1
    assert printed.residual(x) == pytest.approx(gain, rel=1e-7)


@every_case
def test_the_strategy_earns_the_value_and_a_moved_barrier_earns_less(model):
    solution = model.solve()
    x = solution.barrier / 2
    earned = worst_case_value(model, solution.retention, solution.barrier, x)
    assert earned == pytest.approx(solution.value(x), rel=1e-6)
    assert worst_case_value(model, solution.retention, 0.9 * solution.barrier, x) < earned


@every_case
def test_thresholds_are_where_each_line_first_keeps_everything(model):
    solution = model.solve()
    x = np.linspace(0, solution.barrier, 2001)
    for kept, threshold in zip(solution.retention(x), solution.thresholds, strict=True):
        assert x[kept > 1 - 1e-9].min(initial=np.inf) == pytest.approx(threshold, abs=x[1])


def test_a_line_that_starts_fully_ceded_comes_back():
    solution = CASES["second line starts ceded"].solve()
    assert solution.retention(solution.threshold)[1] == 0
    assert solution.retention(solution.barrier)[1] == 1


def test_everything_is_paid_at_once_from_the_critical_ambiguity():
    critical = (4 / 1.5) ** 2 / (2 * 0.5 - 2**2 / 5)
    assert replace(BASE, ambiguity=(critical - 1e-6, 5)).solve().barrier > 2
    solution = replace(BASE, ambiguity=(critical + 1e-6, 5)).solve()
    x = np.array([0, 0.1, 5])
    assert (solution.barrier, solution.threshold, solution.exponent) == (0, np.inf, 1)
    assert_allclose(solution.value(x), 0.7 * x)
    assert not solution.residual(x).any()
    assert not solution.retention(x).any()
    assert not solution.entropy_rate(x).any()
    assert solution.simulate(2, paths=10).value == pytest.approx(1.4)


def test_entropy_rate_is_the_quadratic_form_of_the_distortion():
    solution = BASE.solve()
    shift = solution.distortion(1.0)
    expected = shift @ np.linalg.solve([[1, 0.6], [0.6, 1]], shift) / 2
    assert solution.entropy_rate(1.0) == pytest.approx(expected)
    assert_allclose(solution.entropy_rate([0, 0.1]), solution.entropy_rate(solution.threshold))


@pytest.mark.parametrize("index", range(8))
def test_error_is_honest_against_a_solver_in_extended_precision(index):
    if np.finfo(np.longdouble).eps > 1e-18:
        pytest.skip("this platform has no extended precision")
    model = draw(np.random.default_rng([8, index]))
    solution = model.solve()
    assert true_error(model, solution) <= 3 * solution.error


@pytest.mark.parametrize("solution", [BASE.solve(), BASE.solve_as_printed()])
def test_shapes_pickling_and_summary(solution):
    x = np.linspace(0, 3, 6).reshape(2, 3)
    for function in (solution.value, solution.residual, solution.entropy_rate):
        assert isinstance(function(1), float)
        assert function(x).shape == (2, 3)
        assert function([]).shape == (0,)
    for function in (solution.retention, solution.distortion):
        assert function(1).shape == (2,)
        assert function(x).shape == (2, 2, 3)
    assert solution.value(0) == solution.value(-1) == solution.residual(0) == 0
    assert_allclose(pickle.loads(pickle.dumps(solution)).value(x), solution.value(x))
    assert solution.source in repr(solution)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("drifts", (4, 0)),
        ("drifts", (np.nan, 1)),
        ("drifts", 4),
        ("volatilities", (1, -1)),
        ("volatilities", (1, np.inf)),
        ("volatilities", (1, 1, 1)),
        ("correlation", 1),
        ("correlation", -1),
        ("correlation", "0.5"),
        ("ambiguity", (-0.1, 1)),
        ("ambiguity", [[1, 1], [1, 1]]),
        ("discount", 0),
        ("weights", (0, 1)),
        ("weights", (0.3, 0.3)),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        replace(BASE, **{name: value})


@pytest.mark.parametrize("tol", [0, 1e-11, 1, np.nan])
def test_a_tolerance_past_the_limits_is_refused(tol):
    with pytest.raises(ValueError, match="tol"):
        BASE.solve(tol=tol)


def test_a_reserve_must_be_finite():
    with pytest.raises(ValueError, match="x = nan"):
        BASE.solve().value([1, np.nan])


@pytest.mark.parametrize("volatility", [1e-7, 1e-200])
def test_nearly_riskless_lines_are_refused(volatility):
    with pytest.raises(hr.ConvergenceError, match="double precision"):
        replace(BASE, volatilities=(volatility, volatility)).solve()
