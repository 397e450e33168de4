import numpy as np
import pytest

from hjbrisk.numerics._roots import bracketed_roots

TARGETS = np.array([1e-3, 0.5, 2, 7.9])


@pytest.mark.parametrize(
    ("shape", "most_calls"),
    [(lambda gap: np.expm1(3 * gap), 15), (lambda gap: np.where(gap < 0, -1.0, 5.0), 45)],
    ids=["smooth", "a jump"],
)
def test_roots_are_within_the_tolerance(shape, most_calls):
    calls = []

    def function(x, which):
        calls.append(which)
        return shape(x - TARGETS[which])

    ends = np.outer([0, 8], np.ones(4))
    roots = bracketed_roots(function, ends, shape(ends - TARGETS), 1e-10)
    assert roots == pytest.approx(TARGETS, abs=1e-10)
    assert len(calls) <= most_calls
