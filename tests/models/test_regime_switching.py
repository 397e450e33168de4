import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

from tests.models.regime_switching_cases import CYCLE, FIRE, NO_COVER_WHEN_DEAR, PAPER, with_rates

X = np.array([0, 0.5, 2, 10])


def one_regime_rate(model, theta):
    """The largest decay rate that a constant retention gives, by brute force."""
    b = np.linspace(1e-3, 1, 1_000_000)
    drift = model.claim_rate * model.claim_mean * (theta * b - theta + model.loading)
    variance = model.claim_rate * model.claim_second_moment * b**2
    return ((drift + np.sqrt(drift**2 + 2 * model.discount * variance)) / variance).max()


def by_finite_differences(model, end, points):
    """Policy iteration with central differences and V = 0 at `end`, as a second method."""
    x, h = np.linspace(0, end, points, endpoint=False, retstep=True)
    size = len(model.reinsurer_loadings)
    theta = np.repeat(model.reinsurer_loadings, points)
    claims, variance = (model.claim_rate * m for m in (model.claim_mean, model.claim_second_moment))
    first = sparse.diags([-0.5 / h, 0.5 / h], [-1, 1], (points, points), format="lil")
    second = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (points, points), format="lil") / h**2
    first[0, 1], second[0, 1] = 0, 2 / h**2
    first, second = (sparse.kron(sparse.eye(size), matrix) for matrix in (first, second))
    at_zero = np.tile(x == 0, size)
    switching = sparse.kron(model.generator - model.discount * np.eye(size), sparse.eye(points))
    b = np.ones(size * points)
    for _ in range(12):
        diffusion, drift = variance * b**2 / 2, claims * (theta * b - theta + model.loading)
        matrix = sparse.diags(diffusion) @ second + sparse.diags(drift) @ first + switching
        value = spsolve(matrix.tocsc(), at_zero * (drift - 2 * diffusion / h))
        gain = claims * theta * (at_zero - first @ value)
        b = gain / np.maximum(variance * (second @ value + 2 * at_zero / h), gain)
    return x, value.reshape(size, points)


def test_example_of_the_paper():
    solution = PAPER.solve(tol=1e-6)
    values = [[3.1877147, 0.7218725], [3.3975632, 0.7757081]]
    assert_allclose(solution.value([0, 5]), values, atol=1e-7, rtol=0)
    retentions = [[0.172125, 0.279167], [0.700395, 0.676769]]
    assert_allclose(solution.retention([0, 1e3]), retentions, atol=1e-6, rtol=0)
    assert_allclose(solution.decay_rates, 0.29552176, atol=1e-8, rtol=0)


def test_retention_that_stays_at_one():
    solution = NO_COVER_WHEN_DEAR.solve(tol=1e-6)
    assert_allclose(solution.value(0), [1.8353766, 2.0177222], atol=1e-7, rtol=0)
    assert (solution.retention(np.linspace(0, 100, 500))[1] == 1).all()


@pytest.mark.parametrize(
    ("model", "end"), [(PAPER, 60), (CYCLE, 60), (replace(PAPER, claim_second_moment=2.2), 50)]
)
def test_finite_differences_agree(model, end):
    (x, coarse), (_, fine) = (by_finite_differences(model, end, n) for n in (2_000, 4_000))
    near = x < 10
    extrapolated = (4 * fine[:, ::2] - coarse) / 3
    assert_allclose(model.solve(tol=1e-8).value(x[near]), extrapolated[:, near], rtol=2e-5)


def test_retention_that_leaves_one_as_the_surplus_grows():
    model = replace(PAPER, reinsurer_loadings=(0.33, 1.08))
    solution, x = model.solve(tol=1e-9), np.linspace(0, 10, 1001)
    dear = solution.retention(x)[1]
    assert dear[0] == 1
    assert dear[-1] < 1
    assert np.abs(solution.residual(x)).max() < 1e-9


