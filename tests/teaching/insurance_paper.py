"""The true values for each question of the insurance paper, found without its formulas."""

import functools
import itertools
from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose
from scipy import linalg, stats

import hjbrisk as hr
from tests.teaching.formulas import Free, with_derivatives
from tests.teaching.numerics import derivative, integral, lowest, root


def diffusion_ruin(drift, variance):
    """From the scale function."""

    def density(y):
        return np.exp(-2 * drift * y / variance)

    return lambda x: integral(density, x) / integral(density)


def question_1():
    z, rate, c, theta = 2, 5, 12.5, 0.35
    counts = stats.poisson(rate)
    mean, variance = z * counts.mean(), z**2 * counts.var()
    net = c - (1 + theta) * mean / 2

    def adjustment(size, premium):
        """From the law of a year's total."""
        n = np.arange(100)
        return root(lambda s: counts.pmf(n) @ np.exp(s * (size * n - premium)) - 1, 0.01, 1)

    # Pollaczek and Khinchine's series, whose ladder heights are uniform.
    falls, p = np.arange(1, 160), mean / c

    @functools.cache
    def survival(x):
        return (1 - p) * (1 + p**falls @ stats.irwinhall.cdf(x / z, falls)) if x >= 0 else 0

    nu, nu_covered, slope = adjustment(z, c), adjustment(z / 2, net), derivative(survival)
    covered = hr.ruin_probability(claim_rate=rate, claims=[z / 2], premium=net)
    diffusion = diffusion_ruin(c - mean, variance)
    low, high = (root(lambda x, d=d: np.exp(-nu * (x + d)) - 0.01, 0, 99) for d in (z, 0))
    return {
        "z": z, r"\lambda": rate, "c": c, r"\theta": theta, "m": mean, r"\sigma": variance**0.5,
        r"\eta": c / mean - 1, r"\nu": nu, "x": Free((1.3, 3.1)), "x_-": low, "x_+": high,
        "x^*": root(lambda x: survival(x) - 0.99, low, high), r"\psi": lambda x: 1 - survival(x),
        r"\varphi": survival, r"\varphi'": slope,
        r"\mathcal{A}\varphi": lambda x: c * slope(x) + rate * (survival(x - z) - survival(x)),
        r"\psi_D": diffusion, "x_D": root(lambda x: diffusion(x) - 0.01, 0, 99),
        "c_R": net, r"\psi_R": lambda x: covered(x), r"\nu_R": nu_covered,
        "y": root(lambda y: np.exp(-nu_covered * y) - np.exp(-nu * (y + z)), 0, 30),
    }  # fmt: skip


def question_2():
    rate, mu, mu_2, eta, theta, r = 4, 1, 2.25, 0.2, 0.3, 0.04

    def drift(b, x):
        return rate * mu * (1 + eta - (1 + theta) * (1 - b) - b) + r * x

    def volatility(b):
        return b * np.sqrt(rate * mu_2)

    safe = root(lambda x: drift(0, x), 0, 99)

    def power(share):
        """With a share that falls in a line to zero, the distance to safety is lognormal."""
        return 1 + 2 * drift(share, 0) * safe / volatility(share) ** 2

    first, kappa = np.abs(lowest(lambda share: -power(share), 0.4, 1))

    def value(x):
        return (1 - x / safe) ** kappa

    problem = hr.ControlProblem(
        goal="min",
        domain=(0, safe),
        controls=(0, 1),
        drift=lambda u, x: drift(u, x),
        volatility=lambda u: volatility(u),
        lower=hr.Absorb(1),
        upper=hr.Absorb(0),
    )
    assert_allclose(problem.solve().value([1, 5]), [value(1), value(5)], atol=1e-3)
    injections = hr.InjectionsDiffusion(
        claim_rate=rate,
        claim_mean=mu,
        claim_second_moment=mu_2,
        loading=eta,
        reinsurer_loading=theta,
        discount=0,
        interest=r,
    ).solve()

    def worth(x):
        return 0.8 * (1 - x / safe) ** 2

    def cost_of_priority(b, x=6):
        """For exponential claims, though any law will do."""
        return integral(lambda y: (worth(x - y) - (1 + theta) * worth(x)) * np.exp(-y), 0, b)

    dt, dw = 0.37, 0.83
    return with_derivatives("V", value) | {
        r"\lambda": rate, r"\mu": mu, r"\mu_2": mu_2, r"\eta": eta, r"\theta": theta, "r": r,
        "b": Free((0.23, 0.81), (0, 1)), "x": Free((1.3, 7.1)), "X": lambda x: x,
        r"\mathrm{d}t": dt, r"\mathrm{d}W": dw,
        r"\mathrm{d}X": lambda b, x: drift(b, x) * dt + volatility(b) * dw,
        r"\barx": safe, r"\kappa": kappa, "b^*": lambda x: first * (1 - x / safe),
        "U": lambda x: injections.value(x), "U'": lambda x: injections.slope(x),
        "w": worth, "x_1": 6, "y": lowest(cost_of_priority, 0, 6)[0],
        "x_0": root(lambda x: (1 + theta) * worth(x) - 1, 0, safe),
    }  # fmt: skip


