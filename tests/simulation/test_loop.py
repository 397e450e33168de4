import numpy as np
import pytest

from hjbrisk import ConvergenceError
from hjbrisk.simulation._loop import Paths, follow


def count_down(paths, rng):
    paths.total += paths.x
    paths.x -= 1
    paths.keep(paths.x > 0)


def test_each_path_keeps_its_place_whenever_it_ends():
    paths = Paths(4, x=[3, 1, 4, 2])
    assert follow(count_down, paths, None, longest=4, average=2.5).tolist() == [6, 1, 10, 3]
    assert not paths.final["x"].any()


@pytest.mark.parametrize("limit", [{"longest": 3}, {"average": 1}])
def test_work_is_limited(limit):
    with pytest.raises(ConvergenceError, match="too slow"):
        follow(count_down, Paths(4, x=[3, 1, 4, 2]), None, complaint="too slow", **limit)


def test_roulette_keeps_the_mean_weight():
    paths = Paths(40_000, weight=1.0, chance=np.tile([0.25, 2], 20_000))
    paths.roulette(paths.chance, np.random.default_rng(1))
    assert paths.weight[paths.chance == 2].tolist() == [1] * 20_000
    assert paths.weight[paths.chance < 1].sum() == pytest.approx(20_000, abs=3.5 * 60_000**0.5)
