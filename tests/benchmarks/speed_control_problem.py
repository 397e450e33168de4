"""The general solver against upwind policy iteration, QuantLib and FinHJB."""

import numpy as np

from tests.benchmarks import peer_control_problem as peers
from tests.benchmarks.timing import Duration, Race, growth, timed
from tests.solver.classics import CLASSICS


def title(name, tol):
    return f"`ControlProblem`: {name}, error {tol:.0e}".replace("e-0", "e-")


def upwind_race(name, peer, tol):
    """Each side has about its loosest setting that reaches `tol`."""
    case = CLASSICS[name]

    def error(values):
        return abs(values - case.value).max() / max(case.value)

    loosest = next(t for t in 10.0 ** -np.arange(2, 7) if case.true_error(case.solve(t)) <= tol)
    ours, solution = timed(lambda: case.solve(loosest), repeats=5)
    nodes = round(1.03 * 4096 * error(peer(case.x, 4096)) / tol)  # The peer is of first order.
    seconds, values = timed(lambda: peer(case.x, nodes), repeats=2)
    with_formula = timed(lambda: peer(case.x, nodes, formula=True), repeats=2)[0]
    note = (
        f"The peer needs about {float(f'{nodes:.2g}'):,.0f} cells. If it is given a formula for "
        f"the control, the ratio is {with_formula / ours:.2g}."
    )
    errors = case.true_error(solution), error(values)
    return Race(title(name, tol), "upwind policy iteration", 20, ours, seconds, *errors, note)


def race(name, peer_name, peer, tol, target, note):
    """The peer's grid is doubled until it reaches `tol`, and only that run is timed."""
    case = CLASSICS[name]
    ours, solution = timed(lambda: case.solve(tol))
    for nodes in 2 ** np.arange(5, 19):
        seconds, values = timed(lambda n=int(nodes): peer(case.x, n), repeats=2)
        error = abs(values - case.value).max() / max(case.value)
        if error <= tol:
            break
    note = f"{note} The peer needs {nodes:,} cells."
    errors = case.true_error(solution), error
    return Race(title(name, tol), peer_name, target, ours, seconds, *errors, note)


def measure():
    upwind = {"Merton": peers.upwind_merton, "dividends and reinsurance": peers.upwind_dividends}
    times = {name: timed(case.solve)[0] for name, case in CLASSICS.items()}
    slow = {n for n, c in CLASSICS.items() if c.problem.jumps or np.isfinite(c.problem.horizon)}
    groups = [("stationary diffusions", times.keys() - slow, 0.1), ("jumps or a horizon", slow, 1)]
    return [
        *(upwind_race(name, peer, tol) for name, peer in upwind.items() for tol in (1e-4, 1e-5)),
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
            1e5,
        ),
    ]
