"""Ruin without discount, where paths must be given up although one claim could still end them."""

import math
import re
from dataclasses import replace

import pytest
from scipy import stats

import hjbrisk as hr


def ruin(claims, loading):
    """The problem, and its value by another method."""
    premium = (1 + loading) * claims.mean()
    problem = hr.ControlProblem(
        goal="min",
        domain=(0, math.inf),
        drift=premium,
        jumps=hr.Jumps(1, claims),
        lower=hr.Absorb(1),
        upper=hr.Absorb(0),
    )
    return problem, hr.ruin_probability(claim_rate=1, claims=claims, premium=premium)


@pytest.mark.filterwarnings("error")
def test_lognormal_claims():
    problem, exact = ruin(stats.lognorm(1.5), 0.5)
    estimate = problem.simulate(None, 15, paths=1_000, seed=1)
    assert abs(estimate.z_score(exact(15))) < 3.5
    assert estimate.standard_error < 0.02


@pytest.mark.parametrize(("claims", "loading"), [(stats.lomax(1.2), 1), (stats.lognorm(3), 0.1)])
def test_ruin_that_comes_too_late_to_be_seen_is_reported(claims, loading):
    problem, exact = ruin(claims, loading)
    x = 2 * claims.mean()
    with pytest.warns(UserWarning, match="one large jump") as caught:
        estimate = problem.simulate(None, x, paths=500, seed=3)
    missed = float(re.search(r"([\d.]+)%", str(caught[0].message))[1]) / 100
    assert estimate.z_score(exact(x)) < 0
    assert abs(estimate.z_score(exact(x) - missed)) < 3.5


def test_a_slow_escape_is_refused_with_a_remedy_that_works(monkeypatch):
    monkeypatch.setattr("hjbrisk.simulation._walk._MOST_STEPS", 100)
    problem, exact = ruin(stats.lognorm(1), 0.02)
    with pytest.raises(hr.ConvergenceError, match=r"small safety loading.*hr.Absorb\(solution"):
        problem.simulate(None, 5, paths=200, seed=4)
    nearer = replace(problem, domain=(0, 20), upper=hr.Absorb(exact(20)))
    assert abs(nearer.simulate(None, 5, paths=2_000, seed=4).z_score(exact(5))) < 3.5
