"""Families of control problems with known values, drawn on very different scales.

`money` and `year` are the units of the state and of time. Nothing here uses the solver's numerics.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, stats

import hjbrisk as hr
from tests.benchmarks.random_laws import log_uniform
from tests.solver.classics import DIVIDENDS, HALF_LINE, LINE, PAY, RUIN


class Known(NamedTuple):
    problem: hr.ControlProblem
    on: tuple[float, float]
    value: Callable

    def solve(self, tol=1e-4):
        return self.problem.solve(tol, on=self.on)

    def true_error(self, solution):
        x = np.linspace(*self.on, 101)
        exact = self.value(x)
        return float(abs(solution.value(x) - exact).max() / abs(exact).max())


def draw(family, rng):
    return family(rng, log_uniform(rng, 1e-3, 1e6), log_uniform(rng, 0.02, 400))


def _roots(drift, volatility, discount):
    """The positive and the negative exponent that solve the linear equation."""
    far = -(drift + np.copysign(np.sqrt(drift**2 + 2 * discount * volatility**2), drift))
    return sorted([far / volatility**2, -2 * discount / far], reverse=True)


def _surplus(rng, money, year):
    drift, discount = money / year, log_uniform(rng, 0.005, 0.5) / year
    return drift, log_uniform(rng, 0.2, 10) * money / np.sqrt(year), discount


def _around(rng, level):
    return level * rng.choice([0, rng.uniform(0.01, 0.5)]), level * rng.uniform(0.7, 4)


def regulator(rng, money, year, horizon=np.inf):
    a, b = rng.uniform(-1, 1) / year, log_uniform(rng, 0.1, 10) * rng.choice([-1, 1])
    sigma = rng.choice([0, 1, 1, 1]) * log_uniform(rng, 0.05, 2) * money / np.sqrt(year)
    r, centre = (b * year) ** 2 * log_uniform(rng, 0.1, 10), rng.uniform(-3, 3) * money
    delta, g = log_uniform(rng, 0.02, 1) / year, rng.uniform(0, 3) * year
    ending = {"horizon": horizon, "terminal": lambda x: g * (x - centre) ** 2}
    if np.isinf(horizon):
        p, ending = max(np.roots([b**2 / r, delta - 2 * a, -1])), {}
        constant = sigma**2 * p / delta
    else:

        def riccati(_, y):
            return [1 + (2 * a - delta) * y[0] - (b * y[0]) ** 2 / r, y[0] - delta * y[1]]

        p, noise = integrate.solve_ivp(riccati, (0, horizon), [g, 0], rtol=1e-11, atol=1e-16).y.T[
            -1
        ]
        constant = sigma**2 * noise
    problem = hr.ControlProblem(
        goal="min",
        domain=LINE,
        controls=LINE,
        discount=delta,
        drift=lambda x, u: a * (x - centre) + b * u,
        volatility=sigma,
        running=lambda x, u: (x - centre) ** 2 + r * u**2,
        **ending,
    )
    on = centre + money * rng.uniform(-3, 0.5), centre + money * rng.uniform(1, 3)
    return Known(problem, on, lambda x: p * (x - centre) ** 2 + constant)


def regulator_with_a_horizon(rng, money, year):
    return regulator(rng, money, year, log_uniform(rng, 0.2, 4) * year)


def merton(rng, money, year):
    gamma = rng.choice([rng.uniform(0.3, 0.85), rng.uniform(1.3, 6)])
    r, sigma = rng.uniform(0, 0.05) / year, rng.uniform(0.1, 0.4) / np.sqrt(year)
    excess = rng.uniform(0.05, 0.4) * sigma / np.sqrt(year)
    growth = (1 - gamma) * (r + excess**2 / (2 * gamma * sigma**2))
    delta = max(1.5 * growth, 0) + rng.uniform(0.03, 0.15) / year
    problem = hr.ControlProblem(
        goal="max",
        domain=HALF_LINE,
        discount=delta,
        controls=[LINE, HALF_LINE],
        drift=lambda x, u: (r + excess * u[0]) * x - u[1],
        volatility=lambda x, u: sigma * u[0] * x,
        running=lambda u: u[1] ** (1 - gamma) / (1 - gamma),
    )
    factor = ((delta - growth) / gamma) ** -gamma / (1 - gamma)
    return Known(problem, (money, rng.uniform(2, 10) * money), lambda x: factor * x ** (1 - gamma))


def perpetual_put(rng, money, year):
    r, sigma = log_uniform(rng, 0.01, 0.2) / year, log_uniform(rng, 0.05, 0.8) / np.sqrt(year)
    growth = r - rng.uniform(0, 0.1) / year
    power = _roots(growth - sigma**2 / 2, sigma, r)[1]
    level = money * power / (power - 1)
    problem = hr.ControlProblem(
        goal="max",
        domain=HALF_LINE,
        discount=r,
        drift=lambda x: growth * x,
        volatility=lambda x: sigma * x,
        stop=lambda x: np.maximum(money - x, 0),
    )

    def value(x):
        return np.where(x < level, money - x, (money - level) * np.maximum(x / level, 1) ** power)

    return Known(problem, (level * rng.uniform(0.3, 1.1), money * rng.uniform(1.2, 3)), value)


def european_put_with_jumps(rng, money, year):
    """Merton's formula: a Poisson mixture of Black and Scholes's."""
    horizon, r = log_uniform(rng, 0.1, 3) * year, rng.uniform(0, 0.1) / year
    sigma, rate = rng.uniform(0.1, 0.5) / np.sqrt(year), rng.choice([0, 0, 0.5]) / year
    mean, spread = rng.uniform(-0.3, 0.1), rng.uniform(0.05, 0.3)
    jumps = hr.Jumps(rate, stats.norm(mean, spread), to=lambda x, z: x * np.exp(z))
    problem = hr.ControlProblem(
        goal="max",
        domain=HALF_LINE,
        discount=r,
        horizon=horizon,
        drift=lambda x: r * x,
        volatility=lambda x: sigma * x,
        terminal=lambda x: np.maximum(money - x, 0),
        jumps=jumps if rate else None,
    )

    def value(x):
        n = np.arange(40)[:, None]
        width = np.sqrt(sigma**2 * horizon + n * spread**2)
        middle = np.log(x / money) + (r - sigma**2 / 2) * horizon + n * mean
        below = stats.norm.cdf(-middle / width)
        puts = below - np.exp(middle + width**2 / 2) * stats.norm.cdf(-middle / width - width)
        return money * np.exp(-r * horizon) * (stats.poisson.pmf(n, rate * horizon) * puts).sum(0)

    return Known(problem, (money * rng.uniform(0.5, 0.95), money * rng.uniform(1.05, 1.5)), value)


def _up_to(barrier, shape, slope):
    """A value that has the given shape below the barrier, and slope 1 from there."""
    return lambda x: shape(np.minimum(x, barrier)) / slope(barrier) + np.maximum(x - barrier, 0)


def _two_exponentials(up, down, weight=1.0):
    return (
        lambda x: np.exp(up * x) - weight * np.exp(down * x),
        lambda x: up * np.exp(up * x) - weight * down * np.exp(down * x),
    )


def _brownian(mu, sigma, delta, **more):
    usual = DIVIDENDS | {"discount": delta, "drift": mu, "volatility": sigma, "pushes": PAY}
    return hr.ControlProblem(**usual | more)


def brownian_dividends(rng, money, year):
    up, down = _roots(*(surplus := _surplus(rng, money, year)))
    barrier = 2 * np.log(-down / up) / (up - down)
    value = _up_to(barrier, *_two_exponentials(up, down))
    return Known(_brownian(*surplus), _around(rng, barrier), value)


def exponential_claims(rng, money, year):
    rate, delta = log_uniform(rng, 0.5, 2_000) / year, log_uniform(rng, 0.02, 0.3) / year
    c = rate * money * (1 + log_uniform(rng, 0.05, 1.5))
    down, up = np.sort(np.roots([c, c / money - rate - delta, -delta / money]))
    weight = (1 + down * money) / (1 + up * money)
    barrier = max(np.log(weight * down**2 / up**2) / (up - down), 0)
    problem = _brownian(c, 0, delta, jumps=hr.Jumps(rate, stats.expon(scale=money)))
    value = _up_to(barrier, *_two_exponentials(up, down, weight))
    return Known(problem, _around(rng, barrier + money), value)


def dividends_and_reinsurance(rng, money, year):
    mu, sigma, delta = _surplus(rng, money, year)
    (up, down), power = _roots(mu, sigma, delta), delta / (delta + mu**2 / (2 * sigma**2))
    full = (1 - power) * sigma**2 / mu
    weight = (power / full - up) / (power / full - down)
    above, slope = _two_exponentials(up, down, weight)
    barrier = full + np.log(weight * down**2 / up**2) / (up - down)

    def shape(x):
        return np.where(x < full, above(0) * (x / full) ** power, above(np.maximum(x - full, 0)))

    motion = {"drift": lambda u: mu * u, "volatility": lambda u: sigma * u, "controls": (0, 1)}
    on = barrier * log_uniform(rng, 0.01, 0.5), barrier * rng.uniform(0.7, 4)
    value = _up_to(barrier, shape, lambda x: slope(x - full))
    return Known(_brownian(mu, sigma, delta, **motion), on, value)


def bounded_rate(rng, money, year):
    mu, sigma, delta = _surplus(rng, money, year)
    most = mu * log_uniform(rng, 0.2, 10)
    (up, down), decay = _roots(mu, sigma, delta), _roots(mu - most, sigma, delta)[1]
    at_level = max(most / delta + 1 / decay, 0)
    level = np.log((1 - at_level * down) / (1 - at_level * up)) / (up - down)
    below = _up_to(level, *_two_exponentials(up, down))

    def value(x):
        above = most / delta + (at_level - most / delta) * np.exp(decay * np.maximum(x - level, 0))
        return np.where(x < level, below(x), above)

    controls = (0, most) if rng.random() < 0.5 else {0, most}
    paying = {"drift": lambda u: mu - u, "running": lambda u: u, "controls": controls}
    problem = _brownian(mu, sigma, delta, pushes=None, **paying)
    return Known(problem, _around(rng, level - 1 / decay), value)


def fixed_cost(rng, money, year):
    up, down = _roots(*(surplus := _surplus(rng, money, year)))
    (shape, slope), barrier = _two_exponentials(up, down), 2 * np.log(-down / up) / (up - down)
    cost = barrier * log_uniform(rng, 0.003, 1)

    def root(function, low, high):
        return optimize.brentq(function, low, high, xtol=1e-14 * barrier)

    def gain(trigger):
        """What a payment from `trigger` adds, if the value's slope is 1 there."""
        k = slope(trigger)
        target = 0 if k >= slope(0) else root(lambda x: slope(x) - k, 0, barrier)
        return trigger - target - cost - (shape(trigger) - shape(target)) / k

    trigger = root(gain, 1.0001 * barrier, barrier + cost + 50 / up)
    problem = _brownian(*surplus, pushes=hr.Push("down", 1, -cost))
    return Known(problem, _around(rng, trigger), _up_to(trigger, shape, slope))


