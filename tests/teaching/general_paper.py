"""The true values for each question of the general paper, found without its formulas."""

import functools
import itertools

import numpy as np
from numpy.testing import assert_allclose

import hjbrisk as hr
from tests.teaching.formulas import Free, with_derivatives
from tests.teaching.numerics import derivative, integral, lowest, root, solved

LINE = (-np.inf, np.inf)


def question_1():
    p, q, step, gap = 0.75, 0.8, 0.5, 0.01
    earns, moves = {"G": 10, "B": 4, "R": -2}, {"G": (p, 1 - p), "B": (0, 1), "R": (1, 0)}
    allowed = ("G", "BR")

    def backwards(years, allowed=allowed):
        v = np.zeros(2)
        for _ in range(years):
            v = np.array([max(earns[a] + q * v @ moves[a] for a in each) for each in allowed])
        return v

    learnt = dict.fromkeys(earns, 0)
    for action, then in [("G", 1), ("B", 1), ("R", 0)]:
        target = earns[action] + q * max(learnt[a] for a in allowed[then])
        learnt[action] = (1 - step) * learnt[action] + step * target
    values = {"V": backwards(200), "J": backwards(200, "GB")}
    values |= {f"V_{n}": backwards(n) for n in range(4)}
    table = {"p": p, "q": q, r"\alpha": step, r"\varepsilon": gap, "n": Free((2, 5))}
    for i, state in enumerate("GB"):
        table[f"V_n({state})"] = lambda n, i=i: backwards(n)[i]
        table[f"V_{{n-1}}({state})"] = lambda n, i=i: backwards(n - 1)[i]
    table["N"] = next(n for n in itertools.count() if q**n * values["V"].max() < gap)
    table |= {f"{name}({s})": v[i] for name, v in values.items() for i, s in enumerate("GB")}
    return table | {f"f_{a}": earns[a] for a in earns} | {f"Q_{a}": learnt[a] for a in earns}


def question_2():
    a, sigma, k, delta = 0.1, 2, 40, 0.1

    def mean_square(x, t):
        return np.mean((x + a * t + sigma * np.sqrt(t) * np.array([-1, 1])) ** 2)

    def never(x):
        return integral(lambda t: np.exp(-delta * t) * mean_square(x, t))

    never = np.polynomial.Polynomial.fit([-1, 0, 1], [never(x) for x in (-1, 0, 1)], 2)
    alpha = np.roots([sigma**2 / 2, a, -delta]).max()

    def saving(barrier):
        return (never.deriv()(barrier) - k) / (alpha * np.exp(alpha * barrier))

    barrier = root(derivative(saving), 0, 20)

    def value(x):
        level = min(x, barrier)
        return never(level) - saving(barrier) * np.exp(alpha * level) + k * (x - level)

    best = hr.ControlProblem(
        goal="min",
        domain=LINE,
        discount=delta,
        drift=a,
        volatility=sigma,
        running=lambda x: x**2,
        pushes=hr.Push("down", k),
    ).solve(on=(-3, 9))
    assert_allclose(best.value([-2, 0, 8]), [value(x) for x in (-2, 0, 8)], rtol=1e-3)
    assert_allclose(best.regions()[-1].low, barrier, rtol=0.02)
    dt, dw, released = 0.37, 0.83, 0.11
    return with_derivatives("V", value) | with_derivatives("J", lambda x: never(x)) | {
        "a": a, r"\sigma": sigma, "k": k, r"\delta": delta, "f": lambda x: x**2, r"\alpha": alpha,
        "x": Free((-2.3, 4.1, 7.3, 9.9)), "t": 1.7, r"\mathbb{E}X_t^2": mean_square,
        "x^*": barrier, "C": saving(barrier), r"\mathrm{d}t": dt, r"\mathrm{d}W": dw,
        r"\mathrm{d}D": released, r"\mathrm{d}X": a * dt + sigma * dw - released,
    }  # fmt: skip


