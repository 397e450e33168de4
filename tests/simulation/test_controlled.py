import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hjbrisk import ConvergenceError
from hjbrisk.problem._parts import Absorb, Jumps, Push, Reflect, Strategy
from tests.simulation.controlled_cases import BROWNIAN, CASES, LINE, STOCK, Case, barrier


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_known_value(case):
    estimate = case.estimate(paths=3_000, seed=1)
    assert abs(estimate.z_score(case.exact)) < 3.5
    assert estimate.standard_error < 0.04 * case.exact


@pytest.mark.parametrize(("money", "time"), [(2.0**30, 2.0**-20), (2.0**-30, 2.0**20)])
@pytest.mark.parametrize("x", [0, 2])
def test_units_of_money_and_time_do_not_matter(money, time, x):
    def value(money, time):
        problem = BROWNIAN | {"drift": money / time, "volatility": 2 * money / time**0.5}
        problem |= {"discount": 0.05 / time, "lower": Reflect(-1.5)}
        return Case(problem, barrier(4 * money), x * money).estimate(paths=20, seed=2).value / money

    assert value(money, time) == pytest.approx(value(1, 1))


def test_a_flow_without_noise_is_followed_closely():
    problem = {"domain": LINE, "drift": lambda x: -x, "running": lambda x: x**2, "horizon": 3}
    estimate = Case(problem | {"terminal": lambda x: x}, None, 2).estimate(t=1, paths=2, seed=3)
    assert estimate.value == pytest.approx(2 - 2 * math.exp(-4) + 2 * math.exp(-2), rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "strategy", "x", "exact"),
    [
        ({"lower": Absorb(lambda x: 3 + x)}, None, -1, 2),
        ({"lower": Absorb(lambda x: 3 + (x < 0))}, None, 0, 3),
        ({"pushes": Push("down", lambda x: x, fixed=-1)}, Strategy(push_to=0), 4, 7),
        ({"pushes": [Push("down", 1), Push("down", 2, fixed=-3)]}, Strategy(push_to=0), 2, 2),
        ({"pushes": [Push("down", 1), Push("down", 2, fixed=-3)]}, Strategy(push_to=0), 4, 5),
        ({"lower": Reflect(-2), "stop": lambda x: 5 + x}, Strategy(stop=True), -1, 3),
        ({"drift": -1, "volatility": 0, "lower": Absorb(1)}, None, 10, math.exp(-0.5)),
        ({"drift": 0, "volatility": lambda x: x, "lower": Absorb(7)}, None, 0, 7),
    ],
)
def test_certain_outcomes(changes, strategy, x, exact):
    estimate = Case(BROWNIAN | changes, strategy, x).estimate(paths=5, seed=4)
    assert estimate.value == pytest.approx(exact)


def test_workers_give_the_same_result_even_for_lambdas():
    case = CASES["lower band"]
    with ProcessPoolExecutor(2) as pool:
        assert case.estimate(paths=10_100, seed=5, executor=pool) == case.estimate(
            paths=10_100, seed=5
        )


@pytest.mark.parametrize(
    ("changes", "strategy", "message"),
    [
        ({"lower": None}, None, r"lower = None, but it must be hr.Absorb"),
        ({"lower": None, "volatility": 0, "jumps": Jumps(1, 5)}, None, "lower = None"),
        ({"drift": lambda x: np.sqrt(2 - x)}, None, r"drift\(x=2.*nan"),
        ({"controls": (0, 1)}, lambda x: x / 2, r"control\(x=2\) = 1.*within"),
        ({}, Strategy(push_to=lambda x: max(x, 0.5)), "direction"),
        ({}, Strategy(push_to=lambda x: -1 if x > 2 else x), "lie in the domain"),
        ({"pushes": Push("down", 1, fixed=-1)}, barrier(3), "infinitely often"),
        (
            {"pushes": [Push("down", 1), Push("up", -2)]},
            Strategy(push_to=lambda x: 3 if x < 2 else 1),
            "never leaves the state alone",
        ),
        ({"discount": 0, "lower": Reflect()}, barrier(3), "never end"),
    ],
)
def test_mistakes_are_named(changes, strategy, message):
    with pytest.raises(ValueError, match=message):
        Case(BROWNIAN | changes, strategy, 1).estimate(paths=50, seed=6)


def test_endless_work_is_refused(monkeypatch):
    monkeypatch.setattr("hjbrisk.simulation._walk._MOST_STEPS", 1_000)
    with pytest.raises(ConvergenceError, match="steps each"):
        Case(BROWNIAN | {"discount": 1e-6, "lower": Reflect()}, barrier(3), 1).estimate(paths=200)


def test_a_share_stays_positive():
    path = Case(STOCK | {"volatility": lambda x: 2 * x}, None, 1).sample_path(horizon=10, seed=7)
    assert 0 < path.state.min() < 1e-4
    assert path.time[-1] == 10
    assert path.injections is path.dividends is path.regime is None


def test_a_path_balances_its_books():
    problem = {"controls": (0, 1), "drift": 1.5, "discount": 0.05, "lower": Reflect(-2)}
    problem |= {"jumps": Jumps(1, 2, to=lambda x, u, z: x - u * z), "pushes": Push("down", 1)}
    path = Case(problem, barrier(3, lambda x: 0.5 + x / 6), 5).sample_path(seed=8)
    claims = 1.5 * path.time + path.injections - path.dividends + 5 - path.state
    struck = np.flatnonzero(np.diff(claims) > 1e-6)
    assert path.time[-1] == pytest.approx(60)
    assert 35 < len(struck) < 85
    assert not np.diff(path.time)[struck].any()
    assert_allclose(np.diff(claims)[struck], 2 * path.control[struck])
    assert path.injections[-1] > 0


def test_a_path_ends_at_ruin():
    path = Case(BROWNIAN | {"drift": -1}, None, 1).sample_path(horizon=100, seed=9)
    assert path.state[-1] == 0 < path.state[:-1].min()
    assert path.time[-1] < 100
