"""What readers get wrong, and what they may write plainly."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hjbrisk as hr
from tests.solver.classics import CLASSICS, HALF_LINE, PAY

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
