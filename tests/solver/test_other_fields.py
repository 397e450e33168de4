"""Problems from outside the book, each of which strains one part of the scheme."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import hjbrisk as hr
from hjbrisk.solver._settle import solve_on
from tests.solver.classics import CLASSICS, HALF_LINE, LINE, RUIN, stock
from tests.solver.known_answers import Known


def call(volatility, horizon):
    def value(x):
        width = volatility * np.sqrt(horizon)
        d = (np.log(x / 100) + 0.05 * horizon) / width + width / 2
        return x * special.ndtr(d) - 100 * np.exp(-0.05 * horizon) * special.ndtr(d - width)

    ending = {"horizon": horizon, "terminal": lambda x: max(x - 100, 0)}
    return Known(
        hr.ControlProblem(goal="max", **stock(0.05, volatility), **ending), (50, 150), value
    )


def sequential_test():
    """Wald's problem. The ends hold the state for ever, at a cost that stopping avoids."""

    def shape(x):
        return 0.1 * (1 - 2 * x) * np.log(x / (1 - x))

    def slope(x):
        return 0.1 * ((1 - 2 * x) / (x * (1 - x)) - 2 * np.log(x / (1 - x)))

    low = optimize.brentq(lambda x: slope(x) - 1, 1e-6, 0.5)
    problem = hr.ControlProblem(
        goal="min",
        domain=(0, 1),
        volatility=lambda x: 2 * x * (1 - x),
        running=0.2,
        stop=lambda x: min(x, 1 - x),
    )

    def value(x):
        return np.minimum(np.minimum(x, 1 - x), low) + shape(x.clip(low, 1 - low)) - shape(low)

    return Known(problem, (0, 1), value)


def investor_with_jumps():
    """The best holding makes the jumps about as long as a cell."""
    sizes = np.array([-0.3, 0.1])

    def loss(p):
        return -0.03 - 0.06 * p + 0.06 * p**2 + np.mean((1 + p * sizes) ** -2 - 1) / 4

    spent = (0.1 - 2 * optimize.minimize_scalar(loss, (0, 0.1)).fun) / 3
    problem = hr.ControlProblem(
        goal="max",
        domain=HALF_LINE,
        discount=0.1,
        controls=[(0, 3), HALF_LINE],
        drift=lambda x, u: (0.03 + 0.06 * u[0]) * x - u[1],
        volatility=lambda x, u: 0.2 * u[0] * x,
        running=lambda u: -0.5 / u[1] ** 2,
        jumps=hr.Jumps(0.5, sizes, to=lambda x, u, z: x * (1 + u[0] * z)),
    )
    return Known(problem, (1, 5), lambda x: -0.5 / (spent**3 * x**2))


def ruin_by_claims_of_one_size(x):
    k = np.arange(7)[:, None]
    terms = np.exp((x - k) / 1.3) * ((k - x) / 1.3) ** k / special.factorial(k)
    return 1 - 0.3 / 1.3 * (terms * (k <= x)).sum(axis=0)


