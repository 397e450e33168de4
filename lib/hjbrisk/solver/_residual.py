"""The HJB equation at a given value. It shares no chain, quadrature or search with the solver."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from hjbrisk.basics._checks import Floats
from hjbrisk.problem._sizes import Sizes
from hjbrisk.problem._statement import Terms

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class Equation:
    """The equation at time `t`. `value` gives a column for each regime, anywhere; more is better.

    `ageing` is its derivative in time at the `nodes`, and `scale` its largest size that matters.
    """

    terms: Terms
    t: float
    nodes: Floats
    value: Callable[[Floats], Floats]
    ageing: Floats
    scale: float

    def residual(self, x: float, guess: Floats, regime: int) -> float:
        """The largest of the inequalities' left sides, each relative to the size of its terms."""
        terms, state = self.terms, ((), self.t, regime)
        ageing, slope, curvature = (np.interp(x, self.nodes, d[:, regime]) for d in self._rates)
        values = self.value(np.array(x))
        here, switches = values[regime], terms.switching[regime] @ (values - values[regime])

        def parts(u: Floats) -> Floats:
            at = np.array(x), u, self.t, regime
            every = [
                terms.drift.unchecked(*at) * slope,
                terms.volatility.unchecked(*at) ** 2 / 2 * curvature,
                terms.sign * terms.running.unchecked(*at),
                -terms.discount.unchecked(*at) * here,
            ]
            for jump, (z, mass) in zip(terms.jumps, self._rules, strict=True):
                landed = jump.to.unchecked(*at, z=z[:, None]) + 0 * z[:, None]
                rate = jump.rate.unchecked(*at)
                every += [rate * (mass @ self.value(landed)[..., regime]), -rate * here]
            return np.array(np.broadcast_arrays(*every, ageing, switches, np.zeros(u.shape[1])))

        best = parts(self._best(lambda u: parts(u).sum(axis=0), guess))
        sides = [best.sum() / (abs(best).sum() + 1e-3 * self.scale / terms.horizon + 1e-300)]
        if terms.stop is not None:
            sides.append((terms.sign * terms.stop(x, *state) - here) / self.scale)
        for push in terms.pushes:
            way = np.append(x, self.nodes[push.direction * (self.nodes - x) > 0][:: push.direction])
            price = terms.sign * push.per_unit(way, *state) + 0 * way
            if not push.impulse:
                sides.append(
                    (price[0] + push.direction * slope) / (abs(price[0]) + abs(slope) + 1e-300)
                )
            elif len(way) > 1:
                worth = cumulative_trapezoid(price, abs(way - x)) + self.value(way[1:])[:, regime]
                sides.append((worth.max() + terms.sign * push.fixed(x, *state) - here) / self.scale)
        return float(max(sides))

    def _best(self, total: Callable[[Floats], Floats], guess: Floats) -> Floats:
        """Search a grid over the controls, then ever smaller grids around its best point."""
        box = self.terms.controls
        if box.values is not None:
            return box.values[:, [np.nan_to_num(total(box.values), nan=-np.inf).argmax()]]
        axis = np.linspace(0, 1, 21 if len(box) == 1 else 7)
        grid = np.array(list(itertools.product(axis, repeat=len(box)))).T
        best = guess[:, None]
        low, high = box.window(best + (best == 0))
        for _ in range(4 if len(box) == 1 else 8):
            trials = np.append(best, low + (high - low) * grid, axis=1)
            best = trials[:, [np.nan_to_num(total(trials), nan=-np.inf).argmax()]]
            low, high = (box.clip(best + side * (high - low) * axis[1]) for side in (-1, 1))
        return best

    @cached_property
    def _rates(self) -> tuple[Floats, Floats, Floats]:
        """The derivative in time, and the first two in the state, at the nodes."""
        values, gaps = self.value(self.nodes), np.diff(self.nodes)[:, None]
        bends = 2 * np.diff(np.diff(values, axis=0) / gaps, axis=0) / (gaps[1:] + gaps[:-1])
        slope = np.gradient(values, self.nodes, axis=0, edge_order=2)
        return self.ageing, slope, np.pad(bends, ((1, 1), (0, 0)), mode="edge")

    @cached_property
    def _rules(self) -> list[tuple[Floats, Floats]]:
        return [_midpoints(jump.sizes) for jump in self.terms.jumps]


def _midpoints(sizes: Sizes) -> tuple[Floats, Floats]:
    """The midpoint rule between typical sizes, and on through the tails."""
    if sizes.observed is not None:
        z, counts = np.unique(sizes.observed, return_counts=True)
        return z, counts / counts.sum()
    drawn = np.sort(sizes.sample(np.random.default_rng(0), 2_000))
    ladder = np.ptp(drawn[[200, -200]]) * np.geomspace(0.1, 1e12, 1_000)
    edges = np.clip(
        np.concatenate([drawn, drawn[1_000] + ladder, drawn[1_000] - ladder]), *sizes.span
    )
    # An edge just below each size keeps an atom in its place.
    edges = np.unique([edges, edges - 1e-12 * (abs(edges) + ladder[0])])
    mass = -np.diff(sizes.survival(edges))
    return ((edges[1:] + edges[:-1]) / 2)[mass > 1e-13], mass[mass > 1e-13] / mass.sum()
