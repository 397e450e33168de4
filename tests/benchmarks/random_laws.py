"""Random claim laws, from a single size to a tail without a variance."""

import numpy as np
from scipy import stats


def log_uniform(rng, low, high, size=None):
    drawn = np.exp(rng.uniform(np.log(low), np.log(high), size))
    return float(drawn) if size is None else drawn


def random_claims(rng):
    scale = log_uniform(rng, 1e-3, 1e6)
    makers = [
        lambda: stats.expon(scale=scale),
        lambda: stats.gamma(log_uniform(rng, 0.3, 20), scale=scale),
        lambda: stats.lognorm(rng.uniform(0.2, 2), scale=scale),
        lambda: stats.weibull_min(rng.uniform(0.4, 3), scale=scale),
        lambda: stats.lomax(rng.uniform(1.2, 5), scale=scale),
        lambda: stats.pareto(rng.uniform(1.2, 5), scale=scale),
        lambda: stats.uniform(scale * rng.uniform(0, 2), scale),
        lambda: scale * rng.lognormal(0, 1, int(log_uniform(rng, 1, 3000))),
    ]
    return makers[rng.integers(len(makers))]()


def random_injection_rates(rng):
    loading = log_uniform(rng, 0.01, 1)
    return {
        "claim_rate": log_uniform(rng, 0.5, 1e4),
        "loading": loading,
        "reinsurer_loading": loading * (1 + log_uniform(rng, 0.001, 5)),
        "discount": 0.0 if rng.random() < 0.15 else log_uniform(rng, 0.005, 0.3),
        "interest": log_uniform(rng, 0.002, 0.15),
    }
