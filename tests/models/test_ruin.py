import math
import pickle
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import integrate, stats

import hjbrisk as hr
from tests.benchmarks.random_laws import log_uniform
from tests.draws import draws


def ruin(claims, loading, tol=1e-4):
    mean = claims.mean()
    return hr.ruin_probability(claim_rate=1, claims=claims, premium=(1 + loading) * mean, tol=tol)


def test_values_of_actuar():
    psi = hr.ruin_probability(claim_rate=10, claims=stats.gamma(2), premium=21.4, tol=1e-8)
    assert psi([0, 10, 50]) == pytest.approx([0.934579, 0.606930, 0.104658], abs=5e-7)


def test_adjustment_coefficient_of_actuar():
    psi = hr.ruin_probability(claim_rate=2, claims=stats.expon(), premium=2.4, tol=1e-7)
    assert math.log(psi(10) / psi(11)) == pytest.approx(0.1667, abs=5e-5)


@pytest.mark.parametrize(
    ("loading", "tol"), [(1e-5, 1e-4), (0.01, 1e-6), (0.3, 1e-2), (0.3, 1e-8), (50, 1e-6)]
)
def test_error_covers_the_gap_to_the_exponential_formula(loading, tol):
    psi = ruin(stats.expon(), loading, tol)
    x = np.append(0, np.geomspace(1e-6, 1e9, 5000))
    exact = np.exp(-loading / (1 + loading) * x) / (1 + loading)
    assert abs(psi(x) - exact).max() <= psi.error <= tol


def erlangs_formula(x, p):
    """ψ for claims of size one. The series alternates, so it needs many digits."""
    with localcontext(prec=60):
        x, p = Decimal(x), Decimal(p)
        terms = (
            (p * (k - x)) ** k * (p * (x - k)).exp() / math.factorial(k) for k in range(int(x) + 1)
        )
        return float(1 - (1 - p) * sum(terms))


@pytest.mark.parametrize("claims", [[1.0], stats.bernoulli(0.4), [0.0, 0.0, 1.0]])
def test_claims_of_one_size_with_their_kink(claims):
    psi = ruin(np.array(claims) if isinstance(claims, list) else claims, 0.25, tol=1e-7)
    x = [0.3, 0.9999, 1.0, 1.0001, 2.0, 3.7, 20.0]
    assert psi(x) == pytest.approx([erlangs_formula(at, 0.8) for at in x], abs=psi.error)


@pytest.mark.parametrize("shape", [1.2, 2.0, 3.5])
def test_heavy_tails_solve_the_renewal_equation(shape):
    claims = stats.lomax(shape, scale=shape - 1)
    psi = ruin(claims, 0.3, tol=1e-6)
    for x in (0.5, 20.0, 3000.0):
        y = np.geomspace(1e-9, x / 2, 4001)
        both_halves = psi(x - y) * claims.sf(y) + psi(y) * claims.sf(x - y)
        stop_loss = (1 + x / (shape - 1)) ** (1 - shape)
        expected = (stop_loss + integrate.simpson(both_halves, x=y)) / 1.3
        assert psi(x) == pytest.approx(expected, abs=2 * psi.error)


def test_far_out_one_large_claim_ruins():
    assert ruin(stats.lomax(2), 0.3)(1e6) == pytest.approx(1e-6 / 0.3, rel=1e-3)


@pytest.mark.parametrize("claims", [stats.lognorm(0.8), hr.danish_fire().total])
def test_simulation_agrees(claims):
    rng = np.random.default_rng(1903)
    paths, x, premium = 20_000, 4 * claims.mean(), 2 * claims.mean()
    surplus, lowest = np.full(paths, x), np.full(paths, x)
    for _ in range(400):
        sizes = claims.rvs(paths, rng) if hasattr(claims, "rvs") else rng.choice(claims, paths)
        surplus += premium * rng.exponential(size=paths) - sizes
        lowest = np.minimum(lowest, surplus)
    ruined = lowest < 0
    assert abs(ruined.mean() - ruin(claims, 1.0)(x)) < 3 * stats.sem(ruined)


@draws(15)
def test_shape_error_and_units(rng):
    losses, loading = log_uniform(rng, 0.01, 100, rng.integers(1, 21)), log_uniform(rng, 0.02, 3)
    money, time = log_uniform(rng, 1e-3, 1e6, 2)
    x = np.append(0, losses.mean() * np.geomspace(1e-3, 1e4, 500))
    psi = ruin(losses, loading)
    assert psi(0) == pytest.approx(1 / (1 + loading))
    assert (np.diff(psi(x)) <= 1e-15).all() and psi(x[-1]) >= 0
    assert abs(psi(x) - ruin(losses, loading, tol=1e-6)(x)).max() <= 3 * psi.error
    assert (ruin(losses, 2 * loading)(x) <= psi(x) + psi.error).all()
    premium = (1 + loading) * losses.mean() * money * time
    rescaled = hr.ruin_probability(claim_rate=time, claims=losses * money, premium=premium)
    assert rescaled(x * money) == pytest.approx(psi(x), abs=psi.error)


@pytest.mark.parametrize("premium", [-1.0, 0.0, 1.5, 2.0])
def test_ruin_is_certain_without_a_profit(premium):
    psi = hr.ruin_probability(claim_rate=2, claims=stats.expon(), premium=premium)
    assert psi([-1, 0, 1e30]).tolist() == [1, 1, 1]


def test_a_premium_that_just_pays_an_integrated_mean_is_no_profit():
    for shape in (0.3, 2, 7):
        assert hr.ruin_probability(claim_rate=1, claims=stats.gamma(shape), premium=shape)(1e9) == 1


def test_shapes_pickling_and_summary():
    psi = ruin(stats.expon(), 0.25)
    assert isinstance(psi(1), float)
    assert psi(-1e-9) == 1
    assert psi(np.ones((2, 3))).shape == (2, 3)
    assert pickle.loads(pickle.dumps(psi))(2.5) == psi(2.5)
    assert "ψ(0)    0.8" in repr(psi)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("claim_rate", 0),
        ("claim_rate", math.nan),
        ("premium", math.inf),
        ("premium", "2"),
        ("claims", stats.norm()),
        ("claims", stats.lomax(1)),
        ("claims", [1.0, -1.0]),
        ("tol", 1e-9),
    ],
)
def test_bad_input_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        hr.ruin_probability(**{"claim_rate": 1, "claims": [1.0], "premium": 2, name: value})


def test_surplus_out_of_reach_is_refused():
    psi = ruin(stats.lomax(1.05), 0.3)
    with pytest.raises(ValueError, match="so heavy a tail"):
        psi(1e30)
    with pytest.raises(ValueError, match="x = nan"):
        psi(math.nan)


def test_a_missed_tolerance_raises():
    with pytest.raises(hr.ConvergenceError, match="tol = 1e-08"):
        ruin(np.ones(1), 1e-4, tol=1e-8)
