"""Random two-line insurers, and a second solver in extended precision that shares no code."""

import numpy as np
from numpy.polynomial import legendre

import hjbrisk as hr
from tests.benchmarks.random_laws import log_uniform

RANGES = (
    "Each line has 0.1 to 10,000 claims a year, a mean claim of 0.1 to 10 times a common unit of "
    "0.001 to 1,000,000, a second moment of 1 to 100 squared means, and a loading of 0.01 to 1. "
    "The discount rate is 0.005 to 0.5. Each ambiguity aversion is zero in one case of five, and "
    "otherwise 0.001 to 100. All these are log-uniform. The correlation is uniform on (−1, 1), "
    "and within 0.1 to 0.00001 of ±1 in one case of five. One case in ten has nearly equal lines, "
    "and one in ten lies within 10% to 0.00001% of paying everything out at once."
)

_INNER = legendre.Legendre.basis(7).deriv().roots().real
NODES = np.concatenate([[-1], _INNER, [1]])
WEIGHTS = 2 / (56 * legendre.Legendre.basis(7)(NODES) ** 2)


def draw(rng):
    rates, means = (
        log_uniform(rng, 0.1, 1e4, 2),
        log_uniform(rng, 1e-3, 1e6) * log_uniform(rng, 0.1, 10, 2),
    )
    drifts = log_uniform(rng, 0.01, 1, 2) * rates * means
    volatilities = np.sqrt(rates * log_uniform(rng, 1, 100, 2)) * means
    ambiguity = log_uniform(rng, 1e-3, 100, 2) * (rng.random(2) > 0.2)
    correlation, discount = rng.uniform(-1, 1), log_uniform(rng, 0.005, 0.5)
    if rng.random() < 0.2:
        correlation = np.sign(correlation) * (1 - log_uniform(rng, 1e-5, 0.1))
    special = rng.random()
    if special < 0.1:
        for pair in (drifts, volatilities, ambiguity):
            pair[1] = pair[0] * (1 + log_uniform(rng, 1e-12, 0.01))
    elif special < 0.2:
        ambiguity = log_uniform(rng, 1e-3, 100, 2)
        critical = ((drifts / volatilities) ** 2 / (2 * ambiguity)).sum()
        ambiguity *= critical / discount * (1 - log_uniform(rng, 1e-7, 0.1))
    weight = rng.uniform(0.05, 0.95)
    return hr.RobustDividends(
        drifts=drifts,
        volatilities=volatilities,
        correlation=correlation,
        ambiguity=ambiguity,
        discount=discount,
        weights=(weight, 1 - weight),
    )


def curvature(model, worth):
    """Dinkelbach's iteration: choose the best retentions for k, then solve for k. Zero if none."""
    drifts, sigmas, betas = map(np.longdouble, (model.drifts, model.volatilities, model.ambiguity))
    (s_1, s_2), rho = drifts / sigmas, np.longdouble(model.correlation)
    result, moving = np.zeros_like(worth), np.ones(worth.shape, dtype=bool)
    for _ in range(200):
        caps, k = sigmas[:, None] / worth[moving], result[moving]
        a, b, c = k + betas[0], rho * k, k + betas[1]
        with np.errstate(all="ignore"):
            tried = [np.array([c * s_1 - b * s_2, a * s_2 - b * s_1]) / (a * c - b * b)]
            for p, q in (0 * caps, caps):
                tried += [(p, (s_2 - b * p) / c), ((s_1 - b * q) / a, q)]
            p, q = np.fmin(np.fmax(tried, 0), caps).swapaxes(0, 1)
            gain = 2 * (s_1 * p + s_2 * q - model.discount) - betas[0] * p * p - betas[1] * q * q
            ratios = gain / ((p + rho * q) ** 2 + (1 - rho * rho) * q * q)
        result[moving] = better = np.fmax(k, np.fmax.reduce(ratios))
        moving[moving.copy()] = better - k > 1e-15 * better
        if not moving.any():
            return result
    raise hr.ConvergenceError("Dinkelbach's iteration did not settle")


def integrals(model, edges):
    """The growth of the reserve and of log V between edges, by adaptive Lobatto rules."""

    def rule(left, width):
        worth = left[:, None] + width[:, None] * (NODES + 1) / 2
        slope = 1 / (1 + curvature(model, worth))
        return np.stack([slope @ WEIGHTS, slope / worth @ WEIGHTS]) * width / 2

    left, width, owner = edges[:-1], np.diff(edges), np.arange(edges.size - 1)
    whole = rule(left, width)
    total = np.zeros_like(whole)
    for _ in range(60):
        halves = np.split(rule(np.append(left, left + width / 2), np.tile(width / 2, 2)), 2, axis=1)
        done = np.abs(sum(halves) - whole)[1] < 1e-15
        np.add.at(total.T, owner[done], sum(halves).T[done])
        if done.all():
            return total
        left, width, owner = left[~done], width[~done] / 2, np.tile(owner[~done], 2)
        left, width = np.append(left, left + width), np.tile(width, 2)
        whole = np.hstack([half[:, ~done] for half in halves])
    raise hr.ConvergenceError("the quadrature did not settle")


def true_error(model, solution):
    """The largest relative error in the value, from near zero to beyond the barrier."""
    weight, largest = max(model.weights), np.longdouble(sum(model.drifts)) / model.discount
    low, high = 1e-15 * largest, largest
    if not curvature(model, np.array([low]))[0] > 0:
        return float(abs(solution.value(1.0) / weight - 1))
    for _ in range(14):
        worth = low * (high / low) ** np.linspace(0, 1, 33, dtype=np.longdouble)
        last = np.flatnonzero(curvature(model, worth[:-1]) > 0)[-1]
        low, high = worth[last], worth[last + 1]
    shares = np.concatenate([np.geomspace(1e-12, 0.05, 23), 1 - np.geomspace(0.9, 1e-9, 30), [1]])
    worth = high * shares
    reserve, log_value = np.cumsum(np.pad(integrals(model, worth), [(0, 0), (1, 0)]), axis=1)
    x = reserve + worth[0] / (1 + curvature(model, worth[:1]))
    value = high * np.exp(log_value - log_value[-1])
    x, value = np.append(x, 2 * x[-1]), np.append(value, high + x[-1])
    return float(np.abs(solution.value(x.astype(float)) / (weight * value) - 1).max())