@pytest.mark.parametrize("theta", [0.31, 0.8, 3.0])
@pytest.mark.parametrize("generator", [[[0]], PAPER.generator, CYCLE.generator])
def test_equal_loadings_give_the_one_regime_solution(theta, generator):
    model = replace(PAPER, reinsurer_loadings=[theta] * len(generator), generator=generator)
    rate, solution = one_regime_rate(PAPER, theta), model.solve()
    assert_allclose(solution.value(X) * rate * np.exp(rate * X), 1, rtol=1e-7)
    assert_allclose(solution.retention(X), min(1, theta / (4 * rate)), rtol=1e-8)


@pytest.mark.parametrize("speed", [0, 1e-9])
def test_slow_switching_leaves_each_regime_alone(speed):
    alone = [1 / one_regime_rate(PAPER, theta) for theta in PAPER.reinsurer_loadings]
    assert_allclose(with_rates(PAPER, speed, speed).solve().value(0), alone, rtol=1e-6)


def test_fast_switching_averages_the_equations():
    share, theta = np.array([0.4, 0.6]), np.array(PAPER.reinsurer_loadings)
    rate = (PAPER.discount + share @ theta**2 / 8) / (share @ theta - PAPER.loading)
    assert_allclose(with_rates(PAPER, 6e5, 4e5).solve().value(0), 1 / rate, rtol=1e-5)


def test_absorbing_regimes_keep_their_own_decay():
    cheap, dear = (one_regime_rate(PAPER, theta) for theta in PAPER.reinsurer_loadings)
    assert_allclose(with_rates(PAPER, 0.6, 0).solve().decay_rates, [dear, dear], rtol=1e-8)
    solution = with_rates(PAPER, 0, 0.4).solve(tol=1e-8)
    assert_allclose(solution.decay_rates, [cheap, dear + 0.4 / 0.5], rtol=1e-8)
    assert np.abs(solution.residual(X) / solution.value(X)).max() < 1e-7


def test_splitting_a_regime_into_many_copies_changes_nothing():
    copies = 10
    model = replace(
        PAPER,
        reinsurer_loadings=np.repeat(PAPER.reinsurer_loadings, copies),
        generator=np.kron([[0, 0.6], [0.4, 0]], np.full((copies, copies), 1 / copies))
        + np.kron(np.diag([-0.6, -0.4]), np.eye(copies)),
    )
    assert_allclose(model.solve().value(X), PAPER.solve().value(X).repeat(copies, 0), rtol=1e-6)


@pytest.mark.parametrize("model", [PAPER, FIRE])
def test_the_end_of_the_domain_does_not_show(model):
    solution = model.solve(tol=1e-8)
    x = np.geomspace(1e-3, 500, 3_000) / solution.decay_rates[0]
    cheap, dear = solution.retention(x)
    assert np.diff(cheap).min() > -1e-7
    assert np.diff(dear).max() < 1e-7
    far = solution.value(x[-500:]) * np.exp(solution.decay_rates[0] * x[-500:])
    assert_allclose(far / far[:, -1:], 1, rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "x", "regime"),
    [(PAPER, 0, 0), (NO_COVER_WHEN_DEAR, 1, 1), (CYCLE, 0, 2), (FIRE, 0, 0), (FIRE, 20, 1)],
)
def test_simulation_earns_the_value(model, x, regime):
    solution = model.solve()
    assert abs(solution.simulate(x, regime, seed=5).z_score(solution.value(x)[regime])) < 3.5


@pytest.mark.parametrize(
    ("model", "retentions"),
    [(PAPER, (0.05, 0.83)), (PAPER, (0, 1)), (CYCLE, (1, 0, 0.4)), (FIRE, (0.1, 0.9))],
)
def test_return_function_agrees_with_simulation(model, retentions):
    estimate = model.simulate(lambda x, i: np.take(retentions, i), 1, 1, paths=20_000, seed=6)
    assert abs(estimate.z_score(model.return_function(retentions, 1)[1])) < 3.5


