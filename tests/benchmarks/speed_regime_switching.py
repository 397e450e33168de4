"""The regime solver against solve_bvp, the recursion's time, and growth."""

import itertools
from dataclasses import replace

import numpy as np

from tests.benchmarks.peer_regime_switching import solve_plain
from tests.benchmarks.timing import Duration, Race, growth, timed
from tests.models.regime_switching_cases import FIRE, PAPER

ERROR = 1e-6


def race(work, model):
    """The peer gets the exact far field for nothing, and the best of many settings."""
    exact = model.solve(tol=1e-9)
    rate = exact.decay_rates[0]
    x = np.linspace(0, 5 / rate, 400)
    values, far = exact.value(x), exact.value(100 / rate)

    def error(found):
        return float(np.abs(found - values).max() / values.max())

    def peer(lengths, nodes, tol):
        settings = {"end": lengths / rate, "nodes": nodes, "tol": tol}
        return solve_plain(model, rate=rate, levels=far / far.max(), **settings)

    def peer_error(result):
        inside = np.minimum(x, result.x[-1])
        return error(result.sol(inside)[: len(far)] * np.exp(-rate * (x - inside)))

    settings = list(itertools.product([2, 5, 12], [11, 41, 161], [1e-3, 1e-4, 1e-5, 1e-6, 1e-7]))
    good = [setting for setting in settings if peer_error(peer(*setting)) <= ERROR]
    peer_seconds, result = min(
        (timed(lambda setting=setting: peer(*setting), repeats=5) for setting in good),
        key=lambda run: run[0],
    )
    our_seconds, solution = timed(lambda: model.solve(tol=ERROR), repeats=20)
    dearest = replace(model, reinsurer_loadings=[max(model.reinsurer_loadings)], generator=[[0]])
    unaided = {"rate": dearest.solve().decay_rates[0], "levels": np.ones(len(far)), "tol": 1e-5}
    results = [solve_plain(model, end=12 / rate, nodes=n, **unaided) for n in (11, 41, 161)]
    converged = sum(result.success for result in results)
    note = (
        f"Of {len(settings)} choices of domain, mesh and tolerance, {len(good)} reach the error. "
        f"Without the far field, the peer converges on {converged} of 3 meshes."
    )
    ours = error(solution.value(x))
    peer_name = "scipy's solve_bvp on the plain system"
    return Race(work, peer_name, 10, our_seconds, peer_seconds, ours, peer_error(result), note)


def ring(regimes):
    """A cycle of regimes whose price rises and falls once."""
    phase = 2 * np.pi * np.arange(regimes) / regimes
    generator = 0.2 * regimes * (np.roll(np.eye(regimes), 1, axis=1) - np.eye(regimes))
    return replace(PAPER, reinsurer_loadings=0.6 - 0.25 * np.cos(phase), generator=generator)


def measure():
    solution = PAPER.solve()
    return [
        race("Regime switching, the paper's example, error 1e-6", PAPER),
        race("Regime switching, a fire portfolio, error 1e-6", FIRE),
        Duration("Twelve steps of the regime recursion", timed(PAPER.recursion)[0], aim=1),
        growth("Regime switching: steps of the recursion", PAPER.recursion, 12),
        growth("Regime switching: regimes", lambda count: ring(count).solve(), 3),
        growth("Regime switching: paths", lambda n: solution.simulate(0, paths=n, seed=1), 5_000),
    ]
