from unittest import mock

import numpy as np
from scipy import stats

import hjbrisk as hr
from hjbrisk.claims._laws import claim_law
from hjbrisk.models._yearly_renewal import _solver
from tests.benchmarks.random_laws import log_uniform, random_claims

RANGES = (
    "1 to 100,000 claims a year, in half of the cases with a dispersion of 1.01 to 20; claims as "
    "for classical injections, or in one case of six on a lattice; δ from 0.005 to 0.5. "
    "The premium is the mean of a year's claims plus −1 to 4 times a measure of their spread. "
    "Up to six layers and quota shares have loadings of 1% to 300%, so some cost more than the "
    "premium. The true error is against a solve whose own estimate is at least five times smaller, "
    "and which may use a larger mesh than the library allows. It is at least the residual of the "
    "Bellman equation where the value is continuous."
)


def draw(rng):
    rate, claims = log_uniform(rng, 1, 1e5), random_claims(rng)
    dispersion = 1 + (rng.random() < 0.5) * log_uniform(rng, 0.01, 19)
    if on_lattice := rng.random() < 1 / 6:
        claims = [stats.geom(rng.uniform(0.1, 0.9)), rng.integers(1, 20, 4)][rng.integers(2)]
    law = claim_law(claims)
    sample = law.sample(rng, 2000)
    spread = np.sqrt(rate * (sample.var() + dispersion * sample.mean() ** 2))

    def amount(money):
        return float(np.ceil(money) if on_lattice else money)

    covers = []
    for _ in range(rng.integers(7)):
        loading = log_uniform(rng, 0.01, 3)
        if rng.random() < 0.3:
            share = rng.integers(10) / 10
            price = (1 + loading) * (1 - share) * rate * law.mean
            covers.append(hr.QuotaShare(share, price=amount(price)))
        else:
            priority = amount(law.mean * log_uniform(rng, 0.3, 30))
            limit = amount(priority * log_uniform(rng, 0.3, 10)) if rng.random() < 0.5 else np.inf
            (layer,) = hr.priced_layers(
                priority, claim_rate=rate, claims=law, limit=limit, loading=loading
            )
            covers.append(hr.Layer(priority, limit, price=amount(layer.price)))
    return hr.YearlyRenewal(
        claim_rate=rate,
        claims=claims,
        premium=amount(max(rate * law.mean + rng.uniform(-1, 4) * spread, 0)),
        discount=log_uniform(rng, 0.005, 0.5),
        covers=covers,
        dispersion=dispersion,
    )


def true_error(model, solution):
    with mock.patch.object(_solver, "_MOST_POINTS", 4 * _solver._MOST_POINTS):
        finer = model.solve(tol=max(solution.error / 5, 1e-7))
    scale = max(finer.value(finer.barrier), model._small_amount)
    x = np.linspace(0, 1.1 * max(solution.barrier, finer.barrier), 2001)
    values, shift = solution.value(x), solution.error * scale
    gaps = abs(values - finer.value(x))
    # Only where the value jumps may the error lie in the surplus.
    below, above = finer.value(np.maximum(x - shift, 0)), finer.value(x + shift)
    if jumps := _has_atoms(model):
        gaps = np.maximum(below - values, values - above)
    residual = 0 if jumps else abs(solution.residual(x)).max()
    return max(gaps.max(), residual, 0) / scale


def _has_atoms(model):
    discrete = model._law.atoms.size > 0
    below_every_claim = any(
        model.claim_rate * (1 - model._law.survival(getattr(cover, "priority", np.inf))) < 15
        for cover in model.covers
    )
    riskless = any(getattr(cover, "retention", 1) == 0 for cover in model.covers)
    no_claims = model.claim_rate < 15 * model.dispersion
    return discrete or below_every_claim or riskless or no_claims
