"""The plain HJB system in V and V′, on a finite interval, for scipy's solve_bvp."""

import numpy as np
from scipy.integrate import solve_bvp


def solve_plain(model, *, end, rate, levels, tol, nodes):
    """Start from levels × exp(−rate x)/rate, and impose V′ = −rate V at `end`."""
    size = len(model.reinsurer_loadings)
    theta = np.array(model.reinsurer_loadings)[:, None]
    claims, variance = (model.claim_rate * m for m in (model.claim_mean, model.claim_second_moment))
    killing = model.discount * np.eye(size) - model.generator

    def slopes(x, y):
        value, slope = y[:size], y[size:]
        running = killing @ value
        # The first-order condition and the equation give the retention without V″.
        best = 2 * (theta - model.loading + running / (claims * slope)) / theta
        b = np.clip(best, 1e-3, 1)
        drift = claims * (theta * b - theta + model.loading)
        return np.vstack([slope, 2 * (running - drift * slope) / (variance * b**2)])

    def boundary(left, right):
        return np.concatenate([left[size:] + 1, right[size:] + rate * right[:size]])

    x = end * np.linspace(0, 1, nodes) ** 2
    guess = np.outer(np.append(levels / rate, -levels), np.exp(-rate * x))
    return solve_bvp(slopes, boundary, x, guess, tol=tol, max_nodes=20_000)
