"""A second method for undiscounted proportional injections, sharing no code with the solver."""

import numpy as np
from scipy.optimize import minimize_scalar


def undiscounted_values(limited_mean, loading, reinsurer_loading, interest, steps):
    """V on a mesh that crowds towards the safe level, for λ = μ = 1, by marching −V′."""
    safe = (reinsurer_loading - loading) / interest
    x = safe * (1 - np.linspace(1, 0, steps + 1) ** 2)
    worth = np.zeros(steps + 1)
    worth[0] = 1 / (1 + loading)

    def candidate(log_share, n):
        share = np.exp(log_share)
        below = share * limited_mean((x[n] - x[: n + 1]) / share)
        layers = -np.diff(below)
        known = layers @ (worth[:n] + worth[1 : n + 1]) / 2 + share - below[0]
        drift = (1 + reinsurer_loading) * share - interest * (safe - x[n]) - layers[-1] / 2
        return known / drift if drift > 0 else 1e9 * (1 - log_share)

    for n in range(1, steps):
        inner = minimize_scalar(candidate, bounds=(-25, 0), args=(n,), options={"xatol": 1e-7})
        worth[n] = min(inner.fun, candidate(0.0, n))
    areas = np.diff(x) * (worth[1:] + worth[:-1]) / 2
    return x, np.append(np.cumsum(areas[::-1])[::-1], 0)
