import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import hyp1f1

import hjbrisk as hr
from hjbrisk.models._injections_diffusion import _equation, _solver
from tests.benchmarks import robustness_injections_diffusion as cases
from tests.draws import draws

EXAMPLE = hr.InjectionsDiffusion(
    claim_rate=1,
    claim_mean=1,
    claim_second_moment=2,
    loading=0.3,
    reinsurer_loading=0.8,
    discount=0.04,
    interest=0.03,
)


def series_coefficients(model, retention, function):
    """C₁ and C₂ of the paper's even and odd series, from two values of `function`."""
    x = np.array([0.0, 0.4])
    theta, order = model.reinsurer_loading, model.discount / model.interest
    y = x + (retention * theta - theta + model.loading) / model.interest
    argument = -model.interest * y**2 / (model.claim_second_moment * retention**2)
    series = [hyp1f1(-order / 2, 0.5, argument), y * hyp1f1((1 - order) / 2, 1.5, argument)]
    return np.linalg.solve(np.transpose(series), function(x))


@pytest.mark.parametrize(
    ("theta", "coefficients", "at_zero"),
    [
        (0.5, [4.084921159, -1.947322693], 1.67233743),
        (0.8, [0.968657263, -0.461768587], 3.41461164),
    ],
)
def test_example_2_1(theta, coefficients, at_zero):
    model = replace(EXAMPLE, reinsurer_loading=theta)
    found = series_coefficients(model, 0.5, lambda x: model.return_function(0.5, x))
    assert found == pytest.approx(coefficients, abs=1e-9)
    assert model.return_function(0.5, 0) == pytest.approx(at_zero, abs=1e-8)


def test_example_2_2():
    solution = EXAMPLE.solve()
    assert solution.exponent == pytest.approx(7.48861870, abs=1e-8)
    assert solution.threshold == pytest.approx(0.44511992, abs=1e-8)
    assert solution.value([0, 1, 5]) == pytest.approx([2.22569143, 1.4003307, 0.15397994], abs=1e-8)
    found = series_coefficients(EXAMPLE, 1, solution.value)
    assert found == pytest.approx([64.276006, -15.322639], abs=1e-6)
    factor = solution.value(5) / (EXAMPLE.safe_level - 5) ** solution.exponent
    assert factor == pytest.approx(1.5758195e-9, abs=1e-16)


@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ({"reinsurer_loading": 0.5}, [1.6297025, 0.83826336]),
        ({"discount": 0}, [2.67734757, 1.81739027]),
    ],
)
def test_always_reinsured_and_undiscounted(changes, values):
    assert replace(EXAMPLE, **changes).solve().value([0, 1]) == pytest.approx(values, abs=1e-8)


@pytest.mark.parametrize("rate", [1e3, 1e4, 1e6])
@pytest.mark.parametrize("discount", [0, 0.04])
def test_large_portfolios_keep_their_digits(rate, discount):
    model = replace(EXAMPLE, claim_rate=rate, discount=discount)
    solution = model.solve(tol=1e-12)
    assert cases.true_error(model, solution) < 1e-12
    far = solution.value(np.linspace(0, 2 * model.safe_level, 50))
    assert np.isfinite(far).all()


def test_shapes_and_the_outer_pieces():
    solution = EXAMPLE.solve()
    for function in (solution.value, solution.retention, solution.residual, solution.derivative):
        assert isinstance(function(1), float)
        assert function(np.ones((2, 3))).shape == (2, 3)
        assert function([]).shape == (0,)
    assert solution.value(-2) == pytest.approx(solution.value(0) + 2)
    assert solution.value(17) == solution.retention(17) == 0
    assert solution.retention([-1, 0.4]).tolist() == [1, 1]


def test_full_cover_and_its_neighbourhood():
    x = np.array([0, 5, 15, 20])
    assert EXAMPLE.return_function(1e-7, x) == pytest.approx(
        EXAMPLE.return_function(0, x), abs=1e-4
    )
    assert replace(EXAMPLE, discount=0).return_function(0, [1, 20]).tolist() == [math.inf, 0]


def test_the_residual_exposes_a_wrong_exponent(monkeypatch):
    for module in (_equation, _solver):
        monkeypatch.setattr(module, "excess_exponent", lambda model: 6.0)
    assert abs(EXAMPLE.solve().residual(2)) > 1e-3


@draws(15)
def test_decreasing_convex_and_a_solution(rng):
    model = cases.draw(rng)
    solution = model.solve()
    scale = solution.value(0)
    x = np.linspace(0, min(8 * scale, model.safe_level), 200)
    assert solution.derivative(0) == pytest.approx(-1)
    assert (np.diff(solution.derivative(x)) >= -1e-12).all()
    assert (np.diff(solution.value(x)) <= 0).all()
    size = model.claim_rate * model.claim_mean + model.discount * scale
    assert abs(solution.residual(x)).max() < 1e-10 * size
    assert cases.true_error(model, solution) <= 3 * solution.error


@draws(15)
def test_no_constant_retention_is_better(rng):
    model, retention = cases.draw(rng), rng.random()
    solution = model.solve()
    x = solution.value(0) * np.array([0, 0.5, 2])
    assert (model.return_function(retention, x) >= solution.value(x) * (1 - 1e-10)).all()


@draws(15)
def test_units_do_not_matter(rng):
    model, log_money, log_time = cases.draw(rng), *rng.uniform(-3, 6, 2)
    money, time = 10**log_money, 10**log_time
    rescaled = replace(
        model,
        claim_mean=model.claim_mean * money,
        claim_second_moment=model.claim_second_moment * money**2,
        **{name: getattr(model, name) * time for name in ("claim_rate", "discount", "interest")},
    )
    x = model.solve().value(0) * np.array([0, 0.3])
    assert rescaled.solve().value(x * money) / money == pytest.approx(
        model.solve().value(x), rel=1e-9
    )


@pytest.mark.parametrize(
    "changes", [{}, {"reinsurer_loading": 0.5}, {"discount": 0}, {"claim_rate": 5e3}]
)
def test_simulation_earns_the_value(changes):
    solution = replace(EXAMPLE, **changes).solve()
    assert abs(solution.simulate(0.5, paths=20_000, seed=1).z_score(solution.value(0.5))) < 3


def test_simulation_of_a_students_strategy_on_any_executor():
    estimate = EXAMPLE.simulate(lambda x: 0.5 if x < 1e9 else 0.4, 0, seed=2)
    assert abs(estimate.z_score(EXAMPLE.return_function(0.5, 0))) < 3
    with ProcessPoolExecutor(2) as pool:
        assert EXAMPLE.simulate(0.5, 0, seed=2, executor=pool) == estimate


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("claim_rate", 0),
        ("claim_rate", "1"),
        ("claim_mean", math.nan),
        ("claim_second_moment", 0.5),
        ("claim_second_moment", math.inf),
        ("loading", -0.1),
        ("reinsurer_loading", 0.3),
        ("discount", -0.01),
        ("interest", 0),
        ("interest", [0.03, 0.04]),
    ],
)
def test_a_parameter_outside_the_model_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} = .*must"):
        replace(EXAMPLE, **{name: value})


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="tol = 1e-15"):
        EXAMPLE.solve(tol=1e-15)
    with pytest.raises(ValueError, match="x = nan"):
        EXAMPLE.solve().value([1, math.nan])
    with pytest.raises(ValueError, match="retention = 2"):
        EXAMPLE.return_function(2, 0)
