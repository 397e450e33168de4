"""Problems, strategies and starts whose values are known, for the general simulator."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.integrate import quad

from hjbrisk.problem._parts import Absorb, Jumps, Push, Reflect, Strategy
from hjbrisk.problem._statement import Statement
from hjbrisk.simulation import _controlled

LINE, HALF = (-math.inf, math.inf), (0, math.inf)


class Case(NamedTuple):
    problem: dict
    strategy: Any
    x: float
    exact: float = math.nan

    def _arguments(self):
        terms = Statement(**{"goal": "max", "domain": HALF, **self.problem})._terms
        return terms, terms.rule(self.strategy), self.x

    def estimate(self, **options):
        return _controlled.estimate(*self._arguments(), **options)

    def sample_path(self, **options):
        return _controlled.sample_path(*self._arguments(), **options)


def barrier(level, control=None):
    return Strategy(control=control, push_to=lambda x: np.minimum(x, level))


def riccati(t):
    """P′ = 2P² − 0.4P − 1, with P(1) = 2."""
    low, high = (0.4 - math.sqrt(8.16)) / 4, (0.4 + math.sqrt(8.16)) / 4
    ratio = (2 - high) / (2 - low) * np.exp(-2 * (high - low) * (1 - t))
    return (high - low * ratio) / (1 - ratio)


def threshold_value(c, rate, level, x):
    """Unit exponential claims at rate 1, δ = 0.05, and dividends at `rate` > c above `level`.

    The surplus sticks at the level, so from below this is the barrier strategy.
    """
    roots = np.roots([c, c - 1.05, -0.05])
    return (
        np.diff((1 + roots) * np.exp(roots * x))[0]
        / (np.diff(roots * (1 + roots) * np.exp(roots * level))[0])
    )


QUADRATIC = {
    "goal": "min",
    "domain": LINE,
    "controls": LINE,
    "drift": lambda x, u: 0.2 * x + u,
    "volatility": 0.5,
    "running": lambda x, u: x**2 + 0.5 * u**2,
}
PAYING = {"discount": 0.05, "lower": Absorb(0), "pushes": Push("down", 1)}
BROWNIAN = PAYING | {"drift": 1, "volatility": 2}
CLAIMS = {"drift": 1.5, "jumps": Jumps(1, stats.expon())}
STOCK = {"drift": lambda x: 0.05 * x, "volatility": lambda x: 0.3 * x, "discount": 0.05}
RUIN = {"goal": "min", "lower": Absorb(1), "upper": Absorb(0)}

CASES = {
    "regulator": Case(QUADRATIC | {"discount": 0.1}, lambda x: -1.5721463 * x, 2, 5.10947536),
    "regulator with a horizon": Case(
        QUADRATIC | {"horizon": 1, "terminal": lambda x: 2 * x**2},
        lambda x, t: -2 * riccati(t) * x,
        2,
        3.68528023,
    ),
    "consumption": Case(
        {
            "controls": [LINE, HALF],
            "drift": lambda x, u: 0.03 * x + 0.05 * u[0] * x - u[1],
            "volatility": lambda x, u: 0.35 * u[0] * x,
            "running": lambda u: 2 * np.sqrt(u[1]),
            "discount": 0.1,
        },
        lambda x: (0.81632653, 0.14959184 * x),
        1,
        5.17101799,
    ),
    "perpetual put": Case(
        STOCK | {"stop": lambda x: max(100 - x, 0)},
        Strategy(stop=lambda x: x <= 52.631579),
        100,
        23.2146791,
    ),
    "barrier": Case(BROWNIAN, barrier(8.3767928), 1, 6.41564306),
    "barrier from above": Case(BROWNIAN, barrier(8.3767928), 15, 26.6232072),
    "claims from zero": Case(PAYING | CLAIMS, barrier(5.1350549), 0, 2.64584581),
    "vanishing noise": Case(
        PAYING | {"controls": (0, 1), "drift": lambda u: u, "volatility": lambda u: 2 * u},
        barrier(7.0455393, lambda x: min(0.35 * x, 1)),
        1,
        11.2836360,
    ),
    "bounded rate": Case(
        {"controls": (0, 0.8), "drift": lambda u: 1 - u, "running": lambda u: u}
        | {"volatility": 2, "discount": 0.05, "lower": Absorb(0)},
        lambda x: 0.8 * (x > 4.5806474),
        5,
        11.7676852,
    ),
    "impulses": Case(
        BROWNIAN | {"pushes": Push("down", 1, fixed=-0.5)},
        Strategy(push_to=lambda x: 5.8605811 if x >= 12.614103 else x),
        5,
        14.5049850,
    ),
    "forced injections": Case(
        BROWNIAN | {"lower": Reflect(-1.5)}, barrier(4.1267207), 0, 15.3237614
    ),
    "ruin": Case(RUIN | {"drift": 0.1, "volatility": 1}, None, 5, math.exp(-1)),
    "a fraction at infinity": Case(
        RUIN | {"drift": 0.1, "volatility": 1, "upper": Absorb(0.5)}, None, 5, 0.5 + 0.5 / math.e
    ),
    "regimes": Case(
        PAYING
        | {"drift": lambda regime: (1, 0.3)[regime], "volatility": lambda regime: 1 + regime}
        | {"generator": [[-0.2, 0.2], [0.4, -0.4]]},
        Strategy(push_to=lambda x, regime: np.minimum(x, (5.4049987, 8.4804924)[regime])),
        4,
        12.9005741,
    ),
    "lower band": Case(
        PAYING | {"drift": 21.4, "discount": 0.1, "jumps": Jumps(10, stats.gamma(2))},
        Strategy(push_to=lambda x: 0 if x <= 1.8030186 else min(x, 10.216107)),
        1,
        3.11881188,
    ),
    "upper band": Case(
        PAYING | {"drift": 21.4, "discount": 0.1, "jumps": Jumps(10, stats.gamma(2))},
        Strategy(push_to=lambda x: 0 if x <= 1.8030186 else min(x, 10.216107)),
        5,
        7.37723397,
    ),
    "ruin by claims": Case(RUIN | CLAIMS, None, 2, math.exp(-2 / 3) / 1.5),
    "ruin of a share": Case(
        RUIN | STOCK | {"discount": 0, "drift": lambda x: 0.09 * x, "domain": (1, math.inf)},
        None,
        2,
        0.5,
    ),
    "a share that may fade away": Case(
        STOCK | {"discount": 0, "drift": 0, "stop": 1}, Strategy(stop=lambda x: x > 4), 1, 0.25
    ),
    "a flow that sticks at a threshold": Case(
        CLAIMS
        | {"controls": (0, 4), "drift": lambda u: 1.5 - u, "running": lambda u: u}
        | {"discount": 0.05, "lower": Absorb(0)},
        lambda x: 4 * (x > 3),
        2,
        threshold_value(1.5, 4, 3, 2),
    ),
    "exit time": Case(
        {"domain": (-1, 2), "volatility": 1, "running": 1, "lower": Absorb(), "upper": Absorb()},
        None,
        0,
        2,
    ),
    "noise that jumps": Case(  # The variance of a martingale that is stopped at ±1.
        {
            "domain": (-1, 1),
            "volatility": lambda x: 1 + (x > 0),
            "lower": Absorb(),
            "upper": Absorb(),
        }
        | {"running": lambda x: 1 + 3 * (x > 0)},
        None,
        0,
        1,
    ),
    "bond with a square-root rate": Case(
        {"drift": lambda x: 0.1 - 0.5 * x, "volatility": lambda x: 0.6 * np.sqrt(x)}
        | {"discount": lambda x: x, "horizon": 4, "terminal": 1},
        None,
        0,
        (
            lambda h: (
                (2 * h * math.exp(2 * (0.5 + h)) / (2 * h + (0.5 + h) * math.expm1(4 * h)))
                ** (0.2 / 0.36)
            )
        )(math.sqrt(0.25 + 0.72)),
    ),
    "a rate of jumps that grows": Case(
        {
            "drift": 1,
            "jumps": Jumps(lambda x: x, 1, to=lambda: -1),
            "lower": Absorb(),
            "running": 1,
        },
        None,
        0,
        math.sqrt(math.pi / 2),
    ),
    "controlled jumps up and down": Case(
        {"domain": LINE, "controls": (0, 2), "horizon": 2, "terminal": lambda x: x**2}
        | {"jumps": Jumps(lambda u: 3 * u, stats.norm(), to=lambda x, u, z: x + u * z)},
        lambda t: 2 if t < 0.3 else t / 2,
        0,
        3 * (8 * 0.3 + quad(lambda t: (t / 2) ** 3, 0.3, 2)[0]),
    ),
    "a moving stopping boundary": Case(  # Lévy's law for the first passage of a line.
        {"domain": LINE, "volatility": 1, "horizon": 2, "stop": 1},
        Strategy(stop=lambda x, t: x >= 1 + t / 2),
        0,
        stats.norm.sf(2**0.5) + math.exp(-1) / 2,
    ),
}
