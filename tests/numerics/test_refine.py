import numpy as np
import pytest

from hjbrisk import ConvergenceError
from hjbrisk.numerics._refine import policy_iteration, split_panels, until_accurate


def test_the_first_accurate_answer_is_taken():
    assert until_accurate([("a", np.nan), ("b", 0.1), ("c", 0.01), ("d", 0)], 0.05) == ("c", 0.01)


def test_a_refusal_gives_the_best_error_reached():
    with pytest.raises(ConvergenceError, match=r"still 1\.0e-01 .* tol = 0\.01: try this"):
        until_accurate([("a", 0.1), ("b", np.nan), ("c", 0.2)], 0.01, "try this")


def test_policy_iteration_finds_the_riccati_root():
    # dx = −kx dt at the cost x² + k²x², whose least total is x².
    value, gain, change = policy_iteration(
        lambda k: (1 + k**2) / (2 * k),
        lambda value, _: value,
        5.0,
        distance=lambda new, old: abs(new - old),
        tol=1e-12,
        rounds=10,
    )
    assert (value, gain, change) == pytest.approx((1, 1, 0), abs=1e-12)


def test_panels_close_in_on_a_jump_and_report_the_one_that_never_passes():
    def judge(left, right):
        return (left < 0.3) == (right < 0.3), right - left

    edges, widths, passed = split_panels(judge, np.array([0.0, 1, 2]), rounds=11)
    assert np.diff(edges).tolist() == widths.tolist()
    assert widths[~passed].tolist() == [2**-10]
