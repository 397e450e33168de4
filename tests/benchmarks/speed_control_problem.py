"""The general solver against upwind policy iteration, QuantLib and FinHJB."""

import numpy as np

from tests.benchmarks import peer_control_problem as peers
from tests.benchmarks.timing import Duration, Race, growth, timed
from tests.solver.classics import CLASSICS

UPWIND = (
    "The peer has a grid graded by hand, a formula for the best control, and a start from coarser "
    "grids. Our time includes choosing the grid, searching for the control and estimating the "
    "error."
)


def race(name, peer_name, peer, tol, target, note):
    """The peer's grid is doubled until it reaches `tol`, and only that run is timed."""
    case = CLASSICS[name]
    ours, solution = timed(lambda: case.solve(tol))
    for nodes in 2 ** np.arange(5, 19):
        seconds, values = timed(lambda n=int(nodes): peer(case.x, n), repeats=2)
        error = abs(values - case.value).max() / max(case.value)
        if error <= tol:
            break
    work = f"`ControlProblem`: {name}, error {tol:.0e}".replace("e-0", "e-")
    note = f"{note} The peer needs {nodes:,} cells."
    return Race(work, peer_name, target, ours, seconds, case.true_error(solution), error, note)


def measure():
    upwind = "upwind policy iteration"
    times = {name: timed(case.solve)[0] for name, case in CLASSICS.items()}
    slow = {n for n, c in CLASSICS.items() if c.problem.jumps or np.isfinite(c.problem.horizon)}
    groups = [("stationary diffusions", times.keys() - slow, 0.1), ("jumps or a horizon", slow, 1)]
    return [
        race("Merton", upwind, peers.upwind_merton, 1e-4, 20, UPWIND),
        race("dividends and reinsurance", upwind, peers.upwind_dividends, 1e-4, 20, UPWIND),
        race(
            "American put",
            "QuantLib's finite differences",
            peers.quantlib_put,
            1e-5,
            1,
            "Three prices are asked for, and QuantLib solves once for each, "
            "with four time steps for each cell.",
        ),
        race(
            "bounded rate",
            "FinHJB",
            peers.finhjb_bounded_rate,
            1e-4,
            1,
            "FinHJB is given the exact value at both ends. "
            "Its time includes JAX's compilation of the model.",
        ),
        *(
            Duration(
                f"`ControlProblem`, {group}: {label} classic problem",
                pick([times[n] for n in names]),
                aim,
            )
            for group, names, aim in groups
            for label, pick in [("the median", np.median), ("the slowest", max)]
        ),
        growth(
            "`ControlProblem`: digits, as 1/tol",
            lambda n: CLASSICS["exponential claims"].solve(1 / n),
            1e4,
        ),
    ]
