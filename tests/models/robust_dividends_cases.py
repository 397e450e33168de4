"""The paper's insurers, and checks that use nothing but the public functions."""

from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp

import hjbrisk as hr

BASE = hr.RobustDividends(
    drifts=(4, 2),
    volatilities=(1.5, 1),
    correlation=0.6,
    ambiguity=(1, 1),
    discount=0.5,
    weights=(0.3, 0.7),
)
SYMMETRIC = replace(BASE, drifts=(2, 2), volatilities=(1, 1))
CASES = {
    "base": BASE,
    "neutral": replace(BASE, ambiguity=(0, 0)),
    "one line trusted": replace(BASE, ambiguity=(0, 3)),
    "hedging lines": replace(BASE, correlation=-0.7, ambiguity=(0.5, 6)),
    "second line starts ceded": replace(BASE, correlation=0.9, ambiguity=(0.2, 0.2)),
    "first line starts ceded": replace(BASE, drifts=(1, 3), ambiguity=(0, 0)),
    "a line is never fully kept": replace(BASE, ambiguity=(30, 5)),
    "large portfolio": replace(BASE, drifts=(72, 52), volatilities=(66, 69), discount=0.04),
}


def covariance(model):
    rho = model.correlation
    return np.outer(model.volatilities, model.volatilities) * [[1, rho], [rho, 1]]


def brute_force(model, value, slope, bend):
    """The Hamiltonian's maximum and maximiser, by zooming in on a grid over the square."""
    doubt = np.diag(np.multiply(model.ambiguity, np.square(model.volatilities)))
    matrix = covariance(model) * bend - doubt * slope**2 / value
    best, offsets = np.full(2, 0.5), np.mgrid[-1:1:41j, -1:1:41j].reshape(2, -1)
    for radius in 0.5 ** np.arange(1, 25):
        b = np.clip(best[:, None] + radius * offsets, 0, 1)
        gain = slope * (model.drifts @ b) + (b * (matrix @ b)).sum(axis=0) / 2
        best = b[:, gain.argmax()]
    return gain.max() - model.discount * value, best


def derivatives(function, x, radius):
    """A function and two derivatives, from a polynomial through its nearby values."""
    fit = np.polynomial.Chebyshev.interpolate(function, 10, [x - radius, x + radius])
    return fit(x), fit.deriv()(x), fit.deriv(2)(x)


def worst_case_value(model, retention, barrier, x):
    """The value of a given strategy against nature's best reply, from its own equation."""
    doubt = np.multiply(model.ambiguity, np.square(model.volatilities))

    def motion(log_reserve, state):
        reserve, ratio = np.exp(log_reserve), state[0]  # the ratio is V / (x V')
        u = retention(reserve) / reserve
        gain = 2 * ratio * (model.drifts @ u - model.discount * ratio) - doubt @ u**2
        return [1 + gain / (u @ covariance(model) @ u) - ratio, 1 / ratio]

    def worthless(log_reserve, state):
        return state[0] - 1e-3

    # Near zero the ratio rests at the stable root of a quadratic, if there is one.
    span = np.log([1e-6 * barrier, barrier])
    u = retention(1e-6 * barrier) / (1e-6 * barrier)
    variance = u @ covariance(model) @ u
    roots = np.roots(
        [2 * model.discount, variance - 2 * (model.drifts @ u), doubt @ u**2 - variance]
    )
    if np.iscomplex(roots).any() or roots.max() <= 0:
        return 0.0
    worthless.terminal = True
    options = {"t_eval": np.log([x, barrier]), "events": worthless, "rtol": 1e-10, "atol": 1e-12}
    path = solve_ivp(motion, span, [roots.max(), 0], "LSODA", **options)
    if path.status == 1:
        return 0.0
    (_, ratio), (log_start, log_end) = path.y
    return max(model.weights) * barrier * ratio * np.exp(log_start - log_end)
