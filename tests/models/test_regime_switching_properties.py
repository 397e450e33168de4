from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from tests.benchmarks.robustness_regime_switching import draw, true_error
from tests.draws import draws


def solved(model):
    solution = model.solve(tol=1e-7)
    return solution, np.append(0, np.geomspace(1e-3, 8, 80)) / solution.decay_rates.min()


@draws(40)
def test_value_falls_and_is_convex_with_slope_at_least_minus_one(rng):
    model = draw(rng)
    solution, x = solved(model)
    slopes = np.diff(solution.value(x)) / np.diff(x)
    assert -1 - 1e-6 <= slopes.min() <= slopes.max() <= 0
    assert np.diff(slopes).min() >= -1e-6
    assert 0 < solution.retention(x).min() <= solution.retention(x).max() <= 1


@draws(40)
def test_value_lies_between_the_cheapest_and_the_dearest_market(rng):
    model = draw(rng)
    solution, x = solved(model)
    cheapest, dearest = (
        replace(model, reinsurer_loadings=[pick(model.reinsurer_loadings)], generator=[[0]])
        .solve()
        .value(x)
        for pick in (min, max)
    )
    assert (solution.value(x) >= cheapest * (1 - 1e-6)).all()
    assert (solution.value(x) <= dearest * (1 + 1e-6)).all()


@draws(40)
def test_residual_is_small_beside_the_terms_of_the_equation(rng):
    model = draw(rng)
    solution, x = solved(model)
    premiums = model.claim_rate * model.claim_mean * np.array(model.reinsurer_loadings)
    rates = premiums[:, None] * solution.curvature(x) + model.discount
    value = solution.value(x)
    terms = rates * value + np.abs(model.generator) @ value
    assert (np.abs(solution.residual(x)) <= 1e-6 * terms + 1e-300).all()


@draws(40)
def test_no_constant_retentions_beat_the_optimum(rng):
    model = draw(rng)
    solution, x = solved(model)
    x, random = x[::10], rng.random(len(model.generator))
    for retentions in (random, random.round(), solution.retention(0), solution.retention(x[-1])):
        value = solution.value(x)
        assert (model.return_function(retentions, x) >= value - 1e-6 * value.max()).all()


@draws(40)
def test_units_of_money_and_time_do_not_matter(rng):
    model, money, time = draw(rng), *10 ** rng.uniform(-3, 6, 2)
    solution, x = solved(model)
    rescaled = replace(
        model,
        claim_rate=model.claim_rate * time,
        claim_mean=model.claim_mean * money,
        claim_second_moment=model.claim_second_moment * money**2,
        generator=np.array(model.generator) * time,
        discount=model.discount * time,
    ).solve(tol=1e-7)
    assert_allclose(rescaled.value(money * x) / money, solution.value(x), rtol=1e-6, atol=1e-300)
    assert_allclose(rescaled.retention(money * x), solution.retention(x), atol=1e-6)


@draws(40)
def test_error_estimate_is_honest(rng):
    model = draw(rng)
    solution = model.solve()
    assert true_error(model, solution) <= 3 * solution.error <= 3e-4
