import numpy as np
import pytest

from hjbrisk.simulation._grading import graded


def test_graded_steps_shrink_towards_a_short_one():
    x, reach = np.arange(7.0), np.array([[9, 9, 9, 0, 9, 9, 0.5]])
    assert graded(reach, x)[0] == pytest.approx([1, 2 / 3, 1 / 3, 0, 1 / 3, 2 / 3, 0.5])