def forced_injections(rng, money, year):
    up, down = _roots(*(surplus := _surplus(rng, money, year)))
    price = 1 + log_uniform(rng, 0.02, 10)
    shape, slope = _two_exponentials(up, down, (up / down) ** 2)
    far = np.log(price * (up - down) / up) / -down
    barrier = optimize.brentq(lambda b: slope(-b) / slope(0) - price, 0, far, xtol=1e-14 * far)
    value = _up_to(barrier, lambda x: shape(x - barrier), lambda x: slope(x - barrier))
    return Known(_brownian(*surplus, lower=hr.Reflect(-price)), _around(rng, barrier), value)


def ruin_and_reinsurance(rng, money, year):
    m, sigma, _ = _surplus(rng, money, year)
    eta = log_uniform(rng, 0.02, 1)
    theta = eta * (1 + log_uniform(rng, 0.02, 3))
    kept = min(2 * (1 - eta / theta), 1)
    decay = 2 * m * (kept * theta - theta + eta) / (kept * sigma) ** 2
    problem = hr.ControlProblem(
        **RUIN,
        controls=(0, 1),
        drift=lambda u: m * (u * theta - theta + eta),
        volatility=lambda u: sigma * u,
    )
    return Known(problem, _around(rng, 2 / decay), lambda x: np.exp(-decay * x))


