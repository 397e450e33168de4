from dataclasses import replace

import numpy as np
from scipy import stats

import hjbrisk as hr
from tests.benchmarks.peer_injections import upwind_values
from tests.benchmarks.timing import Race, growth, timed

MODEL = hr.InjectionsClassical(
    claim_rate=1,
    claims=stats.expon(),
    loading=0.3,
    reinsurer_loading=0.5,
    discount=0.04,
    interest=0.03,
)
PEER_STEPS = 6_000


def measure():
    exact = MODEL.solve(tol=1e-7)

    def error(x, values):
        return abs(values - exact.value(x)).max() / exact.value(0)

    def peer():
        return upwind_values(MODEL, lambda y: -np.expm1(-y), PEER_STEPS)

    peer_seconds, (x, values) = timed(peer, repeats=1)
    our_seconds, solution = timed(lambda: replace(MODEL).solve())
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
            lambda count: replace(MODEL, claims=losses[:count]).solve(),
            100_000,
        ),
        growth(
            "Classical injections: 10,000 paths",
            lambda paths: solution.simulate(0, paths=paths, seed=1),
            10_000,
        ),
    ]