def question_3():
    length, speeds, fee, sigma, fine = 3, (-1, 2), 1.5, 0.5, 0.1

    def left_side(slope):
        return min(1 + speed * slope for speed in speeds)

    def upwind(points):
        """Shortest paths on a grid."""
        h, v = length / points, np.r_[0, np.full(points - 1, np.inf), fee]
        for _ in range(points):
            v[1:-1] = np.minimum(v[:-2] - h / speeds[0], v[2:] + h / speeds[1])
        return v

    x, v = np.linspace(0, length, 301), upwind(300)

    def value(y):
        return np.interp(y, x, v)

    def impostor(x):
        return max(-x / speeds[1], fee + (length - x) / speeds[0])

    flat = [root(left_side, *side) for side in [(0, 9), (-9, 0)]]
    valley = x[np.argmin([impostor(y) for y in x])]
    leaving = max(sigma**2 / fine**2 + abs(speed) / fine for speed in speeds)
    return {f"v_{n}": each for n, each in enumerate(upwind(3))} | {
        "L": length, "s_1": -speeds[0], "s_2": speeds[1], "g": fee, r"\sigma": sigma,
        "h": 1, "h_1": fine, r"\Deltat": 1 / leaving,
        "x": Free((0.3, 1.7, 2.6)), "x^*": x[v.argmax()], "V": lambda x: value(x),
        "V'": derivative(value), "n": Free((1, 2)), "v_n": lambda n: upwind(3)[n],
        "v_{n-1}": lambda n: upwind(3)[n - 1], "v_{n+1}": lambda n: upwind(3)[n + 1],
        r"\varphi'": lambda x: x - 1, r"F[\varphi]": lambda x: left_side(x - 1),
        "F[V]": lambda x: left_side(derivative(value)(x)),
        "w": impostor, "y": valley, r"\varphi_0": impostor(valley), r"F[\varphi_0]": left_side(0),
        "v_2^+": 2 * flat[0], "v_2^-": 2 * flat[1],
        "v_1^+": fee - 2 * flat[1], "v_1^-": fee - 2 * flat[0],
    }  # fmt: skip


def question_4():
    s, c, k, horizon = 2, 5, 2, 1.5

    def best(p):
        """The control at x = 1 when the value is p x², and what it adds to the score."""
        return lowest(lambda u: 1 + c * u**2 + 2 * p * u + p * (s * u) ** 2, -2, 2)

    factor = solved(lambda t, p: [-best(p[0])[1]], (horizon, 0), [k])

    def value(t, x):
        return factor(t)[0] * x**2

    def mean_square(beta, t, s=s):
        """The gap is lognormal."""
        return np.exp(2 * (-beta - (s * beta) ** 2 / 2) * t + 2 * (s * beta) ** 2 * t)

    def cost(beta, s=s):
        return integral(lambda t: (1 + c * beta**2) * mean_square(beta, t, s))

    gain, settled = lowest(cost, 0.01, 0.49)
    problem = hr.ControlProblem(
        goal="min",
        domain=LINE,
        horizon=horizon,
        controls=LINE,
        drift=lambda u: u,
        volatility=lambda u: s * u,
        running=lambda x, u: x**2 + c * u**2,
        terminal=lambda x: k * x**2,
    )
    assert_allclose(problem.solve(1e-3, on=(-1, 1)).value(1), value(0, 1), rtol=3e-3)
    dt, dw, gap = 0.37, 0.83, 1.9
    price, noise_price = 2 * settled * gap, 2 * settled * s * -gain * gap
    return with_derivatives("P", lambda t: factor(t)[0]) | {
        "s": s, "c": c, "k": k, "T": horizon, "x": 1.3, "t": Free((0.4, 1.1)),
        "u": Free((0.7, -0.45), (-3, 3)), r"\beta": Free((0.13, 0.31)),
        "f": lambda x, u: x**2 + c * u**2, "g": lambda x: k * x**2, "V": value,
        "V_t": lambda t, x: derivative(lambda t: value(t, x))(t),
        "V_x": lambda t, x: derivative(functools.partial(value, t))(x),
        "V_{xx}": lambda t, x: derivative(functools.partial(value, t), 2)(x),
        "u^*": lambda t, x: best(factor(t)[0])[0] * x, r"\barP": settled, r"\beta^*": gain,
        "m(t)": lambda beta, t, x: x**2 * mean_square(beta, t),
        "m": lambda beta, t, x: x**2 * mean_square(beta, t),
        "m'": lambda beta, t, x: x**2 * derivative(functools.partial(mean_square, beta))(t),
        "J": lambda beta: 1.3**2 * cost(beta), r"\beta_0": lowest(lambda b: cost(b, 0), 0.1, 2)[0],
        "X": gap, "p": price, "q": noise_price, "g'(X)": price,
        "H": lambda x, u: x**2 + c * u**2 + u * price + s * u * noise_price,
        r"\mathrm{d}t": dt, r"\mathrm{d}W": dw, r"\mathrm{d}X": lambda u: u * (dt + s * dw),
        r"\mathrm{d}p": 2 * settled * -gain * gap * (dt + s * dw),
    }  # fmt: skip


