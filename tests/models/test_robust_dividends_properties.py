from dataclasses import replace

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hjbrisk as hr
from tests.models.robust_dividends_cases import worst_case_value


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


def pairs(entry):
    return st.tuples(entry, entry)


models = st.builds(
    hr.RobustDividends,
    drifts=pairs(powers_of_ten(-1, 1.5)),
    volatilities=pairs(powers_of_ten(-0.5, 1)),
    correlation=st.floats(-0.95, 0.95),
    ambiguity=pairs(st.just(0.0) | powers_of_ten(-2, 1.5)),
    discount=powers_of_ten(-2, 0),
    weights=st.floats(0.05, 0.95).map(lambda weight: (weight, 1 - weight)),
)
many = settings(max_examples=60)


def reserves(solution):
    return np.linspace(0, 1.5 * solution.barrier or 1, 301)


@many
@given(models)
def test_value_is_concave_and_between_its_bounds(model):
    solution, weight = model.solve(), max(model.weights)
    x = reserves(solution)
    value = solution.value(x)
    rounding = 1e-11 * value[-1]
    assert (np.diff(value, 2) <= rounding).all()
    assert (np.diff(value) >= weight * x[1] - rounding).all()
    assert (value <= weight * (x + sum(model.drifts) / model.discount)).all()


@many
@given(models)
def test_residual_is_small_and_the_controls_are_admissible(model):
    solution = model.solve()
    x = reserves(solution)
    retention, distortion = solution.retention(x), solution.distortion(x)
    assert (np.abs(solution.residual(x)) <= 1e-9 * model.discount * solution.value(x) + 1e-12).all()
    assert ((retention >= 0) & (retention <= 1)).all()
    penalty = sum(d**2 / (2 * b) for d, b in zip(distortion, model.ambiguity, strict=True) if b)
    assert np.all(penalty <= model.discount * (1 + 1e-9))


@many
@given(models, pairs(st.floats(0, 10)))
def test_value_never_rises_with_ambiguity(model, extra):
    solution = model.solve()
    doubtful = replace(model, ambiguity=np.add(model.ambiguity, extra)).solve()
    x = reserves(solution)
    assert (doubtful.value(x) <= solution.value(x) * (1 + 1e-11)).all()


@many
@given(models, powers_of_ten(-3, 6), powers_of_ten(-3, 6))
def test_units_of_money_and_time_do_not_matter(model, money, time):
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


@many
@given(models)
def test_exchanging_the_lines_exchanges_the_answers(model):
    names = ["drifts", "volatilities", "ambiguity", "weights"]
    exchanged = replace(model, **{name: getattr(model, name)[::-1] for name in names}).solve()
    solution = model.solve()
    x = reserves(solution)
    assert_allclose(exchanged.value(x), solution.value(x), rtol=1e-10)
    assert_allclose(exchanged.retention(x)[::-1], solution.retention(x), atol=1e-6)


@given(models, pairs(st.floats(0.5, 1)), st.floats(0.7, 1.5))
def test_no_tried_strategy_beats_the_optimum(model, factors, stretch):
    solution = model.solve()
    assume(solution.exponent < 0.3)
    x = solution.barrier / 2
    slopes = factors * solution.retention(solution.threshold) / solution.threshold

    def tried(reserve):
        return np.minimum(slopes * reserve, 1)

    earned = worst_case_value(model, tried, stretch * solution.barrier, x)
    assert earned <= solution.value(x) * (1 + 1e-7)
