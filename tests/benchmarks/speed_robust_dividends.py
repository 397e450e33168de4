"""RobustDividends has no peer to race; its solver has no grid to refine."""

import numpy as np

from tests.benchmarks.timing import Duration, growth, timed
from tests.models.robust_dividends_cases import BASE


def slider_move():
    solution, x = BASE.solve(), np.linspace(0, 4, 120)
    return solution.value(x), solution.retention(x), solution.distortion(x)


def measure():
    solution = BASE.solve()
    return [
        Duration("Model uncertainty: solve and evaluate the curves", timed(slider_move)[0], 0.3),
        growth(
            "Model uncertainty: value at 100,000 surpluses",
            lambda points: solution.value(np.linspace(0, 4, points)),
            100_000,
        ),
        growth(
            "Model uncertainty: simulation of 10,000 paths",
            lambda paths: solution.simulate(1, paths=paths, seed=1),
            10_000,
        ),
    ]