def question_3():
    top, delta = 3, 0.1
    drifts = {"K": lambda x: 0.6 + 0.2 * x, "C": lambda x: -0.3 + 0.2 * x}
    variances = {"K": 2, "C": 0.08}

    def rate(control, x, side, h=1):
        return variances[control] / (2 * h**2) + np.maximum(side * drifts[control](x), 0) / h

    def left_over(control, v, h=1):
        x, rises = h * np.arange(1, len(v) - 1), np.diff(v)
        moves = rate(control, x, 1, h) * rises[1:] - rate(control, x, -1, h) * rises[:-1]
        return moves - delta * v[1:-1]

    def cost(policy, h=1):
        """The chain's moves as a dense matrix."""
        matrix = np.eye(len(policy) + 2)
        for n, control in enumerate(policy, 1):
            up, down = (rate(control, n * h, side, h) for side in (1, -1))
            matrix[n, n - 1 : n + 2] = -down, up + down + delta, -up
        return np.linalg.solve(matrix, np.eye(len(matrix))[0])

    def on_a_fine_grid(h):
        policy, older = "K" * (round(top / h) - 1), ""
        while policy != older:
            v = cost(policy, h)
            cedes = left_over("C", v, h) < left_over("K", v, h)
            policy, older = "".join(np.where(cedes, "C", "K")), policy
        return v[round(1 / h)]

    w, v = cost("KK"), np.min([cost(p) for p in itertools.product("KC", repeat=2)], axis=0)
    up, down = np.linalg.solve([[1, -1], [1, 1]], [drifts["C"](1), variances["C"]])
    table = {
        "L": top, r"\delta": delta, "h": 1, "x": Free((0.7, 2.3)), "u": up, "d": down,
        "c": on_a_fine_grid, "v": v, "w": w,
    }  # fmt: skip
    for k in "KC":
        table |= {
            f"a_{k}": drifts[k],
            rf"\sigma_{k}": np.sqrt(variances[k]),
            f"u_{k}": lambda x, k=k: rate(k, x, 1),
            f"d_{k}": lambda x, k=k: rate(k, x, -1),
        }
        for name, n in itertools.product("vw", (1, 2)):
            table[f"F_{k}({name},{n})"] = left_over(k, table[name])[n - 1]
    return table | {f"{name}_{n}": table[name][n] for name in "vw" for n in range(4)}


def question_4():
    rates, hits = np.array([2, 1, 1]), np.array([[1, 0], [0, 1], [1, 1]])
    sizes, eta, delta = np.array([1, 2]), 0.2, 0.2
    rate, costs, by_line = rates.sum(), hits @ sizes, hits * sizes
    c, covariance = (1 + eta) * rates @ costs, by_line.T * rates @ by_line

    def paying_all(delta):
        bonus = integral(lambda t: c * np.exp(-delta * t) * stats.expon.sf(rate * t))
        return lambda x: (x + bonus) * (x >= 0)

    def change(v, x):
        return rates @ (v(x - costs) - v(x)) / rate

    def gain_from_waiting(x, delta=delta):
        v = paying_all(delta)
        return c + rate * change(v, x) - delta * v(x)

    def high(x):
        """The inequality has many solutions, and this one is exact."""
        return (x + c / delta) * (x >= 0)

    v = paying_all(delta)
    least = root(lambda delta: max(gain_from_waiting(x, delta) for x in (1, 2, 3, 4)), 0.2, 1)
    model = hr.MultilineDividends(
        event_rates=rates,
        thinning=hits,
        claims=[[size] for size in sizes],
        loading=eta,
        reinsurer_loading=1,
        discount=delta,
        treaties="none",
    )
    best = model.solve(1e-3)
    assert best.value(3) > v(3) + 0.005
    assert replace(model, discount=1.02 * least).solve(1e-3).barrier == 0
    return {rf"\mathbb{{P}}(R={cost})": n / rate for cost, n in zip(costs, rates, strict=True)} | {
        r"\lambda_1": rates[0], r"\lambda_2": rates[1], r"\lambda_3": rates[2], r"\lambda": rate,
        "z_1": sizes[0], "z_2": sizes[1], r"\eta": eta, r"\delta": delta, "c": c,
        r"\rho": covariance[0, 1] / np.sqrt(np.prod(np.diag(covariance))),
        "x": Free((0.3, 0.9, 1.1, 1.9, 2.1, 2.9, 3.1, 6.3)), "K": v(0),
        "v": v, "v'": derivative(v), "g": lambda x: gain_from_waiting(x),
        r"\mathcal{A}v": lambda x: gain_from_waiting(x) + delta * v(x),
        r"\mathbb{E}[v(x-R)-v(x)]": lambda x: change(v, x),
        "V": high, "V'": derivative(high), r"\mathcal{A}V": lambda x: c + rate * change(high, x),
        "V(0)": best.value(0), "y": root(gain_from_waiting, 3, 20), r"\delta^*": least,
    }  # fmt: skip