CASES = {
    "standing still before a horizon": Known(
        hr.ControlProblem(
            goal="max",
            domain=LINE,
            controls=LINE,
            drift=lambda u: 0.05 * u,
            volatility=lambda u: 0.2 * u,
            horizon=2,
            terminal=lambda x: -np.exp(-x),
        ),
        (-1, 3),
        lambda x: -np.exp(-x - 0.0625),
    ),
    "a cost that overflows not far away": Known(
        hr.ControlProblem(
            goal="min",
            domain=LINE,
            drift=1,
            volatility=1,
            discount=0.1,
            running=lambda x: np.exp(-x),
        ),
        (0, 100),
        lambda x: np.exp(-x) / 0.6,
    ),
    "eating a cake, where to stand still costs without bound": Known(
        hr.ControlProblem(
            goal="max",
            domain=HALF_LINE,
            controls=HALF_LINE,
            discount=0.05,
            drift=lambda u: -u,
            running=lambda u: np.log(u),
        ),
        (1, 10),
        lambda x: (np.log(0.05 * x) - 1) / 0.05,
    ),
    "unbounded noise, which a cut must not reflect for free": Known(
        hr.ControlProblem(
            goal="min",
            domain=LINE,
            controls=LINE,
            horizon=0.08,
            drift=lambda x, u: 1.9 * x + 2 * u,
            volatility=lambda u: 1.8 * u,
            terminal=lambda x: (x - 4500) ** 2,
        ),
        (0, 6000),
        lambda x: (x * np.exp(1.9 * 0.08) - 4500) ** 2 * np.exp(-0.08 / 0.81),
    ),
    "a corner that has no time to spread": call(0.1, 2.5e-5),
    "no noise before a horizon": Known(
        hr.ControlProblem(goal="max", domain=LINE, drift=1, horizon=2, terminal=lambda x: x**3),
        (0, 6),
        lambda x: (x + 2) ** 3,
    ),
    "a kink between nodes": Known(
        hr.ControlProblem(
            goal="min",
            domain=(-1, 2),
            controls={-1, 2},
            drift=lambda u: u,
            running=1,
            lower=hr.Absorb(0),
            upper=hr.Absorb(0.3),
        ),
        (-1, 2),
        lambda x: np.minimum(x + 1, 0.3 + (2 - x) / 2),
    ),
    "job offers that fill the domain": Known(
        hr.ControlProblem(
            goal="max",
            domain=(0, 1),
            jumps=hr.Jumps(1, stats.uniform(), to=lambda z: z),
            discount=0.1,
            stop=lambda x: x,
        ),
        (0, 1),
        lambda x: np.maximum(x, 1.1 - 0.21**0.5),
    ),
    "an investor with jumps": investor_with_jumps(),
    "a sequential test": sequential_test(),
    "claims of one size": Known(
        hr.ControlProblem(**RUIN, drift=1.3, jumps=hr.Jumps(1, [1.0])),
        (0, 6),
        ruin_by_claims_of_one_size,
    ),
    "a thousand claims a year": Known(
        hr.ControlProblem(**RUIN, drift=1020, jumps=hr.Jumps(1000, stats.expon())),
        (0, 300),
        lambda x: np.exp(-x * 0.02 / 1.02) / 1.02,
    ),
    "short jumps and no drift": Known(
        hr.ControlProblem(
            goal="max",
            domain=HALF_LINE,
            jumps=hr.Jumps(1, stats.expon()),
            running=1,
            discount=0.001,
            lower=hr.Absorb(0),
        ),
        (0, 2000),
        lambda x: 1000 * (1 - np.exp(-x / 1001) / 1.001),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_error_is_honest(name):
    solution = CASES[name].solve()
    assert CASES[name].true_error(solution) <= 3 * solution.error <= 3e-4


def test_jumps_far_shorter_than_a_cell_keep_their_skew():
    claims = stats.uniform()
    problem = hr.ControlProblem(**RUIN, drift=50.05, jumps=hr.Jumps(100, claims))
    solution, x = problem.solve(on=(0, 1000)), np.linspace(0, 1000, 101)
    exact = hr.ruin_probability(claim_rate=100, claims=claims, premium=50.05, tol=1e-6)(x)
    assert abs(solution.value(x) - exact).max() <= solution.error


def test_policy_iteration_recovers_from_a_control_that_is_far_too_large():
    """So much noise makes the value a straight line, and each round at first gains very little."""
    terms = CLASSICS["Merton"].problem._terms
    with np.errstate(all="ignore"):
        table = CLASSICS["Merton"].solve()._feedback.tables[-2]
        table.policies[0].control[0, table.mesh.x > 50] = 1e5
        again = solve_on(terms, table.mesh, 1e-4, table)
    wanted = table.mesh.wanted
    assert_allclose(again.values[:, wanted], table.values[:, wanted], rtol=1e-5)
