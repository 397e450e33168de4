"""The dividend solver against a general dynamic programme and against the paper's scheme."""

import numpy as np

from tests.benchmarks import peer_multiline_dividends as peer
from tests.benchmarks.timing import Duration, Race, growth, timed
from tests.models.multiline_examples import fire, one_line, three_lines, two_bands


def error(values, exact):
    return float(abs(values / exact - 1).max())


def loosest_tol(model, x, exact, allowed):
    tols = 1e-1, 3e-2, 1e-2, 3e-3, 1e-3
    return next(tol for tol in tols if error(model.solve(tol).value(x), exact) <= allowed)


def two_band_races():
    exact = two_bands().solve(1e-6).value
    peer.two_bands(1.0)  # compiles quantecon's kernels
    for step in 0.05 * 0.9 ** np.arange(20):
        x, values = peer.two_bands(step, warm=True)
        if (reached := error(values, exact(x))) <= 1e-3:
            break
    tol = loosest_tol(two_bands(), x, exact(x), 1e-3)
    our_seconds, ours = timed(lambda: two_bands().solve(tol), repeats=10)
    warm_seconds = timed(lambda: peer.two_bands(step, warm=True))[0]
    yield Race(
        "Two-band dividends, error 1e-3",
        "quantecon's DiscreteDP",
        100,
        our_seconds,
        timed(lambda: peer.two_bands(step))[0],
        error(ours.value(x), exact(x)),
        reached,
        f"Each side has its loosest setting that reaches the error. The peer needs only {len(x)} "
        "states and is told where its grid may end. It runs from its default start; from coarser "
        f"grids, the ratio falls to {warm_seconds / our_seconds:.1f}. Our time is mostly fixed "
        "overhead: two fifths to check and tabulate the claim law, and the rest for six small "
        "solves that find the mesh and estimate the error.",
    )
    our_seconds, ours = timed(lambda: two_bands().solve(), repeats=10)
    # The peer is of first order, so this is about its longest step that reaches the error.
    peer_seconds, (x, values) = timed(lambda: peer.two_bands(step * 1e-4 / reached, warm=True), 1)
    yield Race(
        "Two-band dividends, error 1e-4",
        "quantecon's DiscreteDP, started from coarser grids",
        100,
        our_seconds,
        peer_seconds,
        error(ours.value(x), exact(x)),
        error(values, exact(x)),
        f"We run at the default `tol`. The peer needs {len(x):,} states, and solves a dense system "
        "in each round. It is told its step and where its grid may end.",
    )


def three_line_race():
    x = np.linspace(0, 12, 61)
    exact = three_lines().solve(1e-5).value(x)
    peer_seconds, theirs = timed(lambda: three_lines().solve_first_order(0.02, choices=37), 1)
    tol = loosest_tol(three_lines(), x, exact, error(theirs.value(x), exact))
    our_seconds, ours = timed(lambda: three_lines().solve(tol))
    return Race(
        "Three lines, per-line XL",
        "the paper's scheme with a full control grid",
        100,
        our_seconds,
        peer_seconds,
        error(ours.value(x), exact),
        error(theirs.value(x), exact),
        "Even our loosest setting is more accurate than the peer can be, so the ratio is a lower "
        "bound. The peer runs at the paper's step of 0.02 with 38 priorities a line, near its "
        "memory limit. It is of first order, and halving its error means half the "
        "step and twice the priorities, which is 32 times the work.",
    )


def measure():
    solution = three_lines().solve(1e-3)
    losses = np.random.default_rng(0).lognormal(size=1_000_000)
    return [
        *two_band_races(),
        three_line_race(),
        Duration(
            "Three lines, per-line XL, tol 1e-3", timed(lambda: three_lines().solve(1e-3))[0], 1
        ),
        Duration("Three lines of fire losses, tol 1e-3", timed(lambda: fire().solve(1e-3))[0], 1),
        growth(
            "Dividends: observed losses",
            lambda count: one_line(losses[:count], loading=0.3, treaty="xl").solve(),
            100_000,
        ),
        growth(
            "Dividends, three lines: accuracy (1 / tol)",
            lambda accuracy: three_lines().solve(1 / accuracy),
            1000,
        ),
        growth(
            "Dividends, three lines: simulated paths",
            lambda paths: solution.simulate(2, paths=paths, seed=0),
            5000,
        ),
    ]
