"""The best contracts at each surplus, given a value function.

The objective has several local maxima, and ridges where priorities add up to the surplus. So the
search scans coarse menus, tries what suits neighbouring surpluses, and polishes with a pattern
search that moves all lines at once.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.models._multiline_dividends._portfolio import JUST_RUINED, Portfolio
from hjbrisk.models._multiline_dividends._transform import (
    Transform,
    batches,
    compound,
    every_compound,
)

__all__: list[str] = []

Rows = NDArray[np.intp]
RETENTION, LIMIT = 0, 1
FEWEST_CELLS = 60
"""Divisible by 2, ..., 6, so that equal priorities can add up to the surplus on the lattice."""

_COARSE = np.array([0, 5, 10, 15, 20, 30, 40, 45, 50, 55, 60]) / 60
_SMALL = np.array([0, 0.001, 0.003, 0.008])
_FINE = np.concatenate([_SMALL, [0.016, 0.03, 0.06], np.arange(6, 61, 6) / 60, [0.25, 1 / 3]])
_LOWEST_LAYERS = np.array([0.005, 0.03, 0.2, 1])
_MOST_MOVES = 40


class Search:
    """Improves `policy` in place, maximising c(b)·slope + λE V(x − Y) at each x."""

    def __init__(
        self,
        portfolio: Portfolio,
        x: Floats,
        value: Callable[[Floats], Floats],
        slope: Floats,
        policy: Floats,
        cells: int,
    ) -> None:
        self.portfolio, self.slope, self.policy, self.cells = portfolio, slope, policy, cells
        self.x = portfolio.off_zero(x)
        self.value = value
        self.transform = Transform(cells + 2, padding=2)
        after = value(np.outer(x, np.linspace(1, 0, cells + 1)))
        self.at_zero = float(after[0, -1])
        self.above_zero = after - self.at_zero
        bend = np.pad(np.diff(after, 2), ((0, 0), (1, 1)), mode="edge")
        self.bend = (bend[:, :-1] + bend[:, 1:]) / 2
        self.dual = self.transform.dual(
            np.column_stack([after, np.full(len(x), (1 - JUST_RUINED) * self.at_zero)])
        )
        self.negligible = 1e-9 * portfolio.discount * after[:, 0]
        self.everywhere = np.arange(len(x))
        covered = portfolio.covered
        self.groups = [covered] if portfolio.shared else [[j] for j in covered]
        self.limited = [j for j in covered if portfolio.lines[j].treaty == "limited_xl"]
        self.bounded = [
            j
            for j in covered
            if not (portfolio.shared or self._is_priority(j))
            and portfolio.lines[j].sizes.corners.size == 1
        ]
        self.gain = np.full(len(x), -np.inf)
        self.consider(self.everywhere, [policy[:, j, None] for j in range(policy.shape[1])])

    def explore(self, precision: float) -> None:
        """Search afresh from coarse menus, and keep whichever is better at each surplus."""
        held, held_gain = self.policy.copy(), self.gain.copy()
        self.gain[:] = -np.inf
        for block in combinations(self.groups, min(3, len(self.groups))):
            self._scan([j for group in block for j in group], _COARSE)
        self.polish(precision, stride=0.2)
        worse = self.gain <= held_gain + self.negligible
        self.policy[worse], self.gain[worse] = held[worse], held_gain[worse]

    def scan_lines(self) -> None:
        """A global search along each line's own contract."""
        for group in self.groups:
            cell_by_cell = len(group) == 1 and self._is_priority(group[0])
            self._scan(group, _SMALL if cell_by_cell else _FINE)
            if group[0] in self.limited:
                self._scan_layers(group)
        self.scan_peaks()

    def scan_peaks(self) -> None:
        """Find the narrow peaks that atoms and bounded claims give the objective."""
        for group in self.groups:
            if len(group) == 1 and self._is_priority(group[0]):
                self._scan_cells(group[0])
            if self.portfolio.lines[group[0]].treaty != "xl":
                self._scan_corners(group)

    def borrow(self, x: Floats, policy: Floats, rows: Rows | None = None) -> Rows:
        """Try contracts (row, candidate, line, 2) that suit the surpluses x (row, candidate)."""
        rows = self.everywhere if rows is None else rows
        ratio = self.x[rows, None] / self.portfolio.off_zero(x)
        options = []
        for j, line in enumerate(self.portfolio.lines):
            scaled = policy[:, :, j].copy()
            scaled[..., RETENTION] *= ratio
            # The largest loss that the layer lets the insurer survive stays the same.
            scaled[..., LIMIT] = np.maximum(scaled[..., LIMIT] + x - self.x[rows, None], 0)
            both = np.concatenate([scaled, policy[:, :, j]], axis=1)
            both[..., RETENTION] = np.minimum(both[..., RETENTION], line.no_cover[RETENTION])
            options.append(both)
        return self.consider(rows, options, together=True)

    def spread(self) -> None:
        """Pass contracts on to neighbouring surpluses for as long as they do better there."""
        rows, last = self.everywhere, len(self.x) - 1
        for _ in range(_MOST_MOVES):
            beside: Rows = np.clip(rows[:, None] + np.array([-1, 1]), 0, last)
            before = self.policy.copy()
            moved = self.borrow(self.x[beside], self.policy[beside], rows)
            moved = moved[~np.isclose(before[moved], self.policy[moved], 0.1, 0).all(axis=(1, 2))]
            rows = np.unique(np.clip(moved[:, None] + [-1, 1], 0, last))
            if not rows.size:
                break

    def polish(self, precision: float, stride: float) -> None:
        """Pattern search, from relative steps of `stride` down to `precision`."""
        priorities = [j for j in self.portfolio.covered if self._is_priority(j)]
        if (priorities or len(self.bounded) > 1) and self.portfolio.joint_rates.any():
            self._climb(self._slide, 2.0 ** np.ceil(np.log2(max(stride * self.cells / 8, 1))), 1, 2)
        self._climb(self._stretch, stride, precision, 3)

    def consider(self, rows: Rows, options: Sequence[Floats], together: bool = False) -> Rows:
        """Adopt the best of each line's options (row, option, 2); returns the rows that gained.

        Every combination is tried, or with `together` the lines' first options, their second, ...
        """
        together = together or self.portfolio.shared
        counts = [option.shape[1] for option in options]
        shape = (max(counts),) if together else tuple(counts)
        width = sum(counts) + (0 if together else math.prod(shape) // max(counts) // 2)
        improved = []
        for batch in batches(len(rows), width * self.cells):
            here, offered = rows[batch], [option[batch] for option in options]
            gains = self._gains(here, offered, together).reshape(len(here), -1)
            best, top = gains.argmax(axis=1), gains.max(axis=1)
            better = np.flatnonzero(top > self.gain[here] + self.negligible[here])
            picks = np.unravel_index(best[better], shape)
            for j, option in enumerate(offered):
                pick = np.minimum(picks[0 if together else j], counts[j] - 1)
                self.policy[here[better], j] = option[better, pick]
            self.gain[here[better]] = top[better]
            improved.append(here[better])
        return np.concatenate(improved)

    def _gains(self, rows: Rows, options: list[Floats], together: bool) -> Floats:
        """The objective for each combination of options, up to a term that ignores them."""
        portfolio, cells, x = self.portfolio, self.cells, self.x[rows, None]
        dependent = portfolio.joint_rates.any()

        def placed(array: Floats, j: int) -> Floats:
            others = [1 + axis for axis in range(len(options)) if axis != j]
            return array if together else np.expand_dims(array, others)

        premium = portfolio.premium([placed(option, j) for j, option in enumerate(options)])
        gains = premium * self.slope[rows].reshape(-1, *[1] * (premium.ndim - 1))
        spectra = []
        for j, (line, option) in enumerate(zip(portfolio.lines, options, strict=True)):
            mass, spread = line.lattice(option, x / cells, cells + 2)
            own = (
                -portfolio.line_rates[j] * (spread[..., :cells] @ self.bend[rows, :, None])[..., 0]
            )
            if portfolio.lone_rates[j]:
                alone = (mass[..., :-1] @ self.above_zero[rows, :, None])[..., 0]
                own += portfolio.lone_rates[j] * (alone - self.at_zero * line.exceeds(option, x))
            # Cover that changes nothing is not bought.
            own -= 2 * self.negligible[rows, None] * (option[..., 0] != line.no_cover[0])
            gains = gains + placed(own, j)
            if dependent:
                spectra.append(self.transform.forward(mass))
        if dependent and together:
            joint = compound(portfolio.joint_rates, spectra)
            gains += (joint @ self.dual[rows, :, None])[..., 0].real
        elif dependent:
            gains += every_compound(portfolio.joint_rates, spectra, self.dual[rows])
        return np.where(premium > 0, gains, -np.inf)

    def _is_priority(self, j: int) -> bool:
        return self.portfolio.lines[j].treaty != "proportional"

    def _vary(self, rows: Rows, changes: dict[int, dict[int, Floats]]) -> Rows:
        """Consider new retentions or limits (row, option) on some lines, holding the rest."""
        options = [self.policy[rows, j, None] for j in range(self.policy.shape[1])]
        for j, parts in changes.items():
            options[j] = np.repeat(options[j], next(iter(parts.values())).shape[1], axis=1)
            for part, values in parts.items():
                options[j][..., part] = values
        return self.consider(rows, options)

    def _scan(self, lines: list[int], fractions: Floats) -> None:
        # A priority above the surplus is never worth paying for: such a claim ruins anyway.
        priorities = np.outer(self.x, [np.inf, *fractions])
        shares = np.tile(fractions[::-1], (len(self.x), 1))
        changes = {j: {RETENTION: priorities if self._is_priority(j) else shares} for j in lines}
        # A layer from zero removes small claims, which lets another priority equal the surplus.
        limits = np.full_like(priorities, np.inf)
        for j in set(lines) & set(self.limited):
            mean = self.portfolio.lines[lines[0] if self.portfolio.shared else j].sizes.mean
            lowest = np.tile(mean * _LOWEST_LAYERS, (len(self.x), 1))
            changes[j][RETENTION] = np.hstack([priorities, 0 * lowest])
            changes[j][LIMIT] = np.hstack([limits, lowest])
        self._vary(self.everywhere, changes)

    def _scan_cells(self, j: int) -> None:
        """Every priority on the lattice at once: the objective is a cumulative sum over cells."""
        portfolio, cells, best = self.portfolio, self.cells, np.empty((len(self.x), 1))
        others = [other for other in range(len(portfolio.lines)) if other != j]
        for rows in batches(len(self.x), 2 * cells):
            step = self.x[rows] / cells
            spectra = [
                self.transform.forward(portfolio.lines[k].lattice(held, step, cells + 2)[0])
                for k, held in zip(others, self.policy[rows, others].swapaxes(0, 1), strict=True)
            ]
            alongside = compound(np.moveaxis(portfolio.rates, j, -1)[..., 1], spectra)
            after = self.transform.averaged(self.dual[rows], alongside)[:, :-1]
            mass, spread = portfolio.lines[j].lattice(np.full((1, 2), np.inf), step, cells)
            saving = (1 + portfolio.reinsurer_loading) * portfolio.line_rates[j] * self.slope[rows]
            rises = (1 - mass.cumsum(axis=1)) * (np.diff(after) + (saving * step)[:, None])
            rises -= portfolio.line_rates[j] * spread * self.bend[rows]
            best[rows, 0] = step * (1 + rises.cumsum(axis=1).argmax(axis=1))
        self._vary(self.everywhere, {j: {RETENTION: best, LIMIT: np.full_like(best, np.inf)}})

    def _scan_layers(self, group: list[int]) -> None:
        mean = max(self.portfolio.lines[j].sizes.mean for j in group)
        limits = np.outer(self.x + mean, [np.inf, *np.geomspace(1 / 64, 64, 7)])
        held = self.policy[:, group[0], RETENTION]
        priorities = np.column_stack([np.minimum(held, self.x), np.outer(self.x, [1, 0.8, 0.5])])
        layers = {RETENTION: np.repeat(priorities, 8, axis=1), LIMIT: np.tile(limits, 4)}
        self._vary(self.everywhere, dict.fromkeys(group, layers))

    def _scan_corners(self, group: list[int]) -> None:
        """Contracts under which an observed or largest loss takes exactly the whole surplus."""
        corners = np.unique(np.concatenate([self.portfolio.lines[j].sizes.corners for j in group]))
        if not corners.size:
            return
        x = self.x[:, None]
        retention, limit = self.policy[:, group[0]].T[..., None]
        layered = group[0] in self.limited
        survivable = x + limit if layered else x / np.maximum(retention, 1e-12)
        near = np.searchsorted(corners, survivable) + np.array([-8, -5, *range(-3, 4), 5, 8])
        largest = np.broadcast_to(len(corners) - np.arange(1, 6), (len(x), 5))
        losses = corners.take(np.hstack([near, largest]), mode="clip")
        losses = np.maximum(corners if len(corners) < losses.shape[1] else losses, x)
        if layered:
            change = {RETENTION: np.minimum(retention, x) + 0 * losses, LIMIT: losses - x}
        else:
            change = {RETENTION: x / losses}
        self._vary(self.everywhere, dict.fromkeys(group, change))

    def _climb(
        self, move: Callable[[Rows, Floats], Rows], first: float, last: float, shrink: int
    ) -> None:
        steps = np.full(len(self.x), first)
        for _ in range(_MOST_MOVES):
            buying = (self.policy[..., RETENTION] != self.portfolio.no_cover(1)[..., 0]).any(axis=1)
            rows = np.flatnonzero((steps >= last) & (buying | (steps == first)))
            if not rows.size:
                break
            steps[np.setdiff1d(rows, move(rows, steps[rows, None]))] /= shrink

    def _slide(self, rows: Rows, step: Floats) -> Rows:
        """Move the lines' largest claims by whole cells, to keep a sum that equals the surplus."""
        cell, changes = self.x[rows, None] / self.cells, {}
        for j in filter(self._is_priority, self.portfolio.covered):
            held = self.policy[rows, j, :1]
            moved = np.clip(np.round(held / cell) + step * [0, -1, 1], 0, self.cells) * cell
            moved[:, :1] = np.where(held > 4 * cell, moved[:, :1], held)
            changes[j] = {RETENTION: np.where(np.isinf(held), np.inf, moved)}
        for j in self.bounded:
            shift = step * [0, -1, 1] * cell / self.portfolio.lines[j].sizes.corners
            changes[j] = {RETENTION: np.clip(self.policy[rows, j, :1] + shift, 0, 1)}
        return self._vary(rows, changes)

    def _stretch(self, rows: Rows, step: Floats) -> Rows:
        factors, changes = np.exp(step * [0, -1, 1]), {}
        for j in self.portfolio.covered:
            held = self.policy[rows, j, :1]
            top = np.maximum(self.x[rows, None], held) if self._is_priority(j) else 1.0
            changes[j] = {RETENTION: np.minimum(held * factors, top)}
        moved = self._vary(rows, changes)
        if self.limited:
            limits = {j: {LIMIT: self.policy[rows, j, 1:] * factors**2} for j in self.limited}
            moved = np.union1d(moved, self._vary(rows, limits))
        return moved
