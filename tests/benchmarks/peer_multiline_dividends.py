"""The two-band dividend problem as a Markov decision process for quantecon's DiscreteDP."""

import numpy as np
from quantecon.markov import DiscreteDP

RATE, PREMIUM, DISCOUNT, END = 10, 21.4, 0.1, 13.0


def two_bands(step, warm=False):
    """The grid and the values, by policy iteration on a Markov chain approximation.

    Waiting ends with a step up or a claim, which is split between its two neighbouring grid points
    so that its mean is kept. Paying is a step down that takes no time. Since DiscreteDP discounts
    all moves alike, its factor is set almost to 1 and discounting is a move to the ruined state.
    A `warm` iteration starts from the values at twice the step, which are found in the same way.
    """
    x = np.arange(0, END + step / 2, step)
    count, climb = len(x), PREMIUM / step
    edges = step * np.arange(count + 1)
    tail = np.diff(2 - (2 + edges) * np.exp(-edges)) / step
    mass = -np.diff(tail, prepend=1)
    total = climb + RATE + DISCOUNT
    wait = np.zeros((count, count + 1))
    wait[:, :count] = RATE * np.tril(mass[abs(np.subtract.outer(range(count), range(count)))])
    wait[np.arange(count), np.minimum(np.arange(count) + 1, count - 1)] += climb
    wait[:, count] = total - wait.sum(axis=1)
    wait_reward = np.where(np.arange(count) == count - 1, climb * step / total, 0)
    pay = np.eye(count - 1, count + 1)
    ruined = np.eye(1, count + 1, count)
    problem = DiscreteDP(
        np.concatenate([wait_reward, np.full(count - 1, step), [0]]),
        np.vstack([wait / total, pay, ruined]),
        1 - 1e-12,
        np.concatenate([np.arange(count), np.arange(1, count), [count]]),
        np.concatenate([np.zeros(count, int), np.ones(count - 1, int), [0]]),
    )
    start = np.append(np.interp(x, *two_bands(2 * step, warm)), 0) if warm and step < 0.2 else None
    return x, problem.solve("policy_iteration", start, max_iter=10_000).v[:count]
