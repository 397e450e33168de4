import numpy as np
import pytest

from hjbrisk import ConvergenceError
from hjbrisk.numerics import _collocation
from hjbrisk.numerics._collocation import Piecewise


class Layer:
    """u′ = −v and εv′ = v − f on [0, 1], with u(0) = 0 and v(1) = 0."""

    def __init__(self, width, source):
        self.width, self.source = width, source

    def equations(self, x, w, slope):
        by_slope = np.tile([1.0, self.width], (len(x), 1))
        by_value = np.tile([[0.0, 1.0], [0.0, -1.0]], (len(x), 1, 1))
        residual = by_slope * slope + np.column_stack([w[:, 1], self.source(x) - w[:, 1]])
        residual[0, 0], residual[-1, 1] = w[0, 0], w[-1, 1]
        by_value[0, 0], by_value[-1, 1] = np.eye(2)
        return residual, by_value, by_slope

    def watched(self, x, w, slope):
        return w, w[..., :0]


def solve(problem, tol):
    edges = np.array([0.0, 1.0])
    guess = Piecewise(edges, np.zeros((len(_collocation.nodes(edges)), 2)))
    return _collocation.solve(problem, guess, tol)


@pytest.mark.parametrize("width", [1, 1e-2, 1e-5])
@pytest.mark.parametrize("tol", [1e-4, 1e-9])
def test_boundary_layer_is_found_and_resolved(width, tol):
    solution, error = solve(Layer(width, np.ones_like), tol)
    x = 1 - np.append(0, np.geomspace(1e-8, 1, 300))
    layer = np.exp((x - 1) / width)
    exact = np.column_stack([width * (layer - np.exp(-1 / width)) - x, 1 - layer])
    assert error <= tol
    assert np.abs(solution(x) - exact).max() <= 3 * max(error, 1e-11)


def test_piecewise_polynomials_are_exact_and_constant_beyond_the_end():
    edges = np.array([0.0, 0.3, 2.0])
    cubic = Piecewise(edges, _collocation.nodes(edges)[:, None] ** 3)
    x = np.array([[0.1, 0.3], [1.7, 5.0]])
    np.testing.assert_allclose(cubic(x)[..., 0], np.minimum(x, 2) ** 3)
    np.testing.assert_allclose(cubic(x, derivative=1)[..., 0], 3 * x**2 * (x < 2))


def test_what_cannot_be_resolved_is_refused():
    with pytest.raises(ConvergenceError, match="refinement"):
        solve(Layer(1e-9, lambda x: np.sin(1e7 * x)), 1e-6)


def test_equations_that_give_nan_are_refused():
    with pytest.raises(ConvergenceError, match="Newton"):
        solve(Layer(1, lambda x: np.nan * x), 1e-6)
