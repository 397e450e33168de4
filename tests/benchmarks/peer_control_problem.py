"""Other ways to solve four classic problems. Each returns the value at the states `x`."""

import numpy as np
from scipy import linalg

from tests.solver.classics import CLASSICS


def _policy_iteration(grid, guess, improve, nodes):
    """Doubles the grid up to `nodes`, so that each level starts from the last one's value."""
    x = grid(32)
    v = guess(x)
    while True:
        for _ in range(500):
            down, up, discount, reward = improve(x, v)
            bands = np.array([np.roll(-up, 1), down + up + discount, np.roll(-down, -1)])
            old, v = v, linalg.solve_banded((1, 1), bands, reward)
            if abs(v - old).max() < 1e-7 * v.max():
                break
        if len(x) > nodes:
            return x, v
        finer = grid(2 * len(x) - 2)
        x, v = finer, np.interp(finer, x, v)


def upwind_merton(x, nodes):
    """A logarithmic grid, with the exact value at both ends."""

    def improve(y, v):
        h, slopes = y[1] - y[0], np.diff(v) / (y[1] - y[0])
        back, ahead = slopes[:-1], slopes[1:]
        stock = np.clip(
            0.05 * ahead / (0.35**2 * np.maximum(back - np.diff(slopes) / h, 1e-9)), 0, 5
        )
        spent, half = np.exp(y[1:-1]) / back**2, (0.35 * stock) ** 2 / 2
        down, up = half / h**2 + (spent + half) / h, half / h**2 + (0.03 + 0.05 * stock) / h
        ends = CLASSICS["Merton"].value[1] * np.exp(y[[0, -1]] / 2)
        reward = np.r_[ends[0], 2 * np.sqrt(spent * np.exp(y[1:-1])), ends[1]]
        return np.pad(down, 1), np.pad(up, 1), np.r_[1, 0.1 + 0 * up, 1], reward

    def grid(cells):
        return np.linspace(np.log(0.05), np.log(50), cells + 1)

    return np.interp(
        np.log(x), *_policy_iteration(grid, lambda y: 5 * np.exp(y / 2), improve, nodes)
    )


def upwind_dividends(x, nodes):
    """Dividends with reinsurance, on a grid that crowds at zero."""

    def improve(x, v):
        h, slopes = np.diff(x), np.diff(v) / np.diff(x)
        width = (h[:-1] + h[1:]) / 2
        bend = np.diff(slopes) / width
        kept = np.minimum(slopes[1:] / np.maximum(-4 * bend, 1e-9), 1)
        go_on = kept * slopes[1:] + 2 * kept**2 * bend - 0.05 * v[1:-1]
        down, up = 2 * kept**2 / (width * h[:-1]), (2 * kept**2 / width + kept) / h[1:]
        # Both gains are for one step of the chain.
        pay = (1 - slopes[:-1]) * h[:-1] > go_on / (down + up + 0.05)
        return (
            np.r_[0, np.where(pay, 1, down), 1],
            np.r_[0, np.where(pay, 0, up), 0],
            np.r_[1, np.where(pay, 0, 0.05), 0],
            np.r_[0, pay * h[:-1], h[-1]],
        )

    def grid(cells):
        return 15 * np.linspace(0, 1, cells + 1) ** 5

    return np.interp(x, *_policy_iteration(grid, lambda x: 11 * x**0.3, improve, nodes))


def quantlib_put(x, nodes):
    import QuantLib as ql

    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    spot = ql.SimpleQuote(100)
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(spot),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, days)),
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.AmericanExercise(today, today + 365)
    )
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 4 * nodes, nodes))
    values = []
    for level in x:
        spot.setValue(level)
        values.append(option.NPV())
    return np.array(values)


def finhjb_bounded_rate(x, nodes):
    """With the exact value at both ends of [0, 15]."""
    import finhjb
    import jax

    jax.config.update("jax_enable_x64", True)

    class Policy(finhjb.AbstractPolicy):
        @staticmethod
        def initialize(grid, p):
            return {"rate": jax.numpy.zeros_like(grid.s)}

        @staticmethod
        @finhjb.explicit_policy(order=1)
        def pay(grid):
            grid.policy["rate"] = 0.8 * (grid.dv < 1)
            return grid

    class Model(finhjb.AbstractModel):
        @staticmethod
        def hjb_residual(v, dv, d2v, s, policy, jump, boundary, p):
            return policy["rate"] + (1 - policy["rate"]) * dv + 2 * d2v - 0.05 * v

    class Parameters(finhjb.AbstractParameter):
        pass

    ends = finhjb.AbstractBoundary(
        p=Parameters(),
        s_min=0.0,
        s_max=15.0,
        v_left=0.0,
        v_right=CLASSICS["bounded rate"].value[-1],
    )
    solver = finhjb.Solver(boundary=ends, model=Model(policy=Policy()), number=nodes + 1)
    grid = solver.solve()[0].grid
    return np.interp(x, grid.s, grid.v)
