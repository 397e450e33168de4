import numpy as np
import pytest

from hjbrisk.numerics._stencil import interpolate, resolve, stencil


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_quintics_are_exact_on_an_uneven_mesh(derivative):
    quintic = np.polynomial.Polynomial([1, -2, 3, 0.5, -1, 2])
    nodes, points = np.linspace(0, 1.2, 12) ** 2, np.linspace(0, 1.44, 31)
    around, weights = stencil(nodes, points, derivative)
    found = (weights * quintic(nodes)[around]).sum(axis=1)
    np.testing.assert_allclose(found, quintic.deriv(derivative)(points), atol=1e-9)


def jump(x):
    return np.sin(x) + (x > 0.3)


def area(middles, widths, misses):
    return widths * misses


def test_a_jump_is_resolved_with_few_nodes():
    nodes, values, harm = resolve(jump, np.linspace(0, 1, 9), area, 1e-7, most=1_000)
    assert harm <= 1e-7
    assert len(nodes) < 300
    points = np.linspace(0, 1, 1_000)
    np.testing.assert_allclose(interpolate(nodes, values, points), jump(points), atol=1e-7)


def test_too_few_nodes_show_in_the_harm():
    assert resolve(jump, np.linspace(0, 1, 9), area, 1e-7, most=30)[2] > 1e-7