def question_5():
    sigma, c, rate = 2, 0.5, 0.5

    def best_level(rate):
        """The return of each level is a particular solution plus a multiple of an even one."""

        def equation(x, v):
            particular, even = 2 * (c - rate * (x - v[0])), 2 * rate * v[2]
            return [v[1], particular / sigma**2, v[3], even / sigma**2]

        path = solved(equation, (0, 8), [0, 0, 1, 0])

        def at_zero(level):
            return (level - path(level)[0]) / path(level)[2]

        level = root(derivative(at_zero), 1, 7)

        def testing(x):
            return path(x)[0] + at_zero(level) * path(x)[2]

        best = hr.ControlProblem(
            goal="max",
            domain=LINE,
            discount=rate,
            volatility=sigma,
            running=lambda x: rate * abs(x) - c,
            stop=lambda x: abs(x),
        ).solve(on=(-6, 6))
        assert_allclose(best.value([-1, 0, 5]), [testing(1), testing(0), 5], rtol=1e-3)
        return level, testing

    def duration(level):
        return solved(lambda x, m: [m[1], 2 / sigma**2], (0, level), [0, 0])(level)[0]

    (b, patient), (y, hurried) = best_level(0), best_level(rate)
    table = with_derivatives("V", lambda x: patient(abs(x)) if abs(x) <= b else abs(x))
    table |= with_derivatives("U", lambda x: hurried(abs(x)) if abs(x) <= y else abs(x))
    other = 3.3
    return table | {
        r"\sigma": sigma, "c": c, r"\lambda": rate, "g": lambda x: abs(x), "b": b, "y": y,
        "x": Free((-1.7, 0.9, 2.2, 3.5, 5.3)), "m": duration(b),
        r"\mathbb{E}|X_\tau|": other, r"\mathbb{E}X_\tau^2": other**2,
        r"\mathbb{E}\tau": duration(other), r"\mathrm{d}W": 0.83, r"\mathrm{d}X": sigma * 0.83,
    }  # fmt: skip


def question_6():
    r, m, s, rate, fall, delta, q = 0.02, 0.07, 0.2, 0.1, 0.4, 0.05, (0.1, 0.3)

    def growth(pi, rate=rate):
        """The mean logarithm of a year's return above the bank's, summed over the crashes."""
        crashes = np.arange(30)
        chances = np.exp(-rate) * np.cumprod(np.r_[1, rate / crashes[1:]])
        return m * pi - (s * pi) ** 2 / 2 + chances @ crashes * np.log(1 - fall * pi)

    def worth(x, pi, spent=delta):
        trend = r + growth(pi) - spent
        return integral(lambda t: np.exp(-delta * t) * (np.log(spent * x) + trend * t))

    best, naive = (root(derivative(lambda pi, n=n: growth(pi, n)), 0.1, 2.4) for n in (rate, 0))
    spent = lowest(lambda spent: -worth(1, best, spent), 0.01, 0.2)[0]
    scale, constant = worth(np.e, best) - worth(1, best), worth(1, best)
    problem = hr.ControlProblem(
        goal="max",
        domain=(0, np.inf),
        discount=delta,
        controls=[(0, 2.4), (0.001, 1)],
        drift=lambda x, u: (r + m * u[0] - u[1]) * x,
        volatility=lambda x, u: s * u[0] * x,
        running=lambda x, u: np.log(u[1] * x),
        jumps=hr.Jumps(rate, fall, to=lambda x, u, z: x * (1 - z * u[0])),
    )
    assert_allclose(problem.solve(1e-3, on=(1, 2)).value(1), constant, rtol=3e-3)
    by_regime = np.linalg.solve(
        delta * np.eye(2) - [[-q[0], q[0]], [q[1], -q[1]]],
        [np.log(delta) - 1 + (r + g) / delta for g in (growth(naive, 0), growth(best))],
    )
    return with_derivatives("V", lambda x: scale * np.log(x) + constant) | {
        "r": r, "m": m, "s": s, r"\lambda": rate, "j": fall, r"\delta": delta,
        "x": Free((3.3, 7.1)), r"\pi": Free((0.3, 1.2), (0, 2.4)), "C": Free((0.4,), (0.01, 9)),
        "A": scale, "B": constant, r"B(\pi)": lambda pi: worth(1, pi), "C^*": lambda x: spent * x,
        "g": lambda pi: growth(pi), "g'": lambda pi: derivative(growth)(pi),
        r"\pi^*": best, r"\pi_0": naive, r"\pi_1": naive, r"\pi_2": best,
        r"\ell": root(lambda lost: worth(1 - lost, best) - worth(1, naive), 0, 0.99),
        "q_1": q[0], "q_2": q[1], "B_1": by_regime[0], "B_2": by_regime[1],
        "B_i": by_regime[0], "V_i": lambda x: scale * np.log(x) + by_regime[0],
    }  # fmt: skip
