import math

import numpy as np
import pytest

from hjbrisk.basics._functions import UserFunction

X, Y = np.array([[-1.0], [2.0]]), np.array([0.0, 1.0, 3.0])


@pytest.mark.parametrize("given", [np.maximum, max, lambda x, y: x if x > y else math.fsum([y])])
def test_a_function_of_single_numbers_works_on_arrays(given):
    assert UserFunction("f", given)(X, Y).tolist() == [[0, 1, 3], [2, 2, 3]]


def test_a_function_that_would_mix_the_points_of_an_array_is_asked_one_by_one():
    assert UserFunction("f", lambda y: y + np.sum(y**2))(Y).tolist() == [0, 2, 12]


@pytest.mark.parametrize("given", [lambda y: (1, np.minimum(y, 2)), lambda y: [1, min(y, 2)]])
def test_rows_come_first(given):
    assert UserFunction("f", given, rows=2)(Y).tolist() == [[1, 1, 1], [0, 1, 2]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda x, y: np.sqrt(x), r"f\(-1, 0\) = nan, but it must be finite and not negative"),
        (lambda x, y: math.sqrt(x), r"f\(-1, 0\) failed: "),
        (lambda x, y: None, r"f\(-1, 0\) = None, but it must be a real number"),
        ("3", "f = '3', but it must be a real number, or a function"),
        (-2, "f = -2, but it must be finite and not negative"),
    ],
)
def test_a_bad_answer_is_named_with_its_arguments(given, message):
    with pytest.raises(ValueError, match=message):
        UserFunction("f", given, 0)(X, Y)
