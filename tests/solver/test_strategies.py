"""A reader's own strategies, and checks that fail when the answer is spoiled."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hjbrisk as hr
from hjbrisk.solver import _chain, _steps
from tests.solver.classics import CLASSICS

UP, DOWN = sorted(np.roots([2, 1, -0.05]), reverse=True)
X = np.array([1.0, 3.0, 5.0])


def shape(x, order=0):
    return UP**order * np.exp(UP * x) - DOWN**order * np.exp(DOWN * x)


OWN = {
    "barrier": (
        "Brownian dividends",
        hr.Strategy(push_to=lambda x: min(x, 6)),
        X,
        shape(X) / shape(6, 1),
    ),
    "impulse": (
        "fixed cost",
        hr.Strategy(push_to=lambda x: 4 if x >= 9 else x),
        X,
        shape(X) * (9 - 4 - 0.5) / (shape(9) - shape(4)),
    ),
    "stopping": (
        "perpetual put",
        hr.Strategy(stop=lambda x: x <= 70),
        70 + 10 * X,
        30 * (1 + X / 7) ** (-10 / 9),
    ),
    "constant control": ("ruin and reinsurance", 1.0, X, np.exp(-0.4 / 2.25 * X)),
    "feedback": ("regulator", lambda x: -x, X, 1.5 / 1.7 * (X**2 + 2.5)),
}


@pytest.mark.parametrize("name", OWN)
def test_a_strategy_of_one_s_own(name):
    classic, strategy, x, exact = OWN[name]
    problem = CLASSICS[classic].problem
    result = problem.evaluate(strategy, on=(x[0], x[-1]))
    assert_allclose(result.value(x), exact, atol=3 * result.error * exact.max())
    assert abs(problem.simulate(strategy, x[1], paths=2_000, seed=2).z_score(exact[1])) < 3.5


def test_a_push_that_the_problem_lacks_is_refused():
    with pytest.raises(ValueError, match="no Push of the problem allows"):
        CLASSICS["fixed cost"].problem.evaluate(OWN["barrier"][1], on=(1, 5))


def test_the_checks_see_a_spoiled_search(monkeypatch):
    classic = CLASSICS["dividends and reinsurance"]
    monkeypatch.setattr(
        _steps, "best_controls", lambda _, box, known, *__: (1 + 0 * known[:, 0], None)
    )
    spoiled = classic.solve()
    assert spoiled.residual(1) > 0.1
    assert spoiled.simulate(1, paths=2_000, seed=3).z_score(classic.value[0]) < -10


def test_the_checks_see_a_spoiled_integral(monkeypatch):
    classic, landings = CLASSICS["exponential claims"], _chain.landings

    def rarer(*arguments):
        return [part and part._replace(chances=0.9 * part.chances) for part in landings(*arguments)]

    monkeypatch.setattr(_chain, "landings", rarer)
    spoiled = classic.solve(1e-3)
    assert spoiled.residual(2) < -0.005
    assert spoiled.simulate(2, paths=2_000, seed=3).z_score(spoiled.value(2)) < -5


def test_a_solution_steers_another_problem():
    classic = CLASSICS["Brownian dividends"]
    solution = classic.solve()
    riskier = replace(classic.problem, volatility=3)
    held = riskier.evaluate(solution).value(5)
    assert held < 0.99 * riskier.solve(on=(1, 15)).value(5)
    assert abs(riskier.simulate(solution, 5, paths=2_000, seed=4).z_score(held)) < 3.5