def ruin_and_investment(rng, money, year):
    alpha, beta = rng.uniform(-0.3, 1) * money / year, rng.uniform(0.3, 3) * money / np.sqrt(year)
    mu, sigma = rng.uniform(0.02, 0.1) / year, rng.uniform(0.1, 0.4) / np.sqrt(year)
    corr = rng.uniform(-0.8, 0.8)
    terms = [
        beta**2 * (1 - corr**2) / 2,
        corr * beta * mu / sigma - alpha,
        -((mu / sigma) ** 2) / 2,
    ]
    decay = max(np.roots(terms))
    problem = hr.ControlProblem(
        **RUIN,
        controls=LINE,
        drift=lambda u: alpha + mu * u,
        volatility=lambda u: np.sqrt((sigma * u) ** 2 + 2 * corr * sigma * beta * u + beta**2),
    )
    return Known(problem, _around(rng, 2 / decay), lambda x: np.exp(-decay * x))


def mean_and_variance(rng, money, year):
    """Investing towards a target. With no interest and no discount, the state can stand still."""
    sigma, horizon = rng.uniform(0.1, 0.4) / np.sqrt(year), log_uniform(rng, 0.2, 10) * year
    sharpe, r = rng.uniform(0.1, 0.5) / np.sqrt(year), rng.choice([0, rng.uniform(0, 0.05)]) / year
    problem = hr.ControlProblem(
        goal="min",
        domain=LINE,
        controls=LINE,
        horizon=horizon,
        drift=lambda x, u: r * x + sharpe * sigma * u,
        volatility=lambda u: sigma * u,
        terminal=lambda x: (x - money) ** 2,
    )

    def value(x):
        return (x * np.exp(r * horizon) - money) ** 2 * np.exp(-(sharpe**2) * horizon)

    return Known(problem, (0, money * rng.uniform(0.5, 2)), value)


