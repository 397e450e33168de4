from dataclasses import replace
from unittest import mock

import numpy as np
from scipy.optimize import isotonic_regression

import hjbrisk as hr
from hjbrisk.models._injections_classical import _solver
from tests.benchmarks.random_laws import random_claims, random_injection_rates

RANGES = (
    "Rates and loadings as for the diffusion; either treaty; exponential, gamma (shape 0.3 to 20), "
    "lognormal (σ 0.2 to 2), Weibull (0.4 to 3), Lomax, Pareto and Fréchet (1.2 to 5) or uniform "
    "claims; SciPy's newer classes, mixed or truncated; a law given by its density, cdf or pmf "
    "alone; an unbounded discrete law; or 1 to 3,000 observed losses, also with nil claims, as a "
    "Series or a masked array, or spliced to a tail. The scale is 1e-3 to 1e6. The true error is "
    "taken against a solve whose own estimate is at least five times smaller, and which may use "
    "larger meshes than the library allows. It is at least the distance to a convex function."
)


def draw(rng):
    treaty = ["proportional", "xl"][rng.integers(2)]
    return hr.InjectionsClassical(
        claims=random_claims(rng), treaty=treaty, **random_injection_rates(rng)
    )


def true_error(model, solution):
    with mock.patch.multiple(
        _solver,
        _CUBICS=replace(_solver._CUBICS, most_nodes=3_000),
        _CHAIN=replace(_solver._CHAIN, most_nodes=9_000),
        _MOST_LANDINGS=6_000_000,
    ):
        finer = model.solve(tol=max(solution.error / 5, 1e-8))
    x = np.append(0, model.safe_level * np.geomspace(1e-9, 1, 2000))
    values = solution.value(x)
    return max(abs(values - finer.value(x)).max(), from_convex(x, values)) / finer.value(0)


def from_convex(x, values):
    """The distance to the nearest convex function: an error that a finer solve might share."""
    widths = np.diff(x)
    hull = isotonic_regression(np.diff(values) / widths, weights=widths).x
    return (np.cumsum(np.diff(values) - hull * widths)).max() / 2
