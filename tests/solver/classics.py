"""Classic problems, with values from their closed forms or from independent methods."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import hjbrisk as hr

LINE, HALF_LINE = (-np.inf, np.inf), (0, np.inf)
DIVIDENDS = {"goal": "max", "domain": HALF_LINE, "lower": hr.Absorb(0), "discount": 0.05}
PAY = hr.Push("down", per_unit=1)
RUIN = {"goal": "min", "domain": HALF_LINE, "lower": hr.Absorb(1), "upper": hr.Absorb(0)}
REGULATOR = {
    "goal": "min",
    "domain": LINE,
    "controls": LINE,
    "drift": lambda x, u: 0.2 * x + u,
    "volatility": 0.5,
    "running": lambda x, u: x**2 + 0.5 * u**2,
}


def put(x):
    return np.maximum(100 - x, 0)


def stock(rate, volatility):
    motion = {"drift": lambda x: rate * x, "volatility": lambda x: volatility * x}
    return {"domain": HALF_LINE, "discount": rate, **motion}


class Classic(NamedTuple):
    """`boundaries` are those between the regions at t = 0, regime after regime."""

    problem: hr.ControlProblem
    x: list[float]
    value: Any
    control: Any = None
    boundaries: tuple[float, ...] = ()

    def solve(self, tol=1e-4):
        return self.problem.solve(tol, on=(self.x[0], self.x[-1]))

    def true_error(self, solution):
        return abs(solution.value(self.x) - self.value).max() / np.abs(self.value).max()


CLASSICS = {
    "regulator": Classic(
        hr.ControlProblem(**REGULATOR, discount=0.1),
        [-1, 0, 2],
        [2.75125596, 1.96518283, 5.10947536],
        [1.5721463, 0, -3.1442925],
    ),
    "regulator with a horizon": Classic(
        hr.ControlProblem(**REGULATOR, horizon=1, terminal=lambda x: 2 * x**2),
        [-1, 0, 2],
        [1.12816379, 0.275791639, 3.68528023],
        [1.7047443, 0, -3.4094886],
    ),
    "Merton": Classic(
        hr.ControlProblem(
            goal="max",
            domain=HALF_LINE,
            discount=0.1,
            controls=[LINE, HALF_LINE],
            drift=lambda x, u: (0.03 + 0.05 * u[0]) * x - u[1],
            volatility=lambda x, u: 0.35 * u[0] * x,
            running=lambda u: 2 * np.sqrt(u[1]),
        ),
        [0.5, 1, 5],
        [3.65646188, 5.17101799, 11.5627477],
        [[0.81632653] * 3, 0.14959184 * np.array([0.5, 1, 5])],
    ),
    "perpetual put": Classic(
        hr.ControlProblem(goal="max", **stock(0.05, 0.3), stop=put),
        [60, 100, 150],
        [40.9506968, 23.2146791, 14.7946853],
        boundaries=(52.631579,),
    ),
    "American put": Classic(
        hr.ControlProblem(goal="max", **stock(0.05, 0.2), stop=put, horizon=1, terminal=put),
        [90, 100, 110],
        [11.4927107, 6.09037059, 2.98652763],
        boundaries=(80.87506,),
    ),
    "Brownian dividends": Classic(
        hr.ControlProblem(**DIVIDENDS, drift=1, volatility=2, pushes=PAY),
        [1, 5, 15],
        [6.41564306, 16.3595561, 26.6232072],
        boundaries=(8.3767928,),
    ),
    "exponential claims": Classic(
        hr.ControlProblem(**DIVIDENDS, drift=1.5, jumps=hr.Jumps(1, stats.expon()), pushes=PAY),
        [0, 2, 10],
        [2.64584581, 5.64064850, 13.8649451],
        boundaries=(5.1350549,),
    ),
    "dividends and reinsurance": Classic(
        hr.ControlProblem(
            **DIVIDENDS, controls=(0, 1), drift=lambda u: u, volatility=lambda u: 2 * u, pushes=PAY
        ),
        [1, 5, 15],
        [11.2836360, 17.9071757, 27.9544607],
        [0.35, 1, 1],
        (7.0455393,),
    ),
    "bounded rate": Classic(
        hr.ControlProblem(
            **DIVIDENDS, controls=(0, 0.8), drift=lambda u: 1 - u, volatility=2, running=lambda u: u
        ),
        [1, 5, 15],
        [4.61525905, 11.7676852, 15.5110834],
        [0, 0.8, 0.8],
    ),
    "fixed cost": Classic(
        hr.ControlProblem(**DIVIDENDS, drift=1, volatility=2, pushes=hr.Push("down", 1, -0.5)),
        [1, 5, 20],
        [5.68834541, 14.5049850, 29.0572524],
        boundaries=(12.614103,),
    ),
    "forced injections": Classic(
        hr.ControlProblem(
            **DIVIDENDS | {"lower": hr.Reflect(-1.5)}, drift=1, volatility=2, pushes=PAY
        ),
        [0, 2, 10],
        [15.3237614, 17.8194776, 25.8732793],
        boundaries=(4.1267207,),
    ),
    "ruin and reinsurance": Classic(
        hr.ControlProblem(
            **RUIN, controls=(0, 1), drift=lambda u: 0.3 * u - 0.1, volatility=lambda u: 1.5 * u
        ),
        [1, 5, 20],
        [0.818730753, 0.367879441, 0.0183156389],
        [2 / 3] * 3,
    ),
    "ruin and investment": Classic(
        hr.ControlProblem(
            **RUIN,
            controls=LINE,
            drift=lambda u: 0.2 + 0.08 * u,
            volatility=lambda u: np.hypot(0.25 * u, 1),
        ),
        [1, 3, 8],
        [0.561378875, 0.176916442, 0.00986389693],
        [2.2169906] * 3,
    ),
    "two regimes": Classic(
        hr.ControlProblem(
            **DIVIDENDS,
            generator=[[-0.2, 0.2], [0.4, -0.4]],
            drift=lambda regime: (1, 0.3)[regime],
            volatility=lambda regime: (1, 2)[regime],
            pushes=PAY,
        ),
        [1, 4, 10],
        [[8.35204980, 12.9005741, 18.9187516], [4.23310148, 11.0860411, 17.6521689]],
        boundaries=(5.4049987, 8.4804924),
    ),
    "two bands": Classic(
        hr.ControlProblem(
            **DIVIDENDS | {"discount": 0.1},
            drift=21.4,
            jumps=hr.Jumps(10, stats.gamma(2)),
            pushes=PAY,
        ),
        [1, 5, 15],
        [3.11881188, 7.37723397, 17.4558070],
        boundaries=(1.8030186, 10.216107),
    ),
    "uncertain volatility": Classic(
        hr.ControlProblem(
            goal="min",
            **stock(0.1, None) | {"volatility": lambda x, u: u * x},
            controls=(0.15, 0.25),
            horizon=0.25,
            terminal=lambda x: np.maximum(10 - abs(x - 100), 0),
        ),
        [90, 100, 110],
        [1.744846, 2.297684, 1.204892],
    ),
}
