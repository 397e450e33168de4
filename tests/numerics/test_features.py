import numpy as np
import pytest

from hjbrisk import ConvergenceError
from hjbrisk.numerics._features import gauss_points, scan


def break_points(function, low, high, name):
    return scan(lambda x, _: function(np.atleast_2d(x)), low, high, name).edges


def integral(function, edges):
    weights = np.polynomial.legendre.leggauss(8)[1] / 2
    return np.diff(edges) @ function(gauss_points(edges[:-1], edges[1:])) @ weights


@pytest.mark.parametrize("start", np.random.default_rng(1).uniform(0, 19.9, 5))
def test_one_week_in_twenty_years(start):
    def rate(t):
        return np.exp(t / 5) + 0.01 * ((t > start) & (t < start + 1 / 52))

    found = scan(lambda t, y: rate(t + y), 0, 20, "rate")
    np.testing.assert_allclose(found.jumps, [start, start + 1 / 52], atol=1e-10)


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda t: 1.0 * (t * 52 % 1 > 5 / 7), 40 / 7),
        (lambda t: 1.0 * ((t * 12 + 0.3) % 1 < 1 / 30), 20 / 30),
        (lambda t: 1 + 50 * np.exp(-(((t - 7.3) / 0.005) ** 2)), 20 + 0.25 * np.pi**0.5),
        (lambda t: np.sin(52 * np.pi * t) ** 2, 10),
        (lambda t: abs(t - 3.3), (3.3**2 + 16.7**2) / 2),
    ],
    ids=["weekends", "a day each month", "spike", "weekly wave", "kink"],
)
def test_quadrature_between_the_break_points_misses_nothing(function, exact):
    edges = break_points(function, 0, 20, "rate")
    assert integral(function, edges) == pytest.approx(exact, rel=1e-6)


def test_a_smooth_function_needs_few_panels():
    assert len(break_points(np.tanh, -4, 4, "rate")) < 12
    assert len(break_points(lambda x: 3 * x, -4, 4, "rate")) == 2


def test_a_season_at_one_probe_is_seen():
    found = scan(lambda t, y: 1.0 + (t > 0.3) * (y > 1), 0, 1, "rate", [0, 1, 2])
    assert found.jumps == pytest.approx([0.3])
    assert found.probes == [2]


@pytest.mark.parametrize(
    "wild", [lambda t: 1.0 * (t * 365 % 1 < 1 / 24), lambda t: np.sin(1e5 * t)]
)
def test_too_fast_a_pattern_is_refused(wild):
    with pytest.raises(ConvergenceError, match="rate jumps or swings too often"):
        break_points(wild, 0, 20, "rate")
