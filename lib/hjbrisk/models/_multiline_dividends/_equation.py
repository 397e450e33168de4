"""The variational inequality max{1 − V′, sup_b A^b V − δV} = 0, solved for the slope.

Waiting at x under the contract b breaks even if V′(x) is the *needed slope*

    (δV(x) + λE[V(x) − V(x − R^b)]) / c(b).

V′ is at least 1, and at most the least needed slope, with equality on one side. `Equation.outflow`
gives the numerator for any V, and `NeededSlope` the whole for many b. Each x has its own lattice
for R^b, whose step divides x. A policy has the axes (surplus, line, retention or limit).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._lattice import Line, Sizes, total_sizes
from hjbrisk.claims._sums import Transform, compound, every_compound
from hjbrisk.claims._treaties import net_premium
from hjbrisk.models._multiline_dividends._parameters import Parameters

__all__: list[str] = []

Rows = NDArray[np.intp]

_JUST_RUINED = 1.5
"""The weight of the first lattice point past x in P(R > x).

The lattice's tail at x is the true tail's average over the next cell. This weight extrapolates
the next two averages back to x, and leaves a claim of exactly x harmless.
"""


@dataclass(frozen=True, eq=False)
class Equation:
    """The model as one compound Poisson process, without its nil claims."""

    model: Parameters
    rates: Floats
    """The rate of events that hit exactly a given set of lines: one axis (missed, hit) a line."""
    tol: float = 0.0
    """The tables of the claim laws move the value by far less than this."""
    separate: "Equation | None" = None
    """The original lines, if these have been merged into their total."""
    total_cells: int = 0

    @classmethod
    def of(cls, model: Parameters) -> "Equation":
        hits = np.array(model.thinning) * [law.nonzero_share for law in model._laws]
        classes = [reduce(np.multiply.outer, np.column_stack([1 - p, p])) for p in hits]
        rates = np.tensordot(model.event_rates, classes, 1)
        rates.flat[0] = 0
        return cls(model, rates)

    def merged(self, cells: int) -> "Equation":
        """Under a treaty on the total, the one line whose claim that is, tabulated this finely."""
        if self.model.shared != "total":
            return self
        rates = np.array([0, self.rates.sum()])
        return replace(self, rates=rates, separate=self.separate or self, total_cells=cells)

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        model, rate = self.model, float(self.rates.sum())
        if parts := self.separate:
            sizes, least = [line.sizes for line in parts.lines], 1e-3 * parts.finest_scale
            chances, mean = parts.rates / rate, parts.expected / rate
            total = total_sizes(sizes, chances, mean, least, self.total_cells)
            return (Line(total, model._treaties[0]),)
        # An error in a mean claim recurs at every event, for about 1 / discount years.
        precision = 1e-3 * self.tol * model.discount / (model.discount + rate)
        sizes = [Sizes.of(law.without_nil(), precision) for law in model._laws]
        return tuple(map(Line, sizes, model._treaties))

    @cached_property
    def line_rates(self) -> Floats:
        """The rate of claims on each line."""
        return np.array([self.rates.take(1, axis).sum() for axis in range(self.rates.ndim)])

    @cached_property
    def lone_rates(self) -> Floats:
        """The rate of events that hit a line and no other."""
        return self.rates[tuple(np.eye(self.rates.ndim, dtype=int))]

    @cached_property
    def joint_rates(self) -> Floats:
        """`rates` for the events that hit several lines."""
        return np.where(np.indices(self.rates.shape).sum(axis=0) > 1, self.rates, 0.0)

    @cached_property
    def expected(self) -> float:
        """Mean claims per unit of time, before reinsurance."""
        return float(self.line_rates @ [line.sizes.mean for line in self.lines])

    @cached_property
    def covered(self) -> list[int]:
        """The lines on which there is a choice to make."""
        choice = [line.treaty.has_choice for line in self.lines] & (self.line_rates > 0)
        return np.flatnonzero(choice).tolist()

    @cached_property
    def has_atoms(self) -> bool:
        return any(law.atoms.any() for law in self.model._laws)

    @cached_property
    def finest_scale(self) -> float:
        """The smallest amount of money that matters.

        Cheap cover makes retained claims small, until the time that it costs to grow stops that.
        """
        scale, model = min(line.sizes.mean for line in self.lines), self.model
        if not self.covered:
            return scale
        impatience = model.discount / (model.discount + self.rates.sum() * model.loading**2)
        return scale * min(1, max(2 * (1 - model.loading / model.reinsurer_loading), impatience))

    def no_cover(self, count: int) -> Floats:
        return np.array([[(line.treaty.no_cover, np.inf) for line in self.lines]]).repeat(count, 0)

    def off_zero(self, x: Floats) -> Floats:
        """A lattice of step x / cells needs x > 0; the equation is continuous from the right."""
        return np.maximum(x, 1e-7 * self.finest_scale)

    def premium(self, contracts: Sequence[Floats] | Floats) -> Floats:
        """The net premium rate c(b), from one array of contracts for each line."""
        parts = zip(self.line_rates, self.lines, contracts, strict=True)
        retained = sum(rate * line.retained_mean(contract) for rate, line, contract in parts)
        return net_premium(
            self.expected, retained, self.model.loading, self.model.reinsurer_loading
        )

    def ceiling(self, x: Floats) -> Floats:
        """Once V(x) is above this, waiting cannot beat paying at x or at any higher surplus."""
        part = x / len(self.lines)
        beyond = [line.sizes.mean - line.sizes.limited_mean(part) for line in self.lines]
        return (self.model.loading * self.expected + self.line_rates @ beyond) / self.model.discount

    def outflow(self, x: Floats, policy: Floats, cells: int) -> tuple[Floats, Floats]:
        """(δ + λ)V(x) − λE V(x − R) as weights on V(0), and on V − V(0) at x(1 − k / cells)."""
        at_zero, x = x == 0, self.off_zero(x)
        ruin, arrivals = np.zeros(len(x)), np.zeros((len(x), cells + 2))
        plain, sharp = [], []
        for j, line in enumerate(self.lines):
            mass, spread = line.lattice(policy[:, j], x / cells, cells + 2)
            plain.append(mass)
            sharp.append(_sharpened(mass, spread[:, :cells]))
            arrivals += self.lone_rates[j] * sharp[j]
            ruin += self.lone_rates[j] * line.exceeds(policy[:, j], x)
        if self.joint_rates.any():
            # Sharpening suits the continuous part of V. Its jump at 0 needs true probabilities.
            transform = Transform(cells + 2, padding=2, wrapped=1e-7)
            joint, sharp_joint = (
                transform.back(compound(self.joint_rates, [transform.forward(m) for m in masses]))
                for masses in (plain, sharp)
            )
            arrivals += sharp_joint
            ruin += self.joint_rates.sum() - joint.sum(axis=1) + _JUST_RUINED * joint[:, -1]
        if at_zero[0]:
            ruin[0] = self._ruin_at_zero(policy[0])
        weights = -arrivals[:, :cells]
        weights[:, 0] += self.model.discount + self.rates.sum()
        return self.model.discount + ruin, weights

    def _ruin_at_zero(self, contracts: Floats) -> Floats:
        """The rate of events that leave the insurer anything at all to pay."""
        harmless = []
        for line, (retention, limit) in zip(self.lines, contracts, strict=True):
            # A priority or a share in step with the surplus leaves nothing, in the limit.
            kept = retention * (line.sizes.mean if line.treaty.is_share else 1)
            vanishes = kept <= 2 * self.off_zero(np.zeros(()))
            harmless.append(1 - line.sizes.survival(limit) if vanishes else 0.0)
        return self.rates.sum() - compound(self.rates, harmless)


def _sharpened(mass: Floats, spread: Floats) -> Floats:
    """Take the variance that the lattice added back out, cell by cell, by second differences."""
    at_points = np.zeros((len(mass), mass.shape[1] + 2))
    at_points[:, 2:-3] = (spread[:, :-1] + spread[:, 1:]) / 2
    at_points[:, 2] += spread[:, 0] / 2
    at_points[:, -4] += spread[:, -1] / 2
    return mass - np.diff(at_points, 2)


class NeededSlope:
    """The needed slope at the surpluses x as a function of the contract, for a given V."""

    def __init__(
        self, equation: Equation, x: Floats, value: Callable[[Floats], Floats], cells: int
    ) -> None:
        self.equation, self.x, self.cells = equation, equation.off_zero(x), cells
        after, model = value(np.outer(x, np.linspace(1, 0, cells + 1))), equation.model
        self._at_zero, self._above_zero = float(after[0, -1]), after - after[0, -1]
        bend = np.diff(after, 2)[:, np.clip(np.arange(-1, cells), 0, cells - 2)]
        self._bend = (bend[:, :-1] + bend[:, 1:]) / 2
        # Only ruinous events wrap round, and a slightly wrong rate for those moves no optimum.
        self._transform = Transform(cells + 2, padding=1, wrapped=1e-5)
        just_ruined = np.full(len(x), (1 - _JUST_RUINED) * self._at_zero)
        self._dual = self._transform.dual(np.column_stack([after, just_ruined]))
        self._at_stake = (model.discount + equation.rates.sum()) * after[:, 0]
        self._fee = 2e-9 * model.discount * after[:, 0]
        self.unit = model.discount * after[:, 0] / ((1 + model.loading) * equation.expected)
        """The part of the slope that discounting asks for: V gains about the share of it saved."""

    def __call__(self, rows: Rows, options: Sequence[Floats], together: bool) -> Floats:
        """For every combination of the lines' options (row, option, 2), with an axis a line.

        With `together` there is one axis, for the lines' first options, their second, and so on.
        """
        equation, cells, x = self.equation, self.cells, self.x[rows, None]
        dependent, spectra = equation.joint_rates.any(), []

        def placed(array: Floats, j: int) -> Floats:
            before, after = (0, 0) if together else (j, len(options) - 1 - j)
            return array[:, *[None] * before, :, *[None] * after]

        outflow = placed(self._at_stake[rows, None], 0)
        for j, (line, option) in enumerate(zip(equation.lines, options, strict=True)):
            mass, spread = line.lattice(option, x / cells, cells + 2)
            added = (spread[..., :cells] @ self._bend[rows, :, None])[..., 0]
            alone = (mass[..., :-1] @ self._above_zero[rows, :, None])[..., 0]
            alone += self._at_zero * (1 - line.exceeds(option, x))
            own = equation.line_rates[j] * added - equation.lone_rates[j] * alone
            # A token fee, so that cover which changes nothing is not bought.
            bought = option[..., 0] != line.treaty.no_cover
            own += self._fee[rows, None] * bought
            outflow = outflow + placed(own, j)
            if dependent:
                spectra.append(self._transform.forward(mass))
        if dependent and together:
            joint = compound(equation.joint_rates, spectra)
            outflow -= (joint @ self._dual[rows, :, None])[..., 0].real
        elif dependent:
            outflow -= every_compound(equation.joint_rates, spectra, self._dual[rows])
        premium = equation.premium([placed(option, j) for j, option in enumerate(options)])
        return np.divide(outflow, premium, out=np.full(outflow.shape, np.inf), where=premium > 0)

    def best_priority(self, rows: Rows, policy: Floats, slope: Floats, j: int) -> Floats:
        """The priority on the lattice that does most for line j, if premium is worth `slope`.

        All are compared at once, since raising a priority by one cell adds one term to a sum.
        """
        equation, cells, step = self.equation, self.cells, self.x[rows] / self.cells
        spectra = [
            self._transform.forward(line.lattice(policy[:, k], step, cells + 2)[0])
            for k, line in enumerate(equation.lines)
            if k != j
        ]
        alongside = compound(np.moveaxis(equation.rates, j, -1)[..., 1], spectra)
        after = self._transform.averaged(self._dual[rows], alongside)[:, :-1]
        mass, spread = equation.lines[j].lattice(np.full((1, 2), np.inf), step, cells)
        saving = (1 + equation.model.reinsurer_loading) * equation.line_rates[j] * slope * step
        rises = (1 - mass.cumsum(axis=1)) * (np.diff(after) + saving[:, None])
        rises -= equation.line_rates[j] * spread * self._bend[rows]
        return step * (1 + rises.cumsum(axis=1).argmax(axis=1))
