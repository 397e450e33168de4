"""What the theory says must hold for every model with a stochastic factor."""

import dataclasses

import numpy as np
from scipy import stats

import hjbrisk as hr
from tests.draws import draws

FAMILIES = [(stats.expon, ()), (stats.gamma, (3,)), (stats.lomax, (2.5,)), (stats.lognorm, (1,))]


def random_case(rng):
    return {
        "family": FAMILIES[rng.integers(len(FAMILIES))],
        "principle": ["expected_value", "variance"][rng.integers(2)],
        "rate": rng.uniform(0.1, 30),
        "aversion": rng.uniform(0.02, 1),
        "loading": rng.uniform(0.01, 1),
        "interest": rng.uniform(-0.05, 0.1),
        "speed": rng.uniform(0, 4),
        "noise": rng.uniform(0.1, 0.6),
    }


def build(case, money=1.0, time=1.0):
    """A claim rate that rises with the factor, in the given units."""
    family, shape = case["family"]
    return hr.FactorExcessOfLoss(
        premium=case["rate"] * money / time,
        horizon=2 * time,
        risk_aversion=case["aversion"] / money,
        reinsurer_loading=case["loading"] / (money if case["principle"] == "variance" else 1),
        interest=case["interest"] / time,
        principle=case["principle"],
        claim_rate=lambda t, y: case["rate"] / time * (1 + np.tanh(y - 1) / 2),
        claims=family(*shape, scale=money),
        factor_drift=lambda t, y: case["speed"] / time * (1 - y),
        factor_volatility=case["noise"] / time**0.5,
    )


def slack(solution):
    """Three times the error estimate, in money."""
    aversion = solution.model.risk_aversion
    size = aversion * abs(solution.certainty_equivalent(0, 0, 1))
    return 3 * solution.error * max(1, 2 * size - 100) / aversion


@draws(15)
def test_retention_is_a_global_minimum_and_moves_as_it_should(rng):
    case = random_case(rng)
    model = build(case)
    best = model.optimal_retention(0, 1)
    tried = [0, np.inf, *best * np.geomspace(0.01, 100, 40)]
    assert model.cost(0, 1, best) <= model.cost(0, 1, tried).min() * (1 + 1e-12)
    assert build(case | {"aversion": 1.1 * case["aversion"]}).optimal_retention(0, 1) < best
    assert build(case | {"loading": 1.1 * case["loading"]}).optimal_retention(0, 1) > best


@draws(10)
def test_shape_bounds_and_residual(rng):
    case = random_case(rng)
    model = build(case)
    solution = model.solve()
    y = 1 + case["noise"] * np.linspace(-0.2, 0.2, 5)
    worth = solution.certainty_equivalent(0, 0, y)
    assert (np.diff(worth) < slack(solution)).all()
    # Frozen at its best or its worst, the factor bounds the value.
    t = np.linspace(0, 2, 201)
    cost = model.cost(t, 1, model.optimal_retention(t, 1))
    for multiple, sign in (0.5, 1), (1.5, -1):
        bound = np.trapezoid(
            np.exp(case["interest"] * (2 - t)) * (case["rate"] - multiple * cost), t
        )
        assert (sign * (bound - worth) > 0).all()
    in_wealth = solution.value(0, np.arange(4) - worth[2], 1)
    assert (np.diff(in_wealth) < 0).all()
    assert (np.diff(in_wealth, 2) > 0).all()
    residual = solution.residual(t[::50, None], 0, y)
    assert abs(residual).max() < 1e-3 * max(1, case["aversion"] * cost.max())


@draws(8)
def test_no_tried_strategy_beats_the_optimum(rng):
    case, multiple = random_case(rng), rng.uniform(0, 3)
    model = build(case)
    solution = model.solve()
    level = min(multiple * solution.retention(0, 1), 3)
    other = model.evaluate(lambda t, y: level * (1 + np.tanh(y - t) / 3))
    gap = solution.certainty_equivalent(0, 0, 1) - other.certainty_equivalent(0, 0, 1)
    assert gap > -slack(solution) - slack(other)
    dearer = dataclasses.replace(model, reinsurer_loading=2 * case["loading"]).solve()
    gap = solution.certainty_equivalent(0, 0, 1) - dearer.certainty_equivalent(0, 0, 1)
    assert gap > -slack(solution) - slack(dearer)


@draws(10)
def test_units_of_money_and_time_do_not_matter(rng):
    case, (money, time) = random_case(rng), 10.0 ** rng.integers(-3, 7, size=2)
    plain, scaled = build(case).solve(), build(case, money, time).solve()
    np.testing.assert_allclose(scaled.retention(time, 1) / money, plain.retention(1, 1), rtol=1e-8)
    worth = scaled.certainty_equivalent(time / 2, money, 1) / money
    assert abs(worth - plain.certainty_equivalent(0.5, 1, 1)) < slack(plain)
