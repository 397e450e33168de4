"""The recursion of Eisenberg, Fabrykowski and Schmeck: one regime at a time, the other frozen."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._summary import Summarised
from hjbrisk.models._regime_switching._equation import Equation
from hjbrisk.numerics import _collocation
from hjbrisk.numerics._collocation import Piecewise

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegimeIterate(Summarised):
    """One function W of the recursion, with the h for which W′ = −exp(−h).

    Its methods take a surplus of at least zero, or an array of them.

    Attributes
    ----------
    step : int
        The number of the step; the starting function is step 0.
    regime : int
        The regime whose value W approximates, counted from 0.
    """

    step: int
    regime: int
    _decay: float
    _full_retention: float
    _curves: Piecewise  # h − Λx, log(h′/Λ) and ΛW exp(Λx)

    def value(self, x: ArrayLike) -> Floats:
        """W(x)."""
        x = _surplus(x)
        return (self._curves(x)[..., 2] * np.exp(-self._decay * x) / self._decay)[()]

    def h(self, x: ArrayLike) -> Floats:
        """h(x) = −log(−W′(x)), the inverse of the Højgaard–Taksar function g."""
        x = _surplus(x)
        return (self._curves(x)[..., 0] + self._decay * x)[()]

    def curvature(self, x: ArrayLike) -> Floats:
        """h′(x) = −W″(x)/W′(x)."""
        return (self._decay * np.exp(self._curves(_surplus(x))[..., 1]))[()]

    def retention(self, x: ArrayLike) -> Floats:
        """The retention that this step proposes for its regime."""
        return self._full_retention / self.curvature(x)

    def _summary(self) -> dict[str, Any]:
        return {"step": self.step, "regime": self.regime, "value at 0": self.value(0)}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegimeRecursion(Summarised):
    """The result of ``RegimeSwitching.recursion``.

    Attributes
    ----------
    decay_rate : float
        Λ, the limit of every h′.
    offset : float
        α, the limit of h(x) − Λx at the odd steps. At the even steps that limit is zero.
    iterates : tuple of RegimeIterate
        The starting function, and then one function for each step. Odd steps belong to the regime
        with the cheaper reinsurance.
    """

    decay_rate: float
    offset: float
    iterates: tuple[RegimeIterate, ...]

    def _summary(self) -> dict[str, Any]:
        last = {f"step {w.step}, value at 0": w.value(0) for w in self.iterates[-2:]}
        return {"decay rate": self.decay_rate, "offset": self.offset, **last}


def _surplus(x: ArrayLike) -> Floats:
    x = _checks.points("x", x)
    _checks.number("x", x.min(initial=0), at_least=0)
    return x


@dataclass(frozen=True, eq=False)
class _Step:
    """The equation A g″ = c(Bg′ − 1) − q g′ exp(y − h_before(g)), at the point x = g(y)."""

    gain: float  # A
    cost: float  # c
    rate: float  # B
    leaving: float  # q
    decay: float
    before: Piecewise

    def equations(self, x: Floats, w: Floats, slope: Floats) -> tuple[Floats, Floats, Floats]:
        # In x, g′ = 1/h′ and g″ = −h″/h′³; the equation is multiplied by h′/(cB).
        curvature, unit = self.decay * np.exp(w[:, 1]), self.cost * self.rate
        pull = self.leaving * np.exp(w[:, 0] - self.before(x)[:, 0]) / unit
        by_slope = np.column_stack([1 / curvature, self.gain / (unit * curvature)])
        residual = by_slope * slope
        by_value = np.zeros((len(x), 2, 2))
        by_value[:, 0, 1] = -1
        by_value[:, 1, 0] = -pull
        by_value[:, 1, 1] = -residual[:, 1] - curvature / self.rate
        residual[:, 0] += self.decay / curvature - 1
        residual[:, 1] += 1 - curvature / self.rate - pull

        # h(0) = 0, and h′ = Λ far out.
        residual[0, 0], residual[-1, 1] = w[0, 0], w[-1, 1]
        by_value[0, 0], by_value[-1, 1] = np.eye(2)
        return residual, by_value, by_slope

    def watched(self, x: Floats, w: Floats, slope: Floats) -> tuple[Floats, Floats]:
        return w, w[..., :0]


def run(equation: Equation, steps: int, tol: float) -> RegimeRecursion:
    """The first `steps` steps, for two regimes that can both be left."""
    leaving, cost = -equation.generator.diagonal(), equation.cost
    gain = equation.reward**2 / (2 * equation.variance)
    rates = (gain + equation.discount + leaving) / cost
    lone = (gain + equation.discount) / cost
    cheap, dear = (0, 1) if lone[0] >= lone[1] else (1, 0)
    # The smaller root of (B₁ − Λ)(B₂ − Λ) = q₁q₂/(c₁c₂), written so that nothing cancels.
    pull = leaving / cost
    root = math.sqrt((rates[0] - rates[1]) ** 2 + 4 * pull.prod())
    decay = float(2 * (lone.prod() + lone @ pull[::-1]) / (rates.sum() + root))
    offset = math.log1p((lone[cheap] - decay) / pull[cheap])

    def iterate(step: int, curves: Piecewise) -> RegimeIterate:
        regime = cheap if step % 2 else dear
        full_retention = float(equation.reward[regime] / equation.variance)
        largest = full_retention / (decay * math.exp(curves.values[:, 1].min()))
        if largest > 1:
            raise _checks.invalid(
                f"the retention at step {step} of the recursion",
                largest,
                "stay below 1, as in the paper's Assumption 1; solve() has no such limit",
            )
        return RegimeIterate(
            step=step, regime=regime, _decay=decay, _full_retention=full_retention, _curves=curves
        )

    # A step hands on what differs from the far field, damped at a rate of at least `gaps`. So
    # each one moves the disturbance outwards by about 1/gap, and the domain must allow for all.
    gaps = np.maximum(rates - decay, tol * decay) * decay / (decay + gain * rates / (cost * decay))
    first, end = 1 / rates.max(), (steps + 10 + offset - math.log(tol)) * 3 / gaps.min()
    edges = np.append(0, first * 2.0 ** np.arange(math.ceil(math.log2(max(end / first, 2))) + 1))
    x = _collocation.nodes(edges)
    iterates = [iterate(0, Piecewise(edges, np.tile([0.0, 0.0, 1.0], (len(x), 1))))]
    for step in range(1, steps + 1):
        i, before = cheap if step % 2 else dear, iterates[-1]._curves
        x = _collocation.nodes(before.edges)
        if step == 1:
            layer = math.expm1(offset) * np.exp((decay - rates[i]) * x)
            rise = (rates[i] / decay - 1) * layer / (1 + layer)
            start = np.column_stack([offset - np.log1p(layer), np.log1p(rise)])
        else:
            start = iterates[-2]._curves(x)[:, :2]
        problem = _Step(gain[i], cost[i], rates[i], leaving[i], decay, before)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            found, _ = _collocation.solve(problem, Piecewise(before.edges, start), tol)
        # The equation before it was differentiated gives W without a quadrature.
        shift, log_ratio = found.values.T
        own = np.exp(-shift) * (cost[i] * decay - gain[i] * np.exp(-log_ratio))
        inherited = leaving[i] * before(_collocation.nodes(found.edges))[:, 2]
        value = (own + inherited) / (equation.discount + leaving[i])
        curves = Piecewise(found.edges, np.column_stack([found.values, value]))
        iterates.append(iterate(step, curves))
    return RegimeRecursion(decay_rate=decay, offset=offset, iterates=tuple(iterates))
