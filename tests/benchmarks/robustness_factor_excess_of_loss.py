"""Random portfolios with a stochastic factor, for the robustness run."""

import numpy as np
from scipy import stats
from scipy.special import expit

import hjbrisk as hr
from tests.benchmarks.random_laws import log_uniform

RANGES = """\
Claim rate 0.1 to 10,000 a year, in a fifth of cases seasonal; mean claim 0.001 to 1,000,000;
exponential, gamma, Weibull, lognormal, uniform or Pareto claims (tail index from 1.2, or from 2.2
under the variance principle), or 5 to 300 observed losses. The factor is a Brownian motion with
drift, an Ornstein–Uhlenbeck, square-root or geometric Brownian process, or has no noise. Through
a logistic curve it moves the claim rate, and in half of cases the claim sizes, by up to 60%.
Horizon 0.25 to 10 years; interest −5% to 10%; risk aversion times mean claim 0.0001 to 1; the
reinsurer's loading 1% to 100%, and the insurer's from a tenth of that to within 0.01% of it. The
premium is fixed or follows the factor. Cover is priced by either principle or, in one case in
twenty, by a function with a fixed fee. The true error is against a solve with `tol=1e-6`.
"""


def draw_law(rng, needs_variance):
    """A function from a mean to a claim law."""
    kind = rng.choice(["expon", "gamma", "weibull_min", "lognorm", "uniform", "lomax", "observed"])
    if kind == "observed":
        losses = rng.lognormal(0, rng.uniform(0.3, 1.5), rng.integers(5, 300))
        return lambda mean: losses * mean / losses.mean()
    shape = {
        "gamma": [log_uniform(rng, 0.3, 30)],
        "weibull_min": [rng.uniform(0.5, 3)],
        "lognorm": [rng.uniform(0.2, 2)],
        "lomax": [rng.uniform(2.2 if needs_variance else 1.2, 6)],
    }.get(kind, [])
    family = getattr(stats, kind)
    standard_mean = family.mean(*shape)
    return lambda mean: family(*shape, scale=mean / standard_mean)


def draw_factor(rng):
    """The drift and volatility of a factor that starts at 1."""
    speed, noise = log_uniform(rng, 0.1, 10), log_uniform(rng, 0.05, 1)
    trend, level = rng.uniform(-0.3, 0.3), rng.uniform(0.5, 1.5)
    return [
        (trend, noise),
        (lambda t, y: speed * (level - y), noise),
        (lambda t, y: speed * (level - y), lambda t, y: noise * np.sqrt(y)),
        (lambda t, y: trend / 3 * y, lambda t, y: noise / 3 * y),
        (lambda t, y: speed * (level - y), 0.0),
    ][rng.integers(5)]


def draw(rng):
    rate, mean = log_uniform(rng, 0.1, 10_000), log_uniform(rng, 1e-3, 1e6)
    pricing = rng.choice(["expected_value", "variance", "fee"], p=[0.45, 0.5, 0.05])
    law = draw_law(rng, pricing == "variance")
    steepness, in_rate = rng.uniform(0.5, 3), rng.uniform(-0.6, 0.6)
    in_size = rng.uniform(-0.6, 0.6) * (rng.random() < 0.5)
    season = rng.uniform(0, 0.5) * (rng.random() < 0.2)
    theta = log_uniform(rng, 0.01, 1)
    eta = theta * (1 - log_uniform(rng, 1e-4, 0.9))

    def mood(y):
        return 2 * expit(steepness * (y - 1)) - 1

    def claim_rate(t, y):
        return rate * (1 + in_rate * mood(y)) * (1 + season * np.sin(2 * np.pi * t))

    def expected_claims(t, y):
        return claim_rate(t, y) * mean * (1 + in_size * mood(y))

    def following(t, y):
        return (1 + eta) * expected_claims(t, y)

    def with_fee(t, y, retention):
        return expected_claims(t, y) * (0.02 + (1 + theta) / (1 + retention / mean) ** 2)

    drift, volatility = draw_factor(rng)
    return hr.FactorExcessOfLoss(
        premium=following if rng.random() < 0.5 else (1 + eta) * rate * mean,
        horizon=log_uniform(rng, 0.25, 10),
        risk_aversion=log_uniform(rng, 1e-4, 1) / mean,
        reinsurer_loading=theta / mean if pricing == "variance" else theta,
        interest=rng.uniform(-0.05, 0.1),
        principle=with_fee if pricing == "fee" else str(pricing),
        claim_rate=claim_rate,
        claims=(lambda y: law(mean * (1 + in_size * mood(y)))) if in_size else law(mean),
        factor_drift=drift,
        factor_volatility=volatility,
    )


def true_error(model, solution):
    finer = model.solve(tol=1e-6)
    low, high = solution._patches[0].window
    t, y = np.linspace(0, model.horizon, 14)[:, None], np.linspace(low, high, 23)
    ours, true = (model.risk_aversion * s.certainty_equivalent(t, 0, y) for s in (solution, finer))
    return float(abs(ours - true).max() / max(1, abs(true).max() - 100))
