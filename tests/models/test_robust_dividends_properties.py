from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

import hjbrisk as hr
from tests.draws import draws
from tests.models.robust_dividends_cases import worst_case_value


def draw(rng):
    weight = rng.uniform(0.05, 0.95)
    return hr.RobustDividends(
        drifts=10 ** rng.uniform(-1, 1.5, 2),
        volatilities=10 ** rng.uniform(-0.5, 1, 2),
        correlation=rng.uniform(-0.95, 0.95),
        ambiguity=10 ** rng.uniform(-2, 1.5, 2) * rng.integers(2, size=2),
        discount=10 ** rng.uniform(-2, 0),
        weights=(weight, 1 - weight),
    )


def reserves(solution):
    return np.linspace(0, 1.5 * solution.barrier or 1, 301)


@draws(60)
def test_value_is_concave_and_between_its_bounds(rng):
    model = draw(rng)
    solution, weight = model.solve(), max(model.weights)
    x = reserves(solution)
    value = solution.value(x)
    rounding = 1e-11 * value[-1]
    assert (np.diff(value, 2) <= rounding).all()
    assert (np.diff(value) >= weight * x[1] - rounding).all()
    assert (value <= weight * (x + sum(model.drifts) / model.discount)).all()


@draws(60)
def test_residual_is_small_and_the_controls_are_admissible(rng):
    model = draw(rng)
    solution = model.solve()
    x = reserves(solution)
    retention, distortion = solution.retention(x), solution.distortion(x)
    assert (np.abs(solution.residual(x)) <= 1e-9 * model.discount * solution.value(x) + 1e-12).all()
    assert ((retention >= 0) & (retention <= 1)).all()
    penalty = sum(d**2 / (2 * b) for d, b in zip(distortion, model.ambiguity, strict=True) if b)
    assert np.all(penalty <= model.discount * (1 + 1e-9))


@draws(60)
def test_value_never_rises_with_ambiguity(rng):
    model, extra = draw(rng), rng.uniform(0, 10, 2)
    solution = model.solve()
    doubtful = replace(model, ambiguity=np.add(model.ambiguity, extra)).solve()
    x = reserves(solution)
    assert (doubtful.value(x) <= solution.value(x) * (1 + 1e-11)).all()


@draws(60)
def test_units_of_money_and_time_do_not_matter(rng):
    model, money, time = draw(rng), *10 ** rng.uniform(-3, 6, 2)
    rescaled = replace(
        model,
        drifts=np.multiply(model.drifts, money * time),
        volatilities=np.multiply(model.volatilities, money * time**0.5),
        discount=model.discount * time,
    ).solve()
    solution = model.solve()
    x = reserves(solution)
    assert_allclose(rescaled.value(money * x), money * solution.value(x), rtol=1e-10)
    assert_allclose(rescaled.retention(money * x), solution.retention(x), atol=1e-6)


@draws(60)
def test_exchanging_the_lines_exchanges_the_answers(rng):
    model = draw(rng)
    names = ["drifts", "volatilities", "ambiguity", "weights"]
    exchanged = replace(model, **{name: getattr(model, name)[::-1] for name in names}).solve()
    solution = model.solve()
    x = reserves(solution)
    assert_allclose(exchanged.value(x), solution.value(x), rtol=1e-10)
    assert_allclose(exchanged.retention(x)[::-1], solution.retention(x), atol=1e-6)


@draws(15)
def test_no_tried_strategy_beats_the_optimum(rng):
    model, factors, stretch = draw(rng), rng.uniform(0.5, 1, 2), rng.uniform(0.7, 1.5)
    while (solution := model.solve()).exponent >= 0.3:
        model = draw(rng)
    x = solution.barrier / 2
    slopes = factors * solution.retention(solution.threshold) / solution.threshold

    def tried(reserve):
        return np.minimum(slopes * reserve, 1)

    earned = worst_case_value(model, tried, stretch * solution.barrier, x)
    assert earned <= solution.value(x) * (1 + 1e-7)
