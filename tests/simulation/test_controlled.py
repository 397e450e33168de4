import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hjbrisk.problem._parts import Absorb, Push, Strategy
from tests.simulation.controlled_cases import BROWNIAN, CASES, LINE, STOCK, Case, barrier


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_known_value(case):
    estimate = case.estimate(paths=3_000, seed=1)
    assert abs(estimate.z_score(case.exact)) < 3.5
    assert estimate.standard_error < 0.04 * case.exact
