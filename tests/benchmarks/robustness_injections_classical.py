import numpy as np

import hjbrisk as hr
from tests.benchmarks.random_laws import random_claims, random_injection_rates

RANGES = (
    "Rates and loadings as for the diffusion; either treaty; exponential, gamma (shape 0.3 to 20), "
    "lognormal (σ 0.2 to 2), Weibull (0.4 to 3), Lomax and Pareto (1.2 to 5) or uniform claims, "
    "or 1 to 3,000 observed losses, on a scale of 1e-3 to 1e6. The true error is taken against a "
    "solve whose own estimate is at least five times smaller."
)


def draw(rng):
    treaty = ["proportional", "xl"][rng.integers(2)]
    return hr.InjectionsClassical(
        claims=random_claims(rng), treaty=treaty, **random_injection_rates(rng)
    )


def true_error(model, solution):
    finer = model.solve(tol=max(solution.error / 5, 1e-8))
    x = np.append(0, model.safe_level * np.geomspace(1e-9, 1, 2000))
    return abs(solution.value(x) - finer.value(x)).max() / finer.value(0)
