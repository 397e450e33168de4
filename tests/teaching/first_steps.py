"""The true values for each project's first step, found without the general solver.

Each function takes the names that the page's code has set. It holds the page's own solution, and
a student's change of the page's problem, to the same values.
"""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose
from scipy import integrate

import hjbrisk as hr
from tests.teaching.formulas import Free
from tests.teaching.numerics import integral, lowest, root, solved

LINE = (-np.inf, np.inf)


def dearer_cover_for_the_high_layers(page):
    def loading(y, rise=0.2):
        return 0.5 + rise * y

    def price(b, rise=0.2):
        return integral(lambda y: (1 + loading(y, rise)) * np.exp(-y), b)

    def marched(rise, steps=300):
        """Shoot from zero to the safe level, with the grid's points as the priorities."""
        x = np.linspace(0, (price(0, rise) - 1.3) / 0.03, steps + 1)
        h, sizes = x[1], np.append(np.arange(1, 2 * steps) * x[1], 60)
        premiums = 1.3 - np.array([price(b, rise) for b in sizes])
        layers = -np.diff(np.exp(-np.append(0, sizes)))

        def at_the_end(value):
            # The mean worth in each layer below the present surplus.
            below, worth = np.ones(len(layers)), max((1 - 0.04 * value) / 1.3, 0)
            for level in x[1:]:
                below[1:], below[0] = below[:-1].copy(), worth / 2
                room = premiums + 0.03 * level - layers[0] / 2 - 0.02 * h
                needed = np.cumsum(layers * below) - 0.04 * (value - h * worth / 2)
                worth = max((needed / room)[room > 0].min(), 0)
                below[0] += worth / 2
                value -= h * below[0]
            return value

        return root(at_the_end, 0.5, 3)

    flat, rising = marched(0), marched(0.2)
    dearer = replace(page["layers"], drift=lambda x, u: 1.3 - (1.7 + u / 5) / np.exp(u) + 0.03 * x)
    found = page["solution"].value(0), dearer.solve(1e-2, on=(0, 5)).value(0)
    assert_allclose(found, [flat, rising], rtol=1e-2)
    return {
        "V_0(0)": flat, "V(0)": rising, "y": Free((0.7, 2.3)), "b": Free((0.4, 3.1)),
        r"\theta": loading, "p": price, r"\barx": root(lambda x: 1.3 + 0.03 * x - price(0), 0, 99),
    }  # fmt: skip


def best_barrier(equation, span, free, forced):
    """Below a barrier the return is one solution plus a multiple of another, with slope 1 there."""
    free, forced = solved(equation, span, free), solved(equation, span, forced)

    def multiple(y):
        return (1 - equation(y, forced(y))[0]) / equation(y, free(y))[0]

    barrier, least = lowest(lambda y: -multiple(y), max(span[0], 0), span[1])

    def value(x):
        kept = min(x, barrier)
        return forced(kept)[0] - least * free(kept)[0] + x - kept

    return barrier, value


def assert_same_dividends(solution, barrier, value, x=0):
    assert_allclose(solution.value(x), value(x), atol=5e-3)
    assert_allclose(solution.regions()[-1].low, barrier, rtol=0.01)


def owners_who_pay_for_ruin(page):
    def equation(_, state):
        value, after_claim = state
        return [(1.04 * value - after_claim) / 1.3, value - after_claim]

    k = 2
    start, changed = (best_barrier(equation, (0, 12), [1, 0], [0, -charge]) for charge in (0, k))
    charged = replace(page["owners"], lower=hr.Absorb(lambda x: k * x))
    assert_same_dividends(page["solution"], *start)
    assert_same_dividends(charged.solve(1e-3, on=(0, 10)), *changed)
    return {"V_0": start[1], "k": k, "x^*": changed[0], "V": changed[1]}


def ruin_that_is_noticed_late(page):
    def equation(x, v):
        return [v[1], (0.04 + omega * (x < 0)) * v[0] - 0.3 * v[1]]

    omega = 1
    start = best_barrier(equation, (0, 12), [0, 1], [0, 0])
    changed = best_barrier(equation, (-15, 12), [0, 1e-3], [0, 0])
    late = replace(
        page["dividends"],
        domain=LINE,
        lower=None,
        discount=lambda x: 0.04 + omega * (x < 0),
        pushes=hr.Push("down", lambda x: 1.0 * (x > 0)),
    )
    assert_same_dividends(page["solution"], *start)
    assert_same_dividends(late.solve(1e-3, on=(-2, 10)), *changed)
    return {"x_0^*": start[0], r"\omega": omega, "x^*": changed[0], "V": changed[1]}


