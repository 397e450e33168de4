"""Random portfolios with a stochastic factor, for the robustness run."""

import dataclasses

import numpy as np
from scipy import stats
from scipy.special import expit

import hjbrisk as hr
from tests.benchmarks.random_laws import log_uniform
from tests.models.factor_references import Banded, ByDensity, Claims, Riccati

RANGES = """\
A third of the cases are smooth. Claim rate 0.1 to 10,000 a year, in a fifth of cases seasonal; mean
claim 0.001 to 1,000,000; exponential, gamma, Weibull, lognormal, uniform or Pareto claims (tail
index from 1.2, or from 2.2 under the variance principle), or 5 to 300 observed losses. The factor
is a Brownian motion with drift, an Ornstein–Uhlenbeck, square-root or geometric Brownian process,
or has no noise. Through a logistic curve it moves the claim rate, and in half of cases the claim
sizes, by up to 60%. Horizon 0.25 to 10 years; interest −5% to 10%; risk aversion times mean claim
0.0001 to 1; the reinsurer's loading 1% to 100%, and the insurer's from a tenth of that to within
0.01% of it. The premium is fixed or follows the factor. Cover is priced by either principle or, in
one case in twenty, by a function with a fixed fee. The true error is against a solve with
`tol=1e-6`. The rest have a season of a week to half a year, over up to 20 years, in any of the
claim rate, the premium and a price function. Their laws also include SciPy's newer classes, a
density alone, unbounded discrete laws and losses with nil claims. In half of them the factor's
drift and volatility are seasonal too, and the truth comes from Riccati equations. In the other half
the claim rate, the claim law, the drift or the volatility jumps on a band of levels, from a
twentieth of a standard deviation wide, and the truth comes from the eigenvectors of a Markov chain.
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


def draw_smooth(rng):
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


def draw_claims(rng, scale):
    """A law in one of the forms that users give it."""
    shape, kind = rng.uniform(0.3, 1.2), rng.integers(8)
    lognormal = stats.lognorm(shape, scale=scale)
    newer = stats.exp(stats.Normal(mu=np.log(scale), sigma=shape))
    if kind == 0:
        return Claims.like(lognormal, newer)
    if kind == 1:
        truncated = stats.truncate(stats.Normal(mu=scale, sigma=scale), lb=0.0)
        return Claims.like(stats.truncnorm(-1, np.inf, scale, scale), truncated)
    if kind == 2:
        flat = stats.uniform(5 * scale, scale)
        return Claims(
            stats.Mixture([newer, stats.Uniform(a=5 * scale, b=6 * scale)], weights=[0.9, 0.1]),
            lambda z: 0.9 * lognormal.sf(z) + 0.1 * flat.sf(z),
            *(0.9 * lognormal.moment(n) + 0.1 * flat.moment(n) for n in (1, 2)),
            flat.support(),
        )
    if kind == 3:
        return Claims.like(stats.gamma(2, scale=scale), ByDensity(a=0)(scale=scale))
    if kind == 4:
        return Claims.like(stats.geom(shape / 2), corners=np.arange(400))
    if kind == 5:
        losses = np.sort(lognormal.rvs(40, random_state=rng) * (np.arange(40) % 3 > 0))
        return Claims(
            np.ma.masked_invalid([*losses, np.nan]),
            lambda z: 1 - np.searchsorted(losses, z, side="right") / 40,
            losses.mean(),
            (losses**2).mean(),
            losses,
        )
    return Claims.like(stats.expon(scale=scale) if kind == 6 else stats.lomax(3 + shape, 0, scale))


def seasonal(rng, value, most, chance=0.5):
    """The value, or a pair in which the season multiplies or divides it by up to `most`."""
    return (value, value * log_uniform(rng, 1 / most, most)) if rng.random() < chance else value


def draw_seasons(rng):
    """What the two kinds of model with a reference have in common."""
    claims = draw_claims(rng, log_uniform(rng, 1e-3, 1e6))
    principle = str(rng.choice(["expected_value", "variance", "own"], p=[0.4, 0.4, 0.2]))
    horizon, loading = log_uniform(rng, 1, 20), log_uniform(rng, 0.02, 1)
    rate, length = log_uniform(rng, 0.1, 1_000), log_uniform(rng, 1 / 52, 0.5)
    period = horizon if rng.random() < 0.3 else 1
    # In season or not, risk aversion times a path's expected claims is at most about 20.
    exposure = rate * horizon * (1 + 10 * length / period)
    loadings = {"variance": loading / claims.mean, "own": seasonal(rng, loading, 3)}
    return {
        "horizon": horizon,
        "start": rng.uniform(0, period),
        "length": length,
        "period": period,
        "claims": claims,
        "principle": principle,
        "risk_aversion": min(log_uniform(rng, 0.2, 20) / exposure, 0.5) / claims.mean,
        "loading": loadings.get(principle, loading),
        "premium": seasonal(rng, 1.2 * rate * claims.mean, 5),
        "rate": seasonal(rng, rate, 10, chance=0.8),
    }


def draw_riccati(rng):
    while True:
        case = Riccati(
            **draw_seasons(rng),
            interest=rng.uniform(-0.03, 0.06),
            square_root=rng.random() < 0.5,
            growth=log_uniform(rng, 0.02, 1),
            speed=seasonal(rng, log_uniform(rng, 0.2, 10), 5),
            level=seasonal(rng, 1, 3),
            noise=seasonal(rng, log_uniform(rng, 0.1, 1), 4),
        )
        # The value must be finite with room to spare.
        if np.isfinite(dataclasses.replace(case, growth=2 * case.growth).log_phi(1.0)):
            return case


def draw_banded(rng):
    common = draw_seasons(rng)
    speed, noise = log_uniform(rng, 0.2, 5), log_uniform(rng, 0.1, 1)
    spread, low = noise / np.sqrt(2 * speed), rng.uniform(-2, 2)
    jumps = {
        "push": speed * spread * rng.uniform(-2, 2),
        "louder": log_uniform(rng, 0.5, 2),
        "more_often": seasonal(rng, log_uniform(rng, 0.3, 3), 3),
        "worse_claims": Claims.like(stats.gamma(2, scale=0.7 * common["claims"].mean)),
    }
    return Banded(
        **common,
        **{name: jumps[name] for name in rng.choice(list(jumps), rng.integers(1, 4))},
        band=(1 + spread * low, 1 + spread * (low + log_uniform(rng, 0.05, 50))),
        speed=speed,
        noise=noise,
    )


def draw(rng):
    kind = rng.integers(3)
    return draw_smooth(rng) if kind == 0 else (draw_riccati, draw_banded)[kind - 1](rng).model()


def true_error(model, solution):
    low, high = solution._patches[0].window
    t, y = np.linspace(0, model.horizon, 14)[:, None], np.linspace(low, high, 23)
    if case := getattr(model.claim_rate, "__self__", None):
        t, true = 0, case.log_phi(y)
    else:
        true = -model.risk_aversion * model.solve(tol=1e-6).certainty_equivalent(t, 0, y)
    ours = -model.risk_aversion * solution.certainty_equivalent(t, 0, y)
    return float(abs(ours - true).max() / max(1, abs(true).max() - 100))
