"""Random portfolios of dependent lines."""

from dataclasses import replace

import numpy as np
from scipy import stats

import hjbrisk as hr
from hjbrisk.claims._laws import claim_law
from tests.benchmarks.random_laws import log_uniform, random_claims
from tests.benchmarks.timing import time_limit

RANGES = """One to five lines (two thirds of the cases have one or two) and one to four classes of
events, with 0.5 to 10,000 events a year in all. Claims are exponential, gamma, uniform, lognormal,
Pareto (tail index 1.5 to 5) or 20 to 2,000 observed losses; the unit of money runs from 0.001 to a
million, and the lines' means differ by up to a factor of ten. In a third of the cases the laws
are instead of all the kinds drawn for classical injections. The insurer's loading is 0.02 to 2,
the reinsurer's 1.001 to 3 times that, and the discount rate 0.01 to 0.5. All four treaties occur,
mixed, shared and on the event's total. The finer solve has a tenth of the tolerance, or three
tenths where that fails or takes over 40 seconds."""

TREATIES = ["none", "proportional", "xl", "limited_xl"]


def claims(rng, mean):
    shape, sigma, index = log_uniform(rng, 0.5, 5), rng.uniform(0.3, 1.5), rng.uniform(1.5, 5)
    lognormal = stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2))
    laws = [
        stats.expon(scale=mean),
        stats.gamma(shape, scale=mean / shape),
        stats.uniform(0, 2 * mean),
        lognormal,
        stats.lomax(index, scale=mean * (index - 1)),
        lognormal.rvs(int(log_uniform(rng, 20, 2000)), random_state=rng),
    ]
    return laws[rng.integers(len(laws))]


def draw(rng):
    lines, classes = rng.choice(5, p=[0.37, 0.3, 0.25, 0.05, 0.03]) + 1, rng.integers(1, 5)
    thinning = rng.random((classes, lines)) ** 2
    thinning[np.arange(classes), rng.integers(lines, size=classes)] = 1
    unit, loading = log_uniform(rng, 1e-3, 1e6), log_uniform(rng, 0.02, 2)
    shared = [False, False, False, True, "total"][rng.integers(5)]
    treaties = rng.choice(TREATIES, 1 if shared else lines, p=[0.15, 0.35, 0.35, 0.15]).tolist()
    model = hr.MultilineDividends(
        event_rates=log_uniform(rng, 0.5, 1e4) * rng.dirichlet(np.ones(classes)),
        thinning=thinning,
        claims=[claims(rng, unit * log_uniform(rng, 1, 10)) for _ in range(lines)],
        loading=loading,
        reinsurer_loading=loading * (1 + log_uniform(rng, 1e-3, 2)),
        discount=log_uniform(rng, 0.01, 0.5),
        treaties=treaties[0] if shared else treaties,
        shared=shared,
    )
    if rng.random() < 1 / 3:
        laws = [random_claims(rng, log_uniform(rng, 1, 10)) for _ in range(lines)]
        return replace(model, claims=laws)
    return model


def true_error(model, solution):
    try:
        with time_limit(40):
            finer = model.solve(tol=1e-5)
    except hr.ConvergenceError:
        finer = model.solve(tol=3e-5)
    reach = 1.2 * max(finer.barrier, solution.barrier)
    x = reach * np.append(np.linspace(0, 1, 500), np.geomspace(1e-6, 1, 500))
    atoms = any(claim_law(law).atoms.size for law in model.claims)
    scale = finer.value(np.maximum(x, finer.barrier) if atoms else x)
    return float((abs(solution.value(x) - finer.value(x)) / scale).max())
