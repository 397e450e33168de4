from dataclasses import replace

import numpy as np

from tests.benchmarks.peer_injections import upwind_values
from tests.benchmarks.timing import Race, growth, timed
from tests.models.injections_examples import EXAMPLE

PEER_STEPS = 6_000


def measure():
    exact = EXAMPLE.solve(tol=1e-7)

    def error(x, values):
        return abs(values - exact.value(x)).max() / exact.value(0)

    def peer():
        return upwind_values(EXAMPLE, lambda y: -np.expm1(-y), PEER_STEPS)

    peer_seconds, (x, values) = timed(peer, repeats=1)
    our_seconds, solution = timed(lambda: replace(EXAMPLE).solve())
    needed = PEER_STEPS * error(x, values) / 1e-4
    note = (
        f"The peer ran on {PEER_STEPS:,} steps. At first order, 1e-4 would take about "
        f"{round(needed, -3):,.0f} and a matrix of {8e-9 * needed**2:.0f} GB, "
        "so the ratio is a lower bound."
    )
    losses = np.random.default_rng(1).lognormal(size=1_000_000)
    return [
        Race(
            "Classical injections, error 1e-4",
            "upwind scheme, dense policy iteration",
            100,
            our_seconds,
            peer_seconds,
            error(x, solution.value(x)),
            error(x, values),
            note,
        ),
        growth(
            "Classical injections: 100,000 observed losses",
            lambda count: replace(EXAMPLE, claims=losses[:count]).solve(),
            100_000,
        ),
        growth(
            "Classical injections: 10,000 paths",
            lambda paths: solution.simulate(0, paths=paths, seed=1),
            10_000,
        ),
    ]
