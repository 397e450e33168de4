"""The textbook scheme for classical injections: upwind differences, dense policy iteration."""

import numpy as np
from scipy import linalg, signal


def upwind_values(model, limited_mean, steps, controls=50):
    """V on an even grid up to the safe level, for a proportional treaty and claims of mean 1."""
    x = np.linspace(0, model.safe_level, steps + 1)
    h, rate = x[1], model.claim_rate
    shares = np.linspace(0, 1, controls + 1)[1:, None]
    below = shares * limited_mean(np.append(x, x[-1] + h) / shares)
    # A claim is shared between its two nearest grid points, so that its mean is exact.
    beyond = np.diff(below) / h
    jumps = -np.diff(beyond, prepend=1.0)
    cost = rate * (shares - below[:, :-1])
    drift = rate * (1 + model.reinsurer_loading) * shares + model.interest * (x - x[-1])
    up, down = np.maximum(drift, 0) / h, np.maximum(-drift, 0) / h
    index = np.arange(steps + 1)
    policy, previous = np.full(steps + 1, controls - 1), np.inf
    while True:
        matrix = np.zeros((steps + 1, steps + 1))
        for i in index[:-1]:
            k = policy[i]
            matrix[i, : i + 1] = rate * jumps[k, i::-1]
            matrix[i, 0] += rate * beyond[k, i]
            matrix[i, i + 1] += up[k, i]
            matrix[i, max(i - 1, 0)] += down[k, i]
            matrix[i, i] -= rate + model.discount + up[k, i] + down[k, i]
        matrix[-1, -1] = 1
        paid = np.append(cost[policy, index][:-1], 0)
        values = linalg.solve(matrix.T, -paid, transposed=True, overwrite_a=True, assume_a="gen")
        if abs(values - previous).max() < 1e-5 * values[0]:
            return x, values
        landed = signal.fftconvolve(jumps, values[None], axes=1)[:, : steps + 1]
        slopes = np.diff(values, prepend=values[0] + h, append=0)
        moves = up * slopes[1:] - down * slopes[:-1]
        policy = (cost + rate * (landed + beyond * values[0]) + moves).argmin(axis=0)
        policy[0], previous = controls - 1, values