@pytest.mark.parametrize("retentions", [(0.3, 0.7), (0, 0.5), (0, 0), (1, 1)])
def test_return_function_solves_its_equations(retentions):
    h, b, theta = 1e-3, np.array(retentions), np.array(PAPER.reinsurer_loadings)
    below, at, above = PAPER.return_function(retentions, [2 - h, 2, 2 + h]).T
    diffusion = 2 * b**2 * (above - 2 * at + below) / h**2
    drift = (theta * b - theta + 0.3) * (above - below) / (2 * h)
    assert_allclose(diffusion + drift + PAPER.generator @ at, 0.04 * at, rtol=1e-5)
    start, later, far = PAPER.return_function(retentions, [0, 1e-7, 1e300]).T
    assert_allclose(later - start, -1e-7, rtol=1e-4)
    assert (far == 0).all()


def test_shapes_and_deficits():
    solution = CYCLE.solve()
    for function in (solution.value, solution.retention, solution.curvature, solution.residual):
        assert function(1).shape == (3,)
        assert function([]).shape == (3, 0)
        assert function(np.ones((4, 2))).shape == (3, 4, 2)
    assert_allclose(solution.value(-2), solution.value(0) + 2)
    assert_allclose(solution.retention(-2), solution.retention(0))
    assert_allclose(PAPER.return_function((1, 1), -2), PAPER.return_function((1, 1), 0) + 2)


def test_residual_exposes_a_solution_of_another_model():
    wrong = replace(PAPER.solve(), model=replace(PAPER, discount=0.05))
    assert_allclose(wrong.residual(X), -0.01 * wrong.value(X), rtol=1e-4)


def test_sample_path_follows_the_optimal_retention():
    solution = PAPER.solve()
    path = solution.sample_path(1, 1, horizon=10, seed=7)
    regime = path.environment.astype(int)
    assert (path.surplus[0], regime[0], set(regime)) == (1, 1, {0, 1})
    assert_allclose(path.retention, np.choose(regime, solution.retention(path.surplus)))


def test_pickling_and_workers():
    solution = pickle.loads(pickle.dumps(NO_COVER_WHEN_DEAR.solve()))
    assert solution.model == NO_COVER_WHEN_DEAR
    assert "1.835" in repr(solution)
    with ProcessPoolExecutor(2) as pool:
        pooled = solution.simulate(3, paths=5_100, seed=8, executor=pool)
    assert pooled == solution.simulate(3, paths=5_100, seed=8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"claim_rate": -1}, "claim_rate = -1"),
        ({"claim_mean": math.nan}, "claim_mean = nan"),
        ({"claim_second_moment": math.inf}, "claim_second_moment = inf"),
        ({"claim_second_moment": 0.5}, "square of claim_mean"),
        ({"discount": 0}, "discount = 0"),
        ({"loading": "0.3"}, "real number"),
        ({"reinsurer_loadings": (0.33, 0.2)}, r"reinsurer_loadings\[1\] = 0.2.*insurer's loading"),
        ({"reinsurer_loadings": 0.5}, "sequence"),
        ({"reinsurer_loadings": [0.5] * 31}, "at most 30"),
        ({"reinsurer_loadings": (0.4, 0.5, 0.6)}, "3 × 3 matrix"),
        ({"generator": [[-1, 1], [1]]}, "2 × 2 matrix"),
        ({"generator": [[0.4, 0.6], [0.4, 0.6]]}, r"generator\[0\].*sum to zero"),
        ({"generator": [[0.6, -0.6], [0.4, -0.4]]}, r"generator\[0\]\[1\] = -0.6.*at least 0"),
        ({"generator": [[-1, 1], [math.nan, 0]]}, "finite"),
    ],
)
def test_bad_parameters(change, message):
    with pytest.raises(ValueError, match=message):
        replace(PAPER, **change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PAPER.solve(tol=1e-12), "tol = 1e-12"),
        (lambda: PAPER.solve().value([0, math.nan]), "x = nan"),
        (lambda: PAPER.solve().simulate(0, 2), "regime = 2"),
        (lambda: PAPER.solve().sample_path(0, horizon=1e9), "horizon"),
        (lambda: PAPER.return_function((0.5,), 0), "2 entries"),
        (lambda: PAPER.return_function((0.5, 1.5), 0), r"retentions\[1\] = 1.5"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
