import numpy as np
import pytest

from hjbrisk.numerics._stencil import stencil


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_quintics_are_exact_on_an_uneven_mesh(derivative):
    quintic = np.polynomial.Polynomial([1, -2, 3, 0.5, -1, 2])
    nodes, points = np.linspace(0, 1.2, 12) ** 2, np.linspace(0, 1.44, 31)
    around, weights = stencil(nodes, points, derivative)
    found = (weights * quintic(nodes)[around]).sum(axis=1)
    np.testing.assert_allclose(found, quintic.deriv(derivative)(points), atol=1e-9)
