"""Other ways to solve four classic problems. Each returns the value at the states `x`."""

import numpy as np
from scipy import linalg

from tests.solver.classics import CLASSICS


def _policy_iteration(grid, guess, improve, nodes):
    """Doubles the grid up to about `nodes`, so that each level starts from the last one's value."""
    x = grid(round(nodes / 2 ** int(np.log2(nodes / 32))))
    v = guess(x)
    while True:
        for _ in range(500):
            down, up, discount, reward = improve(x, v)
            bands = np.array([np.roll(-up, 1), down + up + discount, np.roll(-down, -1)])
            old, v = v, linalg.solve_banded((1, 1), bands, reward)
            if abs(v - old).max() < 1e-6 * v.max():
                break
        if len(x) > 0.75 * nodes:
            return x, v
        finer = grid(2 * len(x) - 2)
        x, v = finer, np.interp(finer, x, v)


def _golden(gain, low, high):
    """Golden-section search at every node, on a logarithmic scale, to about a thousandth."""
    ratio, turns = (np.sqrt(5) - 1) / 2, int(np.log(1e3 * np.log(high / low)) / 0.48)
    near, far = np.log(low), np.log(high)
    best = near + ratio * (far - near)
    height = gain(np.exp(best))
    for _ in range(turns):
        trial = near + far - best
        found = gain(np.exp(trial))
        better = found > height
        near, far = np.where(better, near, far), np.where(better, best, trial)
        best, height = np.where(better, trial, best), np.maximum(found, height)
    return np.where(gain(high) > height, high, np.exp(best))


def upwind_merton(x, nodes, formula=False):
    """A logarithmic grid, with the exact value at both ends."""

    def improve(x, v):
        h, slopes, wealth = np.diff(x), np.diff(v) / np.diff(x), x[1:-1]
        back, ahead, width = slopes[:-1], slopes[1:], (h[:-1] + h[1:]) / 2
        risk = 0.35**2 * np.maximum(-wealth * np.diff(slopes) / width, 1e-9)
        if formula:
            stock, spent = np.clip(0.05 * ahead / risk, 0, 5), 1 / back**2
        else:
            stock = _golden(lambda p: p * (0.05 * ahead - p * risk / 2), 0.01, 5)
            spent = wealth * _golden(lambda c: 2 * np.sqrt(c / wealth) - c * back, 0.01, 5)
        half = (0.35 * stock * wealth) ** 2 / (2 * width)
        down, up = (half + spent) / h[:-1], (half + (0.03 + 0.05 * stock) * wealth) / h[1:]
        ends = CLASSICS["Merton"].value[1] * np.sqrt(x[[0, -1]])
        reward = np.r_[ends[0], 2 * np.sqrt(spent), ends[1]]
        return np.pad(down, 1), np.pad(up, 1), np.r_[1, 0.1 + 0 * up, 1], reward

    def grid(cells):
        return np.geomspace(0.05, 50, cells + 1)

    return np.interp(x, *_policy_iteration(grid, lambda x: 5 * np.sqrt(x), improve, nodes))


def upwind_dividends(x, nodes, formula=False):
    """Dividends with reinsurance, on a grid that crowds at zero."""

    def improve(x, v):
        h, slopes = np.diff(x), np.diff(v) / np.diff(x)
        width = (h[:-1] + h[1:]) / 2
        bend = np.diff(slopes) / width
        if formula:
            kept = np.minimum(slopes[1:] / np.maximum(-4 * bend, 1e-9), 1)
        else:
            kept = _golden(lambda u: u * (slopes[1:] + 2 * u * bend), 1e-25, 1)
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