def ruin_with_gamma_claims(rng, money, year):
    """With a small loading, the surplus is measured in hundreds of claims."""
    rate, loading = log_uniform(rng, 1, 1e4) / year, log_uniform(rng, 0.002, 1)
    c = 2 * (1 + loading)
    slow, fast = np.sort(np.roots([c, 1 - 2 * c, c - 2]))
    at_zero = 1 / (1 + loading)
    weight = ((1 - at_zero) / c - slow * at_zero) / (fast - slow)
    jumps = hr.Jumps(rate, stats.gamma(2, scale=money))

    def value(x):
        return (at_zero - weight) * np.exp(-slow * x / money) + weight * np.exp(-fast * x / money)

    problem = hr.ControlProblem(**RUIN, drift=c * rate * money, jumps=jumps)
    return Known(problem, _around(rng, money / slow), value)


def ruin_before_a_horizon(rng, money, year):
    """Exponential claims, for which the probability is an integral over half a circle."""
    claims, loading = log_uniform(rng, 0.5, 300), log_uniform(rng, 0.03, 1)
    load, time = 1 / (1 + loading), claims * (1 + loading)
    root = np.sqrt(load)

    def value(x):
        def later(angle):
            size = (2 * time + x / money) * root * np.cos(angle) - (1 + load) * time - x / money
            phase = x / money * root * np.sin(angle)
            wave = np.cos(phase) - np.cos(phase + 2 * angle)
            return np.exp(size) * wave / (1 + load - 2 * root * np.cos(angle))

        after = integrate.quad_vec(later, 0, np.pi, epsabs=1e-11)[0] / np.pi
        return load * (np.exp((load - 1) * x / money) - after)

    problem = hr.ControlProblem(
        **RUIN,
        horizon=year,
        drift=time * money / year,
        jumps=hr.Jumps(claims / year, stats.expon(scale=money)),
    )
    return Known(problem, _around(rng, money * (1 + min(np.sqrt(claims), 1 / loading))), value)


