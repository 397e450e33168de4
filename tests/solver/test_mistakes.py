"""What readers get wrong, and what they may write plainly."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hjbrisk as hr
from tests.solver.classics import CLASSICS, HALF_LINE, LINE, PAY

DIVIDENDS = CLASSICS["Brownian dividends"]
MISTAKES = {
    "misspelt name": ({"drift": lambda surplus: surplus}, "called 'surplus'.*named from x"),
    "control without controls": ({"drift": lambda u: u}, "needs controls="),
    "time without a horizon": ({"running": lambda t: t}, "needs a finite horizon="),
    "NaN": ({"volatility": lambda x: np.sqrt(x - 3)}, r"volatility\(x=.*nan"),
    "no return": ({"drift": lambda x: None}, "drift.*real number"),
    "text": ({"discount": "5%"}, "discount.*real number"),
    "open end": ({"lower": None}, "reach the lower end.*hr.Absorb"),
    "jump out": (
        {"lower": None, "volatility": 0, "jumps": hr.Jumps(1, stats.expon())},
        "jump from .* beyond the lower end",
    ),
    "round trip": ({"pushes": [PAY, hr.Push("up", -1)]}, "round trip between the two pushes"),
    "cost with the wrong sign": ({"lower": hr.Reflect(1.5)}, "round trip.*cost is negative"),
    "fee with the wrong sign": ({"pushes": hr.Push("down", 1, 0.5)}, "fixed.*be a cost"),
    "no discount": ({"discount": 0}, "value is infinite"),
    "growth beats the discount": ({"drift": lambda x: 1 + 0.08 * x}, "value is infinite"),
    "unbounded gain": ({"controls": HALF_LINE, "running": lambda u: u}, "value is infinite"),
    "a push up that pays": ({"pushes": hr.Push("up", 1)}, "value is infinite"),
    "the state as a vector": ({"drift": lambda x: x[0] / 100}, "drift.*not subscriptable"),
    "a law without its parameters": ({"jumps": hr.Jumps(1, stats.gamma)}, "sizes.*parameters"),
    "negative discount": ({"discount": -0.1, "lower": hr.Reflect(-2)}, "value is infinite"),
    "terminal without a horizon": ({"terminal": 1}, "horizon.*finite"),
    "goal": ({"goal": "maximise"}, "goal.*max"),
    "end as a number": ({"lower": 0}, "lower.*hr.Absorb"),
    "three bounds": ({"controls": [0, 0.5, 1]}, "controls.*set of values"),
    "generator": ({"generator": [[-1, 2], [1, -1]]}, "generator"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named(name):
    changes, message = MISTAKES[name]
    with pytest.raises(ValueError, match=message):
        replace(DIVIDENDS.problem, **changes).solve(on=(1, 15))


def test_an_investor_with_no_fear_and_no_limit_has_an_infinite_value():
    with pytest.raises(ValueError, match="value is infinite"):
        replace(CLASSICS["Merton"].problem, running=lambda u: u[1]).solve(on=(1, 5))


def test_a_list_of_one_control_is_read_by_its_index():
    classic = CLASSICS["regulator"]
    problem = replace(classic.problem, controls=[LINE], drift=lambda x, u: 0.2 * x + u[0])
    solution = problem.solve(on=(-1, 2))
    assert classic.true_error(solution) < 1e-4
    assert abs(solution.simulate(2, paths=500, seed=1).z_score(classic.value[2])) < 3.5


@pytest.mark.parametrize("growth", [0, -0.5])
def test_an_end_that_a_price_cannot_reach_does_not_matter(growth):
    motion = {"drift": lambda x: growth * x, "volatility": lambda x: x}
    problem = replace(DIVIDENDS.problem, **motion, running=1, pushes=None)
    assert_allclose(problem.solve(on=(1, 5)).value([0, 1, 5]), [0, 20, 20], rtol=1e-4)


def test_an_endless_domain_needs_a_range():
    with pytest.raises(ValueError, match=r"on.*finite range"):
        DIVIDENDS.problem.solve()


def test_a_value_outside_the_range_warns():
    with pytest.warns(UserWarning, match="does not cover x = 20"):
        DIVIDENDS.solve().value(20)


def test_plain_python_works():
    def drift(x, u):
        if x < 0:
            return 0
        return math.fsum([1, -min(u, 0.8)])

    classic = CLASSICS["bounded rate"]
    problem = replace(classic.problem, drift=drift, running=lambda u: max(u, 0))
    assert_allclose(problem.solve(on=(1, 15)).value(classic.x), classic.value, rtol=1e-4)


@pytest.mark.parametrize("sign", [1, -1], ids=["right", "wrong"])
def test_a_formula_for_the_control_cannot_mislead(sign):
    classic = CLASSICS["regulator"]
    problem = replace(classic.problem, best_control=lambda slope: -sign * slope)
    assert classic.true_error(problem.solve(on=(-1, 2))) < 1e-4
