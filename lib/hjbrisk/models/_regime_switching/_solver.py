"""The coupled system, solved at once for any number of regimes.

The unknowns are z = log(ΛV) + Λx and ℓ = log(−V′/(ΛV)). With the known decay taken out they tend
to constants, so V and the retention keep their relative accuracy however far out they are needed.
"""

import math
from dataclasses import dataclass

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._regime_switching._equation import Equation
from hjbrisk.numerics import _collocation
from hjbrisk.numerics._collocation import Piecewise

__all__: list[str] = []


def solve(equation: Equation, decay: Floats, tol: float) -> tuple[Piecewise, float]:
    """The unknowns (z, ℓ) and their error."""
    steepest = equation.lone_rates(equation.discount - equation.generator.diagonal())
    system = _System(equation, decay, steepest, tol)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        try:
            return _collocation.solve(system, system.first_guess(widening=3.0), tol)
        except ConvergenceError:
            return _collocation.solve(system, system.first_guess(widening=1.4), tol)


@dataclass(frozen=True, eq=False)
class _System:
    equation: Equation
    decay: Floats
    steepest: Floats  # the decay of V if a switch ended all injections; −V″/V′ stays below it
    tol: float

    def equations(self, x: Floats, w: Floats, slope: Floats) -> tuple[Floats, Floats, Floats]:
        equation, decay, size = self.equation, self.decay, len(self.decay)
        z, rate = w[:, :size], decay * np.exp(w[:, size:])
        curvature = rate - slope[:, size:]
        switches = np.maximum(equation.generator, 0)
        level = z - np.log(decay / decay[0]) - x[:, None] * (decay - decay[0])
        excess = np.expm1(np.where(switches > 0, level[:, None] - level[..., None], 0))
        running = (equation.discount - (switches * excess).sum(axis=2)) / rate  # (δ − Q)V/−V′

        # The retention follows from the curvature, and also from the equation without it. Far
        # from the solution the two err in opposite directions, and their mean keeps Newton steady.
        implied = 2 * (equation.cost - running) / equation.reward
        implied = np.minimum(np.maximum(implied, equation.retention(self.steepest) / 2), 1)
        b = np.sqrt(implied * equation.retention(curvature))
        diffusion = equation.variance / 2 * b**2
        hjb = diffusion * curvature - equation.reward * b + equation.cost - running

        unit = equation.cost + np.abs(running)
        residual = np.hstack([(slope[:, :size] - decay) / rate + 1, hjb / unit])
        by_slope = np.hstack([1 / rate, -diffusion / unit])
        of_z, of_l = np.arange(size), np.arange(size, 2 * size)
        by_value = np.zeros((len(x), 2 * size, 2 * size))
        coupling = switches * (1 + excess) / (rate * unit)[..., None]
        by_value[:, size:, :size] = coupling
        by_value[:, of_l, of_z] = -coupling.sum(axis=2)
        by_value[:, of_l, of_l] = (diffusion * rate + running) / unit
        by_value[:, of_z, of_l] = 1

        # V′ = −1 at zero, and −V′/V = Λ far out.
        residual[0, :size] = z[0] + w[0, size:]
        by_value[0, of_z, of_z] = 1
        residual[-1, size:] = w[-1, size:]
        by_value[-1, size:] = np.eye(size, 2 * size, k=size)
        return residual, by_value, by_slope

    def watched(self, x: Floats, w: Floats, slope: Floats) -> tuple[Floats, Floats]:
        equation, size = self.equation, len(self.decay)
        curvature = self.decay * np.exp(w[..., size:]) - slope[..., size:]
        full_retention = equation.reward / equation.variance
        typical = np.maximum(curvature, full_retention).mean(axis=1, keepdims=True)
        # Where the retention is tiny, rounding in V shows in the curvature, and no mesh cures it.
        noise = 1e-14 * (self.steepest / self.decay) * equation.cost * typical
        noise /= equation.reward * full_retention
        resolved = curvature / (typical * (1 + noise / self.tol))
        # z is added to −Λx, so it needs no more digits than that has.
        z = w[..., :size] / (1 + 1e-3 * self.decay * x[:, None, None])
        return np.concatenate([z, w[..., size:], resolved], axis=2), curvature - full_retention

    def first_guess(self, widening: float) -> Piecewise:
        """A mesh whose elements widen up to the far field, and rough values on it."""
        equation, decay, size = self.equation, self.decay, len(self.decay)
        alike = decay == decay[:, None]
        growth = np.where(alike, equation.growth(decay), 0)
        shift = 1e-12 * (np.abs(growth).max() + (equation.cost * decay).max())
        far = np.abs(np.linalg.solve(shift * np.eye(size) - growth, np.ones(size)))
        far /= np.where(alike, far, 0).max(axis=1)

        # The far field is approached as fast as the nearest other mode dies away beside it.
        modes = 1 / np.linalg.eigvals(equation.companion(equation.retention(decay)))
        gap = np.sort(np.abs(modes - decay[:, None]), axis=1)[:, 1].min()
        end = (5 - math.log(self.tol * far.min())) / max(gap, self.tol * decay.min())
        end = max(end, 3 / decay.min())
        first = 2 / max(modes.real.max(), self.steepest.max())
        count = math.ceil(math.log(end / first, widening))
        edges = np.append(0, first * widening ** np.arange(count + 1))

        # Each regime's −V′ is a sum of exponentials: its far field, what it inherits from regimes
        # that decay more slowly than it would alone, and a layer that makes the sum 1 at zero.
        rates = np.where(alike, self.steepest, decay)
        inherited = np.where(alike, 1 - far, far) * (rates < self.steepest[:, None])
        inherited *= np.maximum(equation.generator, 0) / (equation.cost * self.steepest)[:, None]
        layer = np.maximum(1 - far - inherited.sum(axis=1), 0)
        weights = np.column_stack([far, inherited, layer])
        ratios = np.column_stack([decay, rates, self.steepest]) / decay[:, None]
        x = _collocation.nodes(edges)[:, None, None] * decay[:, None]
        terms = weights * np.exp(np.minimum(1 - ratios, 0) * x)
        value = (terms / ratios).sum(axis=2)
        return Piecewise(edges, np.log(np.hstack([value, terms.sum(axis=2) / value])))