def manufactured(rng, money, year):
    """A chosen value, with the reward that makes it optimal.

    The coefficients jump in x and in t, there may be regimes, and the control has several hills.
    """
    count, sign, low = rng.integers(1, 4), rng.choice([-1, 1]), rng.uniform(-2, 1) * money
    horizon = rng.choice([np.inf, np.inf, rng.uniform(0.3, 2)])
    waves, phases = rng.uniform(1, 8, count), rng.uniform(0, 6, count)
    rates = rng.uniform(0, 2, (count, count))
    rates -= np.diag(rates.sum(axis=1))
    cut, date, hills = rng.uniform(0.2, 0.8), rng.uniform(0.05, 0.25), rng.uniform(3, 20)
    pull, noise, delta = rng.uniform(-2, 2), log_uniform(rng, 0.1, 1), log_uniform(rng, 0.05, 2)
    ageing = 0.0 if np.isinf(horizon) else rng.uniform(-1, 1)

    def value(x, t=0.0, regime=0, order=0):
        angle = waves[regime] * (x - low) / money + phases[regime] + order * np.pi / 2
        return np.exp(ageing * t / year) * waves[regime] ** order * np.sin(angle)

    def drift(x, u, t=0.0):
        return (
            (pull * np.where(t < date * year, 1, -1) + u * (x > low + cut * money)) * money / year
        )

    def volatility(u):
        return noise * (1 + u) * money / np.sqrt(year)

    def running(x, u, t=0.0, regime=0):
        motion = drift(x, u, t) / money * value(x, t, regime, 1)
        motion += (volatility(u) / money) ** 2 / 2 * value(x, t, regime, 2)
        rest = (delta - ageing) * value(x, t, regime)
        rest -= sum(rates[regime, other] * value(x, t, other) for other in range(count))
        miss = u - 0.2 - 0.6 * (x - low) / money
        return (rest - sign * (1 - np.cos(hills * miss) + miss**2)) / year - motion

    problem = hr.ControlProblem(
        goal="max" if sign > 0 else "min",
        domain=(low, low + money),
        controls=(0, 1),
        discount=delta / year,
        generator=rates / year,
        drift=drift,
        volatility=volatility,
        running=running,
        lower=hr.Absorb(value),
        upper=hr.Absorb(value),
        **({} if np.isinf(horizon) else {"horizon": horizon * year, "terminal": value}),
    )
    return Known(
        problem, problem.domain, lambda x: np.array([value(x, 0, i) for i in range(count)])
    )


FAMILIES = [
    regulator,
    regulator_with_a_horizon,
    merton,
    perpetual_put,
    european_put_with_jumps,
    brownian_dividends,
    exponential_claims,
    dividends_and_reinsurance,
    bounded_rate,
    fixed_cost,
    forced_injections,
    ruin_and_reinsurance,
    ruin_and_investment,
    mean_and_variance,
    ruin_with_gamma_claims,
    manufactured,
    ruin_before_a_horizon,
]