def question_5():
    rate, z, c, gamma, horizon = 5, 4, 24, 0.1, 3
    thetas, q = (0.2, 0.6), (0.2, 0.4)
    generator = np.array([[-q[0], q[0]], [q[1], -q[1]]])

    def price(b, theta=thetas[0]):
        return (1 + theta) * rate * (z - b)

    def cost_rate(theta):
        """What a year costs at a fixed priority, in sure money, summed over the count of claims."""
        n = np.arange(100)
        chances = stats.poisson.pmf(n, rate)
        return lambda b: price(b, theta) + np.log(chances @ np.exp(gamma * b * n)) / gamma

    costs = [cost_rate(theta) for theta in thetas]
    priorities, least = np.transpose([lowest(cost, 0, z) for cost in costs])
    g = gamma * (least - c)

    def factor(t, speed=1):
        return linalg.expm((np.diag(g) + speed * generator) * (horizon - t)).sum(axis=1)

    def growth(speed):
        return np.log(factor(-101, speed) / factor(-100, speed))[0]

    def value(regime):
        return lambda t, x: np.exp(-gamma * x) * factor(t)[regime]

    table = with_derivatives(r"\varphi_1", lambda t: factor(t)[0]) | {
        r"\lambda": rate, "z": z, "c": c, r"\gamma": gamma, "T": horizon,
        "t": Free((0.4, 2.1)), "x": Free((-1.3, 2.2)), "b": Free((0.7, 3.1), (0, z)),
        "p_1": lambda b: price(b), r"\Psi_1'": derivative(costs[0]),
        r"\varphi_2": lambda t: factor(t)[1], r"\varphi_i": lambda t: factor(t)[1], "V_i": value(1),
        r"\partial_tV_1": lambda t, x: derivative(lambda s: value(0)(s, x))(t),
        r"\partial_xV_1": lambda t, x: derivative(lambda y: value(0)(t, y))(x),
        r"\rho": growth(1), "w": -growth(1) / gamma, r"w_\infty": -growth(1e5) / gamma,
    }  # fmt: skip
    for i in (0, 1):
        table |= {
            rf"\theta_{i + 1}": thetas[i], f"q_{i + 1}": q[i], f"g_{i + 1}": g[i],
            f"b_{i + 1}^*": priorities[i], rf"\Psi_{i + 1}": costs[i], f"V_{i + 1}": value(i),
        }  # fmt: skip
    return table


def question_6():
    sigma, beta = 5, 0.25

    def drift(b):
        return 2.5 * b - 0.5

    def decay(b, xi, beta):
        """Of the chance of ruin less the fines, when both players hold still."""
        return -np.roots(
            [(sigma * b) ** 2 / 2, drift(b) - sigma * b * xi, -(xi**2) / 2 / beta]
        ).min()

    def reply(b):
        return lowest(lambda xi: decay(b, xi, beta), 0, 1)

    best, nu = np.abs(lowest(lambda b: -reply(b)[1], 0.25, 1))
    xi = reply(best)[0]
    nature = hr.ControlProblem(
        goal="max",
        domain=(0, np.inf),
        controls=(0, 1),
        drift=lambda u: drift(best) - sigma * best * u,
        volatility=sigma * best,
        discount=lambda u: u**2 / (2 * beta),
        lower=hr.Absorb(1),
        upper=hr.Absorb(0),
    )
    assert_allclose(nature.solve(on=(0, 10)).value(5), np.exp(-5 * nu), rtol=1e-3)

    def density(xi, t, w):
        return stats.norm.pdf(w, xi * t, t**0.5) / stats.norm.pdf(w, 0, t**0.5)

    def entropy(xi, t):
        nodes, weights = np.polynomial.hermite_e.hermegauss(5)
        return np.average(np.log(density(xi, t, xi * t + nodes * t**0.5)), weights=weights)

    def fine(xi):
        return entropy(xi, 1) / beta

    def strongest(b):
        return lowest(lambda xi: fine(xi) - sigma * b * xi * nu, 0, 1)[0]

    variance, dt, dw = (sigma * best) ** 2, 0.37, 0.83
    return with_derivatives("V", lambda x: np.exp(-nu * x)) | {
        r"\sigma": sigma, r"\beta": beta, "a": drift, r"\nu": nu, "b^*": best, r"\xi^*": xi,
        "b": Free((0.3, 0.7), (0, 1)), r"\xi": Free((0.43,), (-1, 1)), "x": Free((1.3, 7.1)),
        "t": 1.7, "W_t": 0.6, r"\mathrm{d}t": dt, r"\mathrm{d}W": dw,
        r"\mathrm{d}X": lambda b: drift(b) * dt - sigma * b * dw,
        "M_t": lambda xi, t: density(xi, t, 0.6), r"\mathbb{E}^{\mathbb{Q}}\logM_t": entropy,
        "p": fine, r"\xi(b)": strongest, "x^*": root(lambda x: np.exp(-nu * x) - 0.01, 0, 100),
        r"\psi_{\mathbb{P}}": diffusion_ruin(drift(best), variance),
        r"\psi_{\mathbb{Q}}": diffusion_ruin(drift(best) - sigma * best * xi, variance),
    }  # fmt: skip
