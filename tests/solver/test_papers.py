"""The papers' problems, stated afresh, against their own solvers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hjbrisk as hr
from tests.solver.classics import DIVIDENDS, HALF_LINE, LINE, PAY

INJECTIONS = {"goal": "min", "domain": HALF_LINE, "discount": 0.04, "lower": hr.Reflect(1)}
RATES = {"claim_rate": 1, "loading": 0.3, "discount": 0.04}
KEPT = {
    "proportional": ((0, 1), lambda x, u, z: x - u * z, lambda u: u),
    "xl": (HALF_LINE, lambda x, u, z: x - np.minimum(u, z), lambda u: 1 - np.exp(-u)),
}


def assert_agrees(problem, x, exact):
    solution = problem.solve(on=(x[0], x[-1]))
    assert_allclose(solution.value(x), exact, atol=3 * solution.error * abs(exact).max())
    return solution


def test_injections_in_a_diffusion():
    paper = hr.InjectionsDiffusion(
        **RATES, claim_mean=1, claim_second_moment=2, reinsurer_loading=0.8, interest=0.03
    ).solve(1e-8)
    problem = hr.ControlProblem(
        **INJECTIONS,
        controls=(0, 1),
        drift=lambda x, u: 0.8 * u - 0.5 + 0.03 * x,
        volatility=lambda u: np.sqrt(2) * u,
    )
    x = np.linspace(0, 12, 13)
    assert_allclose(assert_agrees(problem, x, paper.value(x)).control(x), paper.retention(x), 0.02)


@pytest.mark.parametrize("treaty", KEPT)
def test_injections_with_jumps(treaty):
    paper = hr.InjectionsClassical(
        **RATES, claims=stats.expon(), reinsurer_loading=0.5, interest=0.03, treaty=treaty
    ).solve(1e-6)
    controls, to, mean = KEPT[treaty]
    problem = hr.ControlProblem(
        **INJECTIONS,
        controls=controls,
        drift=lambda x, u: 1.5 * mean(u) - 0.2 + 0.03 * x,
        jumps=hr.Jumps(1, stats.expon(), to=to),
    )
    x = np.linspace(0, 5, 11)
    assert_agrees(problem, x, paper.value(x))


def test_regime_switching():
    loadings, generator = (0.33, 0.8), [[-0.6, 0.6], [0.4, -0.4]]
    paper = hr.RegimeSwitching(
        **RATES,
        claim_mean=1,
        claim_second_moment=4,
        reinsurer_loadings=loadings,
        generator=generator,
    ).solve(1e-8)
    problem = hr.ControlProblem(
        **INJECTIONS,
        controls=(0, 1),
        generator=generator,
        drift=lambda u, regime: 0.3 - (1 - u) * loadings[regime],
        volatility=lambda u: 2 * u,
    )
    x = np.linspace(0, 10, 11)
    assert_allclose(assert_agrees(problem, x, paper.value(x)).control(x), paper.retention(x), 0.02)


def test_the_factor_s_reduced_equation():
    def rate(t, y):
        return 10 + 5 * np.tanh(y)

    paper = hr.FactorExcessOfLoss(
        premium=12,
        horizon=2,
        risk_aversion=0.05,
        interest=0.05,
        principle="expected_value",
        reinsurer_loading=0.1,
        claim_rate=rate,
        claims=stats.expon(),
        factor_drift=lambda t, y: -y,
        factor_volatility=1,
        factor_start=0,
    ).solve(1e-7)

    def growth(x, u, t):
        a = 0.05 * np.exp(0.05 * (2 - t))
        return a * (rate(t, x) * (1.1 * np.exp(-u) + np.expm1((a - 1) * u) / (a - 1)) - 12)

    problem = hr.ControlProblem(
        goal="min",
        domain=LINE,
        horizon=2,
        terminal=1,
        controls=HALF_LINE,
        drift=lambda x: -x,
        volatility=1,
        discount=lambda x, u, t: -growth(x, u, t),
    )
    y = np.linspace(-2, 2, 9)
    assert_allclose(
        assert_agrees(problem, y, paper.value(0, 0, y)).control(y), paper.retention(0, y), 0.02
    )


@pytest.mark.parametrize("treaty", KEPT)
def test_one_line_of_dividends(treaty):
    paper = hr.MultilineDividends(
        event_rates=[4],
        thinning=[[1]],
        claims=[stats.expon()],
        loading=0.3,
        reinsurer_loading=0.35,
        discount=0.05,
        treaties=treaty,
    ).solve(1e-5)
    (_, most), to, mean = KEPT[treaty]
    # The paper keeps the net premium positive.
    least = 1 / 27 if treaty == "proportional" else -np.log(26 / 27)
    problem = hr.ControlProblem(
        **DIVIDENDS,
        controls=(least, most),
        drift=lambda u: 4 * (1.35 * mean(u) - 0.05),
        jumps=hr.Jumps(4, stats.expon(), to=to),
        pushes=PAY,
    )
    # Under excess of loss, the best priority at a low surplus is the surplus itself: a narrow peak.
    x = np.linspace(0, 15, 16)
    assert_agrees(problem, x, paper.value(x))


def test_two_lines_without_ambiguity():
    paper = hr.RobustDividends(
        drifts=(4, 2),
        volatilities=(1.5, 1),
        correlation=0.6,
        ambiguity=(0, 0),
        discount=0.5,
        weights=(0.3, 0.7),
    ).solve(1e-8)
    problem = hr.ControlProblem(
        **DIVIDENDS | {"discount": 0.5},
        controls=[(0, 1), (0, 1)],
        drift=lambda u: 4 * u[0] + 2 * u[1],
        volatility=lambda u: np.sqrt(2.25 * u[0] ** 2 + 1.8 * u[0] * u[1] + u[1] ** 2),
        pushes=hr.Push("down", 0.7),
    )
    x = np.linspace(0.1, 4, 14)
    assert_agrees(problem, x, paper.value(x))
