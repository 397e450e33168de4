from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import hjbrisk as hr
from tests.models.test_injections_diffusion import EXAMPLE

GRID = {"reinsurer_loading": [0.2, 0.5, 0.8], "discount": [0.0, 0.04]}


def value_and_estimate(solution):
    return solution.value(0), solution.simulate(0, paths=200, seed=1).value


def test_failed_points_are_recorded_and_the_rest_kept(capsys):
    result = hr.sweep(EXAMPLE, lambda solution: solution.value([0, 1]), GRID)
    assert result.values.shape == (3, 2, 2)
    assert np.isnan(result.values[0]).all()
    assert result.values[2, :, 0] == pytest.approx([2.67734757, 2.22569143])
    assert [point for point, _ in result.failures] == [
        {"reinsurer_loading": 0.2, "discount": discount} for discount in (0.0, 0.04)
    ]
    assert "must be greater than the insurer's loading" in str(result.failures[0][1])
    assert capsys.readouterr().err.endswith("6/6, 2 failed\n")


def test_a_function_may_build_the_model(capsys):
    def build(margin):
        return replace(EXAMPLE, reinsurer_loading=0.3 + margin)

    result = hr.sweep(build, lambda s: s.value(0), {"margin": iter([0.2])}, progress=False)
    assert result.values == pytest.approx([1.6297025])
    assert capsys.readouterr().err == ""


def check_executor(executor):
    alone, shared = (
        hr.sweep(EXAMPLE, value_and_estimate, GRID, executor=choice, progress=False)
        for choice in (None, executor)
    )
    np.testing.assert_array_equal(alone.values, shared.values)
    assert len(shared.failures) == 2
    solution = EXAMPLE.solve()
    options = {"paths": 11_000, "seed": 3}
    assert solution.simulate(0, executor=executor, **options) == solution.simulate(0, **options)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_process_pool_gives_the_same_results(workers):
    with ProcessPoolExecutor(workers) as pool:
        check_executor(pool)


def test_a_dask_cluster_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(dashboard_address=None, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        check_executor(client.get_executor())


@pytest.mark.parametrize(
    ("grid", "cause"),
    [({}, "grid"), ({"theta": [1]}, "parameter of"), ({"discount": 0.1}, "non-empty sequence")],
)
def test_a_bad_grid_is_refused_before_any_solve(grid, cause):
    with pytest.raises(ValueError, match=cause):
        hr.sweep(EXAMPLE, value_and_estimate, grid)


@pytest.mark.parametrize(
    ("measure", "error", "cause"),
    [
        (lambda s: s.valeu(0), AttributeError, "valeu"),
        (lambda s: s.value("zero"), ValueError, "zero"),
        (lambda s: None, ValueError, "the measure = None"),
        (lambda s: np.ones(1 + (s.model.discount > 0)), ValueError, "the measure's shape"),
    ],
)
def test_a_mistake_in_the_measure_is_raised(measure, error, cause):
    with pytest.raises(error, match=cause):
        hr.sweep(EXAMPLE, measure, GRID, progress=False)


def test_a_mistake_in_building_the_model_is_raised():
    with pytest.raises(TypeError, match="discont"):
        hr.sweep(lambda d: replace(EXAMPLE, discont=d), value_and_estimate, {"d": [0.1]})


def test_a_failure_to_pickle_is_raised():
    with ProcessPoolExecutor(1) as pool, pytest.raises(Exception, match=r"pickle|local object"):
        hr.sweep(EXAMPLE, lambda s: s.value(0), GRID, executor=pool, progress=False)


def test_a_missed_tolerance_is_recorded():
    class Stubborn:
        def __init__(self, rate):
            self.rate = rate

        def solve(self, tol):
            if self.rate > 1:
                raise hr.ConvergenceError("missed")
            return self.rate

    result = hr.sweep(Stubborn, float, {"rate": [1, 2]}, progress=False)
    np.testing.assert_array_equal(result.values, [1, np.nan])
    assert isinstance(result.failures[0][1], hr.ConvergenceError)
