"""Simulated band strategies against the solver and against a closed form."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import stats

from tests.models.multiline_examples import (
    common_shock,
    exponential_value,
    one_line,
    three_lines_solved,
    two_bands,
)

LOSSES = np.random.default_rng(7).lognormal(size=40)


def test_a_barrier_strategy_earns_its_closed_form():
    barrier, value = exponential_value(2, 1, 0.5, 0.1, 1.0)
    estimate = one_line(stats.expon(), 2, 0.5, 0.1).simulate(
        1, 1, bands=barrier, paths=100_000, seed=1
    )
    assert abs(estimate.z_score(value)) < 3.5
    assert estimate.standard_error < 0.005 * value


@pytest.mark.parametrize("x", [1, 2, 12])
def test_two_bands_earn_their_value(x):
    solution = two_bands().solve()
    assert abs(solution.simulate(x, paths=40_000, seed=2).z_score(solution.value(x))) < 3.5


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"shared": True},
        {"shared": "total"},
        {"treaties": ["proportional", "limited_xl"]},
        {"treaties": ["xl", "proportional"], "claims": [LOSSES, stats.uniform(0, 3)]},
    ],
    ids=["per line", "shared", "total", "limited", "observed"],
)
def test_the_optimal_strategy_earns_its_value(changes):
    solution = common_shock(**changes).solve(1e-3)
    assert abs(solution.simulate(0.5, paths=60_000, seed=3).z_score(solution.value(0.5))) < 3.5


def test_other_strategies_do_worse():
    solution = three_lines_solved("xl", False, (0.3, 0.35))
    for strategy, barrier in [(math.inf, solution.barrier), (solution.retention, 3)]:
        estimate = solution.model.simulate(strategy, 1, bands=barrier, paths=5000, seed=4)
        assert estimate.z_score(solution.value(1)) < -3


def test_every_way_of_writing_a_strategy_gives_the_same_paths():
    strategies = [
        [lambda x: np.maximum(x, 1), 2],
        [lambda x: max(x, 1), 2],
        lambda x: [np.maximum(x, 1), 2],
        lambda x: (x if x > 1 else 1, 2),
    ]
    results = {common_shock().simulate(s, 1, bands=4, paths=50, seed=5) for s in strategies}
    assert len(results) == 1


def test_a_process_pool_gives_the_same_estimate():
    solution = common_shock(shared="total").solve(1e-2)
    with ProcessPoolExecutor(2) as pool:
        assert solution.simulate(1, seed=6, executor=pool) == solution.simulate(1, seed=6)
        assert solution.model.simulate(
            2, 1, bands=4, seed=6, executor=pool
        ) == solution.model.simulate(2, 1, bands=4, seed=6)


def test_a_sample_path_keeps_its_accounts():
    solution = two_bands().solve()
    path = solution.sample_path(14, horizon=3, seed=8)
    assert path.retention.shape == (1, len(path.time))
    assert path.dividends[1] == pytest.approx(14 - solution.barrier)
    assert path.surplus[1:].max() <= solution.barrier
    passing = np.diff(path.time) > 0
    income = np.diff(path.surplus + path.dividends)[passing] / np.diff(path.time)[passing]
    assert income == pytest.approx(21.4)


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"strategy": -1}, "retention = -1"),
        ({}, {"strategy": 0}, "cedes too much"),
        ({}, {"strategy": [1, 2, 3]}, "each of the 2 lines"),
        ({}, {"strategy": "xl"}, "strategy = 'xl'"),
        ({}, {"bands": [(0, 2), (1, math.inf)]}, "increasing pairs"),
        ({}, {"bands": [(0, 2)]}, "ending at inf"),
        ({}, {"bands": math.nan}, "bands = nan"),
        ({}, {"x": -1}, "x = -1"),
        ({"treaties": "proportional"}, {"strategy": 2}, r"lie in \[0, 1\]"),
        ({"shared": True}, {"strategy": [1, 2]}, "same on all lines"),
    ],
)
def test_bad_strategies(changes, arguments, message):
    with pytest.raises(ValueError, match=message):
        common_shock(**changes).simulate(**{"strategy": 1, "x": 1, "bands": 4, **arguments})
