import math

import numpy as np
import pytest
from scipy import integrate, stats

from hjbrisk.claims._laws import claim_law
from hjbrisk.claims._treaties import TREATIES, net_premium


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
@pytest.mark.parametrize("shape", [1.1, 2, 6])
def test_limited_mean_of_a_heavy_tail(shape, scale):
    law = claim_law(stats.lomax(shape, scale=scale))
    limits = np.geomspace(1e-6, 1e9, 300)
    exact = -np.expm1((1 - shape) * np.log1p(limits)) / (shape - 1)
    assert law.limited_mean(limits * scale) == pytest.approx(exact * scale, abs=1e-11 * law.mean)
    assert law.limited_mean(math.inf) == law.mean
    assert math.isinf(law.second_moment) == (shape <= 2)


@pytest.mark.parametrize("source", [stats.gamma(0.2), stats.uniform(1, 2), stats.triang(0.3)])
def test_stop_loss_of_awkward_densities(source):
    for priority in (0.01, 0.5, 2):
        exact = integrate.quad(source.sf, priority, 60, points=[0.3, 1, 3], epsabs=1e-12)[0]
        assert claim_law(source).stop_loss(priority) == pytest.approx(exact, abs=1e-9)


def test_observed_losses_are_copied_and_summed_exactly():
    losses = np.array([0.0, 2, 2, 8])
    law = claim_law(losses)
    losses[:] = 1
    assert (law.mean, law.second_moment, law.largest) == (3, 18, 8)
    assert law.limited_mean([1, 2, 5, math.inf]).tolist() == [0.75, 1.5, 2.25, 3]
    assert law.survival([0, 2, 8]).tolist() == [0.75, 0.25, 0]
    drawn = law.sample(np.random.default_rng(1), 40_000)
    assert np.unique(drawn, return_counts=True)[1] / 40_000 == pytest.approx(
        [0.25, 0.5, 0.25], abs=0.01
    )


@pytest.mark.parametrize("source", [stats.poisson(3), stats.geom(0.01), stats.binom(4, 0.5, loc=1)])
def test_discrete_laws(source):
    exact = sum(source.sf(k) for k in range(3))
    assert claim_law(source).limited_mean(3) == pytest.approx(exact)
    assert claim_law(source).mean == pytest.approx(source.mean())


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        (stats.norm(5), "negative support"),
        (stats.halfcauchy(), "finite, positive mean"),
        (stats.gamma, "frozen"),
        (stats.gamma(-1), "valid parameters"),
        ([1, math.nan], r"claims\[1\] = nan"),
        ([1, 2, -3], r"claims\[2\] = -3"),
        ([0, 0], "mean of claims"),
        ([], "shape"),
        ([[1, 2]], "shape"),
        ("expon", "frozen scipy.stats distribution"),
    ],
)
def test_a_bad_law_is_refused_with_its_cause(claims, cause):
    with pytest.raises(ValueError, match=cause):
        claim_law(claims)


@pytest.mark.parametrize(("name", "retention"), [("proportional", 0.4), ("xl", 3.0), ("xl", 0.5)])
def test_treaty_means_match_what_is_retained(name, retention):
    losses, treaty = np.array([0.5, 1, 4, 9]), TREATIES[name]
    kept, law = treaty.retained(losses, retention), claim_law(losses)
    assert treaty.retained_mean(law, retention) == pytest.approx(kept.mean())
    assert treaty.retained_excess(law, retention, 1.0) == pytest.approx(
        np.maximum(kept - 1, 0).mean()
    )


def test_net_premium_is_the_gross_less_the_reinsurers():
    assert net_premium(10, 4, 0.2, 0.5) == pytest.approx(1.2 * 10 - 1.5 * 6)
