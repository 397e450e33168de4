"""The classic problems: values, strategies, and the two checks on them."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.solver.classics import CLASSICS

every_problem = pytest.mark.parametrize("name", CLASSICS)


@cache
def solved(name):
    return CLASSICS[name].solve()


@every_problem
def test_the_error_is_honest(name):
    # The references have seven digits or more.
    assert CLASSICS[name].true_error(solved(name)) <= max(solved(name).error, 5e-7) <= 1e-4


@every_problem
def test_the_strategy(name):
    classic, solution = CLASSICS[name], solved(name)
    if classic.control is not None:
        assert_allclose(solution.control(classic.x), classic.control, rtol=1e-3, atol=1e-4)
    each = solution.regions() if classic.problem.generator else [solution.regions()]
    boundaries = [region.high for regions in each for region in regions[:-1]]
    assert_allclose(boundaries, classic.boundaries, rtol=3e-3)


@every_problem
def test_the_equation_holds(name):
    assert abs(solved(name).residual(CLASSICS[name].x)).max() < 3e-3


@every_problem
def test_simulation_agrees(name):
    classic = CLASSICS[name]
    estimate = solved(name).simulate(classic.x[1], paths=2_000, seed=1)
    assert abs(estimate.z_score(np.ravel(classic.value)[1])) < 3.5


@every_problem
def test_the_strategy_earns_the_value(name):
    classic = CLASSICS[name]
    assert classic.true_error(classic.problem.evaluate(solved(name), tol=1e-3)) < 1e-3
