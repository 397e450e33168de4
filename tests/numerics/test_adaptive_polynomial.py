import numpy as np
import pytest
from numpy.testing import assert_allclose

import hjbrisk as hr
from hjbrisk.numerics._adaptive_polynomial import fit


def test_a_nearby_pole_and_a_declared_kink_are_resolved():
    def functions(x):
        return np.stack([1 / (x + 1e-6), 1 + np.abs(x - 0.3)], axis=-1), np.zeros_like(x)

    interpolant, errors = fit(functions, np.array([0, 0.3, 1]))
    x = np.geomspace(1e-9, 1, 500)
    assert_allclose(interpolant(x), functions(x)[0], rtol=1e-12)
    assert_allclose(interpolant.integrate(0, 1), [np.log1p(1e6), 1.29], rtol=1e-13)
    assert errors.max() <= 1e-13


def test_noise_is_accepted_only_when_it_is_declared():
    rng, edges = np.random.default_rng(0), np.array([0.0, 1])

    def noisy(declared):
        return lambda x: (1 + 1e-8 * rng.random((*x.shape, 1)), np.full_like(x, declared))

    assert fit(noisy(1e-8), edges)[1].min() >= 1e-8
    with pytest.raises(hr.ConvergenceError):
        fit(noisy(0), edges)
