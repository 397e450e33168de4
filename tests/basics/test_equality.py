from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy import stats

from hjbrisk.basics._equality import ComparedByValue


@dataclass(frozen=True, eq=False)
class Model(ComparedByValue):
    parameter: object
    _derived: object = field(init=False, default_factory=object)


def mixture(weight):
    parts = [stats.Uniform(a=0, b=1), stats.exp(stats.Normal())]
    return stats.Mixture(parts, weights=[weight, 1 - weight])


def test_models_compare_by_the_values_of_their_parameters():
    histogram = stats.rv_histogram(([1, 2], [0, 1, 2]))()
    groups = [
        [1, 1.0],
        [np.array([1.0, 2.0]), (1, 2)],
        [np.array([[1.0, 2.0]])],
        [stats.gamma(2), stats.gamma(a=2.0, scale=1), stats.gamma(2, 0)],
        [stats.gamma(2, scale=3)],
        [stats.lognorm(2)],
        [stats.poisson(2), stats.poisson(mu=2)],
        [histogram, histogram],
        [stats.rv_histogram(([2, 1], [0, 1, 2]))()],
        [stats.exp(stats.Normal(mu=1, sigma=1)), stats.exp(stats.Normal(mu=1, sigma=1))],
        [stats.exp(stats.Normal(mu=2, sigma=1))],
        [stats.truncate(stats.Normal(), lb=0)],
        [stats.truncate(stats.Normal(), lb=1)],
        [mixture(0.5), mixture(0.5)],
        [mixture(0.25)],
        [np.exp, np.exp],
        [lambda x: x],
        [lambda x: x],
    ]
    models = [(number, Model(item)) for number, group in enumerate(groups) for item in group]
    for number, model in models:
        assert [model == other for _, other in models] == [n == number for n, _ in models]
    assert len({model for _, model in models}) == len(groups)


@pytest.mark.parametrize("other", [1, None, "model"])
def test_a_model_equals_nothing_of_another_kind(other):
    assert Model(1) != other
