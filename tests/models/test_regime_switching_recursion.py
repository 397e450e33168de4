from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from tests.models.regime_switching_cases import CYCLE, FIRE, NO_COVER_WHEN_DEAR, PAPER, with_rates

RECURSION = PAPER.recursion(12, tol=1e-9)
X = np.linspace(0, 30, 301)


def test_example_of_the_paper():
    assert_allclose([RECURSION.decay_rate, RECURSION.offset], [0.29552176, 0.07192810], atol=1e-8)
    values = [RECURSION.iterates[step].value(0) for step in (1, 2, 3, 4, 11, 12)]
    expected = [3.175519, 3.388984, 3.179832, 3.391442, 3.185174, 3.395416]
    assert_allclose(values, expected, atol=5e-7, rtol=0)


@pytest.mark.parametrize("step", [0, 1, 2, 12])
def test_each_value_is_the_integral_of_its_slope(step):
    iterate = RECURSION.iterates[step]
    assert iterate.value(1) == pytest.approx(quad(lambda x: np.exp(-iterate.h(x)), 1, 120)[0])
    assert iterate.h(3) == pytest.approx(quad(iterate.curvature, 0, 3)[0])


def test_h_approaches_the_lines_that_the_paper_states():
    for iterate in RECURSION.iterates:
        offset = RECURSION.offset * (iterate.step % 2)
        assert iterate.h(150) - 150 * RECURSION.decay_rate == pytest.approx(offset, abs=1e-8)


def test_even_steps_overshoot_the_decay_rate():
    for iterate in RECURSION.iterates[2::2]:
        assert iterate.curvature(0) < RECURSION.decay_rate < iterate.curvature(X).max() - 1e-4


def test_each_step_rises_and_contracts_towards_the_value():
    exact = PAPER.solve(tol=1e-9).value(X)
    gaps = [exact[iterate.regime] - iterate.value(X) for iterate in RECURSION.iterates]
    for iterate in RECURSION.iterates[2:]:
        leaving, step = -PAPER.generator[iterate.regime][iterate.regime], iterate.step
        assert (gaps[step] > 0).all()
        assert (gaps[step] < gaps[step - 2] + 1e-10).all()
        assert gaps[step].max() <= leaving / (leaving + PAPER.discount) * gaps[step - 1].max()


@pytest.mark.parametrize(
    "model",
    [
        replace(PAPER, discount=0.3),
        replace(PAPER, discount=0.3, reinsurer_loadings=(0.9, 0.301)),
        replace(PAPER, reinsurer_loadings=(0.5, 0.5)),
        with_rates(PAPER, 1e-4, 1e-3),
        replace(FIRE, reinsurer_loadings=(0.25, 0.3)),
        replace(FIRE, reinsurer_loadings=(0.21, 0.22), claim_rate=1e4, claim_second_moment=1e3),
    ],
)
def test_the_limit_is_the_direct_solution(model):
    recursion, solution = model.recursion(40), model.solve(tol=1e-8)
    x = np.linspace(0, 3, 20) / recursion.decay_rate
    assert_allclose(solution.decay_rates, recursion.decay_rate, rtol=1e-10)
    for iterate in recursion.iterates[-2:]:
        assert_allclose(iterate.value(x), solution.value(x)[iterate.regime], rtol=1e-6)
        assert_allclose(iterate.retention(x), solution.retention(x)[iterate.regime], rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (CYCLE.recursion, "two regimes"),
        (with_rates(PAPER, 0, 1).recursion, "can both be left"),
        (NO_COVER_WHEN_DEAR.recursion, "Assumption 1"),
        (lambda: PAPER.recursion(-1), "steps = -1"),
        (lambda: PAPER.recursion(1001), "at most 1000"),
        (lambda: PAPER.recursion(tol=0), "tol = 0"),
        (lambda: RECURSION.iterates[1].value([1, -1]), "x = -1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_disturbance_never_reaches_the_end_of_the_domain():
    recursion = PAPER.recursion(200)
    last = recursion.iterates[-1]
    x = np.linspace(0.5, 1, 50) * last._curves.edges[-1]
    assert_allclose(last.h(x), recursion.decay_rate * x, atol=1e-7, rtol=0)