def a_market_that_cannot_be_seen(page):
    gains, q = np.array([0.6, 0.2]), (0.1, 0.3)
    generator = np.array([[-q[0], q[0]], [q[1], -q[1]]])

    def constant(b, gains=gains):
        """The costs at zero, from the two solutions that decay."""
        lower = np.hstack([0.04 * np.eye(2) - generator, -np.diag(gains * b - 0.2)]) / b**2
        rates, vectors = np.linalg.eig(np.vstack([np.eye(2, 4, 2), lower]))
        decaying = vectors[:, rates.real < 0]
        return (decaying[:2] @ np.linalg.solve(decaying[2:], [-1, -1])).real

    def equation(_, state):
        """For the logarithms of the costs, and the rates at which they decay."""
        v, decay = np.exp(state[:2]), state[2:]
        rest = 0.2 * decay - 0.04 + generator @ v / v
        return np.concatenate([-decay, decay**2 * (1 - (gains**2 / rest.T).T / 4)])

    x = np.linspace(0, 15, 100)
    seen = integrate.solve_bvp(
        equation,
        lambda zero, far: [*(np.exp(zero[:2]) * zero[2:] - 1), *equation(x[-1], far)[2:]],
        x,
        np.array([0.6 - x / 2, 0.75 - x / 2, 0.5 + 0 * x, 0.5 + 0 * x]),
        tol=1e-6,
    )
    assert seen.success
    good, bad = np.exp(seen.y[:2, 0])
    start = lowest(lambda b: constant(b, np.array([0.5, 0.5]))[0], 0.1, 1)[1]
    share, blind = lowest(lambda b: constant(b)[0], 0.1, 1)
    regimes = replace(
        page["market"], drift=lambda u, regime: gains[regime] * u - 0.2, generator=generator
    )
    assert_allclose(page["solution"].value(0), start, rtol=1e-3)
    assert_allclose(regimes.solve(on=(0, 5)).value(0), [good, bad], rtol=1e-3)
    assert_allclose(regimes.evaluate(share, on=(0, 5)).value(0)[0], blind, rtol=1e-3)
    return {
        "V_0(0)": start, "V_1(0)": good, "V_2(0)": bad, "q_1": q[0], "q_2": q[1],
        "b": Free((0.3, 0.8)), "b^*": share, "J_1(0)": blind,
        "a_1": lambda b: gains[0] * b - 0.2, "a_2": lambda b: gains[1] * b - 0.2,
    }  # fmt: skip


def doubt_about_the_tail(page):
    beta, gamma = 0.5, 0.2

    def entropy(m):
        return integral(np.log, 1, m)

    def reply(kept):
        """Nature's factor, and what it leaves of a claim's harm after the fine."""
        harm = np.expm1(gamma * kept)
        factor, least = lowest(lambda m: (m * np.log(m) - m + 1) / beta - m * harm, 0.5, 5)
        return factor, -least

    def best(harm):
        def cost_rate(b):
            felt = integrate.fixed_quad(np.vectorize(lambda z: harm(z) * np.exp(-z)), 0, b, n=10)[0]
            return 10 * (1.3 * np.exp(-b) + (felt + harm(b) * np.exp(-b)) / gamma)

        priority, least = lowest(cost_rate, 0.1, 3)
        return priority, 2 * (12 - least)

    trusting, doubting = best(lambda z: np.expm1(gamma * z)), best(lambda z: reply(z)[1])
    assert_allclose(reply(doubting[0])[0] * np.exp(gamma * doubting[0]), 1.3, rtol=1e-5)
    return {
        "b_0": trusting[0], r"\mathrm{CE}_0": trusting[1], r"\beta": beta, r"\gamma": gamma,
        "b^*": doubting[0], r"\mathrm{CE}": doubting[1], "m": Free((0.6, 2.3)), "h": entropy,
        "R": Free((0.4, 1.9)), "m(R)": lambda R: reply(R)[0],
    }  # fmt: skip


def a_fishery(page):
    def drift(x):
        return 0.4 * x * (1 - x)

    def volatility(x):
        return 0.3 * x

    def equation(x, v):
        return [v[1], 2 * (delta * v[0] - drift(x) * v[1]) / volatility(x) ** 2]

    delta, collapse = 0.05, 0.1
    barrier, value = best_barrier(equation, (collapse, 1), [0, 1], [0, 0])
    fishery = replace(
        page["dividends"],
        domain=(collapse, np.inf),
        discount=delta,
        drift=drift,
        volatility=volatility,
    )
    assert_same_dividends(fishery.solve(on=(collapse, 1.5)), barrier, value, x=1)
    return {
        "x": Free((0.3, 1.7)), "a": drift, r"\sigma": volatility, r"\delta": delta,
        "L": collapse, "x^*": barrier, "V": value,
    }  # fmt: skip


def open_line(x):
    """The best closing level, by the Laplace transform of the time that it takes to reach."""
    return x / 0.08 - lowest(lambda b: (5 + b / 0.08) * np.exp(-0.4 * (x - b)), -9, x)[1]


def a_line_that_can_reopen(page):
    cost, solution = 10, page["solution"]
    level, least = lowest(lambda b: (cost - open_line(b)) * np.exp(-0.4 * b), 0, 9)

    def reward(x):
        return solution.value(x) - cost

    shut = replace(
        page["line"],
        domain=solution.on,
        running=0,
        stop=reward,
        lower=hr.Absorb(0),
        upper=hr.Absorb(reward),
    ).solve(on=(-5, 8))
    assert_allclose([solution.value(0), shut.value(0)], [open_line(0), -least], atol=0.01)
    assert_allclose(shut.regions()[-1].low, level, atol=0.04)
    return {"V_0": open_line, "I": cost, "b": level, "U(0)": -least}


def learning_when_to_close(page):
    rho = 1

    def at_zero(level):
        """A line and an exponential on each side of the level, joined with their slopes."""
        rates = np.sqrt(2 * np.array([0.08, 0.08 + rho]))
        gap = [(level - 5 * rho) / (0.08 + rho) - level / 0.08, 1 / (0.08 + rho) - 1 / 0.08]
        above, _ = np.linalg.solve([[1, -1], -rates], gap)
        return above * np.exp(rates[0] * level)

    level, least = lowest(lambda level: -at_zero(level), -6, 0)
    meetings = replace(
        page["line"],
        stop=None,
        controls={0, 1},
        discount=lambda u: 0.08 + rho * u,
        running=lambda x, u: x - 5 * rho * u,
    ).solve(on=(-5, 5))
    assert_allclose(meetings.value(0), -least, atol=0.01)
    assert list(meetings.control([level - 0.05, level + 0.05])) == [1, 0]
    return {r"\rho": rho, "b": level, "V(0)": -least}
