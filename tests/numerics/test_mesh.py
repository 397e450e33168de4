import numpy as np
import pytest

from hjbrisk.numerics._mesh import equidistribute, subdivide


def test_subdivide_keeps_the_nodes_exactly():
    nodes = np.array([0.1, 0.7, 1.9])
    assert (subdivide(nodes, 3)[::3] == nodes).all()
    assert subdivide(nodes, [1, 3]) == pytest.approx([0.1, 0.7, 1.1, 1.5, 1.9])


def test_equidistribute_inverts_the_need():
    x = np.linspace(0, 1, 1001)
    assert equidistribute(x, x**2, 4) == pytest.approx(np.sqrt(np.linspace(0, 1, 5)), abs=1e-6)
