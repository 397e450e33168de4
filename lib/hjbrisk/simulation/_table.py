"""A strategy's motion during one period, as columns over the regimes and cells of the state.

Cells in which the state moves freely form stretches, each between two walls. A wall either
reflects at a price, or ends the step of a path that touches it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.simulation._importance import importance
from hjbrisk.simulation._loop import Indices
from hjbrisk.simulation._step_sizes import Steps
from hjbrisk.simulation._survey import FAULT, GO, LOWER, PUSH, UPPER, Columns, Survey

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are linear in each cell. One that is the same everywhere is kept as a number."""

    time: float
    edges: Floats
    kind: Indices
    columns: dict[str, Any]
    slopes: Columns

    def locate(self, x: Floats, regime: Indices) -> Indices:
        return np.searchsorted(self.edges[1:-1], x, side="right") + regime * (len(self.edges) - 1)

    def read(self, name: str, cell: Indices, offset: Floats | float = 0.0) -> Any:
        """A column at `offset` from the lower edge of each cell."""
        column = self.columns[name]
        values = column.take(cell) if column.ndim else column
        return values + self.slopes[name].take(cell) * offset if name in self.slopes else values


def tabulate(survey: Survey, nodes: Floats, t: float, scale: float, fineness: float) -> Table:
    terms = survey.terms
    x, regimes, breaks = survey.refined(nodes, t)
    parts = []
    for regime, columns in enumerate(regimes):
        leaving = terms.switching[regime].sum()
        columns["events"] = leaving + sum(
            (columns[f"rate{i}"] for i in range(len(terms.jumps))), np.zeros(len(x))
        )
        silent = _silent_ends(survey, x, columns, scale)
        cells, slopes = _cells(x, columns, breaks)
        _add_walls(x, columns, cells, silent, scale)
        parts.append(Steps(x, cells, slopes, 1 / terms.horizon, fineness).columns())
    cells, slopes = (
        {name: np.concatenate([part[i][name] for part in parts]) for name in parts[0][i]}
        for i in (0, 1)
    )
    cells |= importance(survey, x, {name: c.reshape(len(parts), -1) for name, c in cells.items()})
    kind = cells.pop("kind").astype(np.intp)
    for name, column in cells.items():
        used = column[kind == (PUSH if name in ("target", "price", "fixed") else GO)]
        if name != "edge" and used.size and (used == used[0]).all():
            cells[name] = used[0]
    return Table(t, x, kind, cells, {name: s for name, s in slopes.items() if s.any()})


def _silent_ends(survey: Survey, x: Floats, columns: Columns, scale: float) -> dict[int, bool]:
    """The last nodes at ends without noise, and whether a path that gets there stays inside."""
    silent, kind = {}, columns["kind"]
    for end, inwards, beyond in zip(survey.terms.ends, (1, -1), (LOWER, UPPER), strict=True):
        last = np.flatnonzero(inwards * (x - end.position) >= 0)[::inwards][0]
        if math.isinf(end.position):
            if kind[last] == GO:
                kind[[last, last + inwards]] = beyond
                silent[last + 2 * inwards] = end.kind == "never"
            continue
        if end.kind == "reflect":
            continue
        while kind[last] == FAULT and abs(x[last] - end.position) < 1e-12 * (scale + abs(x[last])):
            kind[last], last = beyond, last + inwards  # A formula need not hold on the end itself.
        noise, drift = (
            columns[name][last]
            * (abs(columns[name][last]) > 1e-4 * abs(np.interp(near, x, columns[name])))
            for name in ("volatility", "drift")
            for near in [x[last] + inwards * 1e-3 * scale]
        )
        if kind[last] == GO and noise and end.kind == "absorb":
            kind[last] = beyond
        if kind[last] != GO or noise:
            continue
        if drift or columns["events"][last] or end.kind == "never":
            silent[last] = inwards * drift >= 0
        else:  # It can only tend to this end, so coming very close must count as arriving.
            kind[[last, last + inwards]] = beyond
            silent[last + 2 * inwards] = False
    return silent


def _cells(x: Floats, columns: Columns, breaks: Floats) -> tuple[Columns, Columns]:
    """Each cell's values and slopes. A cell goes on if either of its nodes does."""
    kind, drift, noise = columns["kind"], columns["drift"], columns["volatility"]
    same, going = kind[:-1] == kind[1:], kind == GO
    # A break in a flow without noise is a stretch of its own. Where two flows meet in it, the
    # state rests, and its time is shared between them so that the mean drift is zero.
    apart = breaks & same & going[1:] & (noise[:-1] + noise[1:] == 0)
    meeting = apart & (drift[:-1] >= 0) & (drift[1:] <= 0) & (drift[:-1] > drift[1:])
    share = np.where(meeting, drift[:-1] / -np.diff(drift), going[1:] & ~same)
    cells = {name: (1 - share) * c[:-1] + share * c[1:] for name, c in columns.items()}
    cells["drift"][meeting] = 0
    either = np.where((going | (kind == FAULT))[1:] & ~going[:-1], kind[1:], kind[:-1])
    cells |= {"kind": either, "edge": x[:-1], "apart": apart}
    linear = same & ~apart & (np.diff(x) > 1e-150)
    slopes = {name: np.where(linear, np.diff(c) / np.diff(x), 0) for name, c in columns.items()}
    return cells, slopes


def _add_walls(
    x: Floats, columns: Columns, cells: Columns, silent: dict[int, bool], scale: float
) -> None:
    """Add the position, price and noise of each cell's walls, and the room that it has.

    The price is NaN at a wall that does not reflect.
    """
    kind, index = columns["kind"], np.arange(len(x) - 1)
    apart = cells.pop("apart")
    border = (kind != GO) | np.append(apart, True) | np.append(True, apart)
    below = np.maximum.accumulate(np.where(border[:-1], index, 0))
    above = np.minimum.accumulate(np.where(border[1:], index + 1, len(index))[::-1])[::-1]
    # Only a motion that dies out towards a point has ever finer scales there.
    middle, still = (x[:-1] + x[1:]) / 2, abs(columns["drift"]) + columns["volatility"]
    marks = np.array([*silent, *np.flatnonzero((x == 0) & (kind == GO))], dtype=np.intp)
    nearby = sum(np.interp(x[marks] + side * 1e-3 * scale, x, still) for side in (-1, 1))
    at_rest = x[marks[still[marks] < 1e-4 * nearby]]
    cells["to_rest"] = abs(middle - at_rest[:, None]).min(axis=0, initial=np.inf)
    for side, outer, inwards in (("low", below, 1), ("high", above, -1)):
        inner = outer + inwards
        gap = abs(columns["target"][outer] - x[outer])
        barrier = (kind[outer] == PUSH) & (gap <= 2 * abs(x[inner] - x[outer]))
        barrier &= cells["kind"] == GO
        if (fixed := columns["fixed"][outer][barrier]).any():
            condition = "be 0 under a barrier, which pushes infinitely often: push further"
            raise invalid("the pushes' fixed", float(fixed[fixed != 0][0]), condition)
        held = np.isin(inner, [node for node, stays in silent.items() if stays])
        held &= kind[outer] != GO
        price = np.where(barrier, columns["price"][outer], np.where(held, 0.0, np.nan))
        cells[side] = np.where(barrier | held, x[inner], x[outer])
        cells[f"{side}_price"] = price
        cells[f"{side}_noisy"] = (~np.isin(inner, list(silent))).astype(float)
    room = np.minimum(middle - cells["low"], cells["high"] - middle)
    cells["room"] = room.astype(float) + scale / 3
