"""Random claim laws of every kind, from a single size to a tail without a variance."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

import hjbrisk as hr


def log_uniform(rng, low, high, size=None):
    drawn = np.exp(rng.uniform(np.log(low), np.log(high), size))
    return float(drawn) if size is None else drawn


class GammaByDensity(stats.rv_continuous):
    def _pdf(self, x, shape):
        return x ** (shape - 1) * np.exp(-x) / special.gamma(shape)


class LomaxByDensity(stats.rv_continuous):
    def _pdf(self, x, shape):
        return shape / (1 + x) ** (shape + 1)


class WeibullByCdf(stats.rv_continuous):
    def _cdf(self, x, shape):
        return 1 - np.exp(-(x**shape))


class GeometricByPmf(stats.rv_discrete):
    def _pmf(self, k, p):
        return p * (1 - p) ** k


def random_claims(rng, scale=None):
    """A `claims` argument of any kind. Ask `claim_law` for its moments, not the object itself."""
    scale = scale or log_uniform(rng, 1e-3, 1e6)

    def losses(fewest=1):
        return scale * rng.lognormal(0, 1, int(log_uniform(rng, fewest, 3000)))

    def lognormal():
        return stats.exp(stats.Normal(mu=np.log(scale), sigma=rng.uniform(0.2, 1.5)))

    def gamma():
        return scale * _gamma()(a=log_uniform(rng, 0.3, 20))

    def mixture():
        share = log_uniform(rng, 0.001, 0.5)
        large = log_uniform(rng, 1, 100) * lognormal()
        return stats.Mixture([gamma(), large], weights=[1 - share, share])

    def with_nil():
        some = losses()
        return np.append(some, np.zeros(int(len(some) * log_uniform(rng, 0.1, 20)) + 1))

    def spliced():
        some = losses(50)
        threshold = np.quantile(some, rng.uniform(0.5, 0.95))
        return hr.spliced(some, threshold, shape=rng.uniform(-0.3, 0.8))

    makers = [
        lambda: stats.expon(scale=scale),
        lambda: stats.gamma(log_uniform(rng, 0.3, 20), scale=scale),
        lambda: stats.lognorm(rng.uniform(0.2, 2), scale=scale),
        lambda: stats.weibull_min(rng.uniform(0.4, 3), scale=scale),
        lambda: stats.lomax(rng.uniform(1.2, 5), scale=scale),
        lambda: stats.pareto(rng.uniform(1.2, 5), scale=scale),
        lambda: stats.uniform(scale * rng.uniform(0, 2), scale),
        lambda: stats.invweibull(rng.uniform(1.2, 5), scale=scale),
        losses,
        with_nil,
        spliced,
        lambda: pd.Series(losses(), dtype="Float64"),
        lambda: np.ma.masked_greater(np.append(losses(), 1e9 * scale), 1e8 * scale),
        lognormal,
        gamma,
        mixture,
        lambda: stats.truncate(stats.Normal(mu=scale * rng.uniform(-1, 3), sigma=scale), lb=0),
        lambda: GammaByDensity(a=0, name="gamma_by_density")(rng.uniform(0.5, 9), scale=scale),
        lambda: LomaxByDensity(a=0, name="lomax_by_density")(rng.uniform(1.2, 5), scale=scale),
        lambda: WeibullByCdf(a=0, name="weibull_by_cdf")(rng.uniform(0.5, 3), scale=scale),
        lambda: GeometricByPmf(name="geometric_by_pmf")(log_uniform(rng, 0.02, 0.9)),
        lambda: stats.nbinom(rng.uniform(0.5, 10), rng.uniform(0.1, 0.9)),
        lambda: stats.zipf(rng.uniform(2.3, 6)),
    ]
    return makers[rng.integers(len(makers))]()


@cache
def _gamma():
    return stats.make_distribution(stats.gamma)


def random_injection_rates(rng):
    loading = log_uniform(rng, 0.01, 1)
    return {
        "claim_rate": log_uniform(rng, 0.5, 1e4),
        "loading": loading,
        "reinsurer_loading": loading * (1 + log_uniform(rng, 0.001, 5)),
        "discount": 0.0 if rng.random() < 0.15 else log_uniform(rng, 0.005, 0.3),
        "interest": log_uniform(rng, 0.002, 0.15),
    }
