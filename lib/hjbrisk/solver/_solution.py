"""What `ControlProblem.solve` returns."""

import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats, invalid, number, points
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.numerics._interpolation import Parabolas
from hjbrisk.problem._coefficient import controls_at
from hjbrisk.problem._parts import Strategy
from hjbrisk.problem._statement import Terms
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._path import SamplePath
from hjbrisk.solver._mesh import Mesh
from hjbrisk.solver._residual import Equation
from hjbrisk.solver._strategy import Feedback

__all__: list[str] = []


@dataclass(frozen=True, repr=False, eq=False)
class ControlProblemSolution(Summarised):
    """The value and the strategy of a `ControlProblem`.

    ``x`` and ``t`` may be arrays that broadcast. With a ``generator``, every answer has a leading
    axis over the regimes.

    Attributes
    ----------
    model : ControlProblem
    error : float
        An estimate of the largest error of ``value`` in ``on``, relative to the largest \\|value\\|
        there. It covers the grid and the cuts of the domain. With a horizon, it covers the first
        nine tenths of the time.
    strategy : Strategy
        The rule that ``simulate`` follows.
    """

    model: Any
    error: float
    strategy: Strategy
    _feedback: Feedback

    @property
    def on(self) -> tuple[float, float]:
        """The range of states that ``error`` covers. Outside it, ``value`` gives a warning."""
        return self._mesh.on

    @property
    def nodes(self) -> Floats:
        """The finest grid that the solver chose."""
        return self._mesh.x.copy()

    def value(self, x: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """V(x, t). Beyond an end that absorbs or reflects, what that end implies."""
        return self._terms.sign * self._by_time(self._value, self._covered(x), t)

    def slope(self, x: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """The derivative of the value in ``x``."""
        x = self._covered(self._inside(x))
        return self._terms.sign * self._by_time(lambda x, t: self._curve(t).slope(x), x, t)

    def control(self, x: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """The control. Several controls add an axis, after that of any regimes."""
        terms, x, t = self._terms, self._inside(x), self._time(t)
        rule = terms.rule(self.strategy).control
        if rule is None:
            raise ValueError("this problem has no controls: its strategy is in regions()")
        each = np.array([controls_at(rule, x, t, regime) for regime in terms.regimes])
        return self._by_regime(each[:, 0] if len(terms.controls) == 1 else each)

    def regions(self, t: float = 0.0) -> Any:
        """A list of `Region`, from low states to high; with regimes, one list for each.

        A boundary is placed to within a cell of the grid, about a thousandth of ``on``.
        """
        t = number("t", t, at_least=0, at_most=self._terms.horizon)
        each = [self._feedback.regions(t, regime) for regime in self._terms.regimes]
        return each if self.model.generator else each[0]

    def residual(self, x: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """What is left of the HJB equation, relative to the sum of the sizes of its terms.

        It is positive where some action beats the value, and negative where none attains it.
        It needs second derivatives, so it exceeds ``error``, and means nothing at a kink.
        """
        with np.errstate(all="ignore"):
            return self._by_time(self._residual, self._covered(self._inside(x)), t)

    def simulate(
        self,
        x: float,
        *,
        t: float = 0.0,
        regime: int = 0,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """The objective under this strategy, from simulated paths."""
        options = {"paths": paths, "seed": seed, "executor": executor}
        return self.model.simulate(self, x, t=t, regime=regime, **options)

    def sample_path(
        self,
        x: float,
        *,
        t: float = 0.0,
        regime: int = 0,
        horizon: float | None = None,
        seed: int | None = None,
    ) -> SamplePath:
        """One path under this strategy; see `ControlProblem.sample_path`."""
        return self.model.sample_path(self, x, t=t, regime=regime, horizon=horizon, seed=seed)

    @property
    def _terms(self) -> Terms:
        return self.model._terms

    @property
    def _mesh(self) -> Mesh:
        return self._feedback.tables[-1].mesh

    @cached_property
    def _history(self) -> Parabolas:
        return Parabolas(self._mesh.times, self._feedback.tables[-1].values)

    def _curve(self, t: float) -> Parabolas:
        values = self._feedback.tables[-1].values
        return Parabolas(self._mesh.x, self._history(np.array(t)) if len(values) > 1 else values[0])

    def _value(self, x: Floats, t: float, curve: Parabolas | None = None) -> Floats:
        """The value, with more as better and the regimes last."""
        terms, nodes = self._terms, self._mesh.x
        result = (curve or self._curve(t))(np.clip(x, nodes[0], nodes[-1]))
        for end, inward in zip(terms.ends, (1, -1), strict=True):
            beyond = (inward * (end.position - x) >= 0) & ((x < nodes[0]) | (x > nodes[-1]))
            for regime in terms.regimes if beyond.any() else ():
                if end.kind == "absorb":
                    result[beyond, regime] = terms.sign * end.amount(x[beyond], (), t, regime)
                else:
                    price = terms.sign * end.amount(end.position, (), t, regime)
                    result[beyond, regime] += price * abs(x[beyond] - end.position)
        return result

    def _residual(self, x: Floats, t: float) -> Floats:
        terms, mesh, curve = self._terms, self._mesh, self._curve(t)
        ageing = self._history.slope(np.array(t)) if mesh.times.size else 0 * curve.values
        value, scale = partial(self._value, t=t, curve=curve), abs(curve.values[mesh.wanted]).max()
        equation = Equation(terms, t, mesh.x, value, ageing, scale + 1e-300)
        rule, result = terms.rule(self.strategy).control, np.empty((len(x), len(terms.regimes)))
        for point, regime in np.ndindex(result.shape):
            guess = controls_at(rule, x[point], t, regime) if rule else np.empty(0)
            result[point, regime] = equation.residual(x.item(point), guess, regime)
        return result

    def _by_time(self, layer: Callable[[Floats, float], Floats], x: Floats, t: ArrayLike) -> Floats:
        x, t = np.broadcast_arrays(x, self._time(t))
        result = np.empty((len(self._terms.regimes), *x.shape))
        for now in np.unique(t):
            result[:, t == now] = layer(x[t == now], now).T
        return self._by_regime(result)

    def _by_regime(self, rows: Floats) -> Floats:
        return rows if self.model.generator else rows[0]

    def _time(self, t: ArrayLike) -> Floats:
        t = points("t", t)
        if (wrong := (t < 0) | (t > self._terms.horizon * (1 + 1e-12))).any():
            raise invalid("t", float(t[wrong][0]), f"lie in [0, {self._terms.horizon:g}]")
        return t

    def _inside(self, x: ArrayLike) -> Floats:
        x, (low, high) = points("x", x), self.model.domain
        if (wrong := (x < low) | (x > high)).any():
            raise invalid("x", float(x[wrong][0]), f"lie in the domain, [{low:g}, {high:g}]")
        return x

    def _covered(self, x: ArrayLike) -> Floats:
        """Points at which the value is known, with a warning for those that `error` misses."""
        x, mesh = points("x", x), self._mesh
        inner = np.clip(x, *self.model.domain)
        ends = [end for end in self._terms.ends if end.kind == "never"]
        self._inside(x[np.isin(inner, [end.position for end in ends])])
        inner = inner[~np.isin(inner, [e.position for e in self._terms.ends if e.kind == "absorb"])]
        (low, high), known = self.on, mesh.x[mesh.trusted]
        remedy = f"solve with a wider range than on=({low:g}, {high:g})"
        if (wrong := (inner < known[0]) | (inner > known[-1])).any():
            raise invalid("x", float(inner[wrong][0]), f"lie within the solver's grid: {remedy}")
        if (outside := abs(inner - np.clip(inner, low, high)) > 1e-9 * (high - low)).any():
            warnings.warn(f"error does not cover x = {inner[outside][0]:g}: {remedy}", stacklevel=3)
        return x

    def _summary(self) -> dict[str, Any]:
        ends, when = np.array(self.on), " and t = 0" * bool(self._mesh.times.size)
        rows: dict[str, Any] = {"on": self.on}
        digits = int(np.clip(-np.log10(self.error + 1e-16) // 1, 2, 6))
        for regime in self._terms.regimes:
            where = f" in regime {regime}" * bool(self.model.generator)
            values = self._terms.sign * self._value(ends, 0.0)[:, regime]
            rows[f"value at its ends{when}{where}"] = ", ".join(f"{v:.{digits}g}" for v in values)
            if self._terms.stop or self._terms.pushes:
                rows[f"regions{where}"] = "; ".join(map(repr, self._feedback.regions(0.0, regime)))
        return rows | {"error": error_bound(self.error)}
