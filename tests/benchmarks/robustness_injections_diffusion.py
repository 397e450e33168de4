import mpmath
import numpy as np

import hjbrisk as hr
from tests.benchmarks.random_laws import log_uniform, random_injection_rates

RANGES = (
    "0.5 to 10,000 claims a year; mean claim 1e-3 to 1e6; μ₂/μ² from 1 to 100; η from 0.01 to 1; "
    "θ/η − 1 from 0.001 to 5; δ = 0, or 0.005 to 0.3; r from 0.002 to 0.15. The true error is "
    "taken against parabolic cylinder functions in 50-digit arithmetic."
)


def draw(rng):
    mean = log_uniform(rng, 1e-3, 1e6)
    second_moment = mean**2 * log_uniform(rng, 1, 100)
    return hr.InjectionsDiffusion(
        claim_mean=mean, claim_second_moment=second_moment, **random_injection_rates(rng)
    )


@mpmath.workdps(50)
def precise_values(model, points):
    """Theorem 2.1, written out again with none of the library's numerics."""
    rate, mean, second = map(
        mpmath.mpf, (model.claim_rate, model.claim_mean, model.claim_second_moment)
    )
    eta, theta = mpmath.mpf(model.loading), mpmath.mpf(model.reinsurer_loading)
    delta, r = mpmath.mpf(model.discount), mpmath.mpf(model.interest)
    total = delta + r + rate * (theta * mean) ** 2 / (2 * second)
    kappa = (total + mpmath.sqrt(total**2 - 4 * r * delta)) / (2 * r)
    safe = rate * mean * (theta - eta) / r
    threshold = max(safe - second * (kappa - 1) / (theta * mean), 0)
    scale, order = mpmath.sqrt(2 * r / (rate * second)), delta / r

    def basis(x, sign, slope=False):
        z = sign * scale * (x + rate * mean * eta / r)
        result = mpmath.exp(-(z**2) / 4) * mpmath.pcfd(-order - 1 + slope, z)
        return -sign * scale * result if slope else result

    def power(x):
        return (max(safe - x, 0) / (safe - threshold)) ** kappa

    if threshold == 0:
        return np.array([float(safe / kappa * power(mpmath.mpf(x))) for x in points])
    wanted = -kappa / (safe - threshold)
    a, b = (wanted * basis(threshold, s) - basis(threshold, s, slope=True) for s in (-1, 1))

    def lower(x, slope=False):
        return a * basis(x, 1, slope) - b * basis(x, -1, slope)

    values = [
        lower(x) if x < threshold else lower(threshold) * power(x) for x in map(mpmath.mpf, points)
    ]
    return np.array([float(value / -lower(0, slope=True)) for value in values])


def true_error(model, solution):
    x = solution.value(0) * np.array([0, 0.3, 1, 3])
    exact = precise_values(model, x)
    return abs(solution.value(x) - exact).max() / exact[0]
