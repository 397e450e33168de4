"""The improve step: the contracts that need the least slope, given a value function.

The needed slope has several local minima, and ridges where priorities add up to the surplus. So
the search scans coarse menus, tries what suits neighbouring surpluses, and polishes with a pattern
search that moves all lines at once. Each function returns a choice no worse than the one it gets.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._sums import batches
from hjbrisk.models._multiline_dividends._equation import NeededSlope, Rows

__all__: list[str] = []

Changes = dict[int, dict[int, Floats]]
"""For some lines, the retentions or limits (row, option) to try in place of those held."""
RETENTION, LIMIT = 0, 1

_COARSE = np.array([0, 5, 10, 15, 20, 30, 40, 45, 50, 55, 60]) / 60
_SMALL = np.array([0, 0.001, 0.003, 0.008])
_FINE = np.concatenate([_SMALL, [0.016, 0.03, 0.06], np.arange(6, 61, 6) / 60, [0.25, 1 / 3]])
_LOWEST_LAYERS = np.array([0.005, 0.03, 0.2, 1])
_TRADES = np.array([-1, -0.7, -0.4, -0.15, 0.2, 0.5, 1])
_MOST_MOVES = 24
_FURTHEST_SPREAD = 40


@dataclass(frozen=True, eq=False)
class Choice:
    """Contracts at the objective's surpluses, and the slope that each needs."""

    objective: NeededSlope
    policy: Floats
    needed: Floats

    @classmethod
    def of(cls, objective: NeededSlope, policy: Floats) -> "Choice":
        unpriced = cls(objective, policy, np.full(len(policy), np.inf))
        return best_of(unpriced, list(policy.swapaxes(0, 1)[:, :, None]), together=True)

    @property
    def groups(self) -> list[list[int]]:
        """The sets of lines that have one contract."""
        equation = self.objective.equation
        return [equation.covered] if equation.model.shared else [[j] for j in equation.covered]


def best_of(
    held: Choice, options: Sequence[Floats], rows: Rows | None = None, together: bool = False
) -> Choice:
    """Take the best of the lines' options (row, option, 2), wherever it beats what is held."""
    objective, policy, needed = held.objective, held.policy.copy(), held.needed.copy()
    rows = np.arange(len(policy)) if rows is None else rows
    together = together or bool(objective.equation.model.shared)
    counts = [option.shape[1] for option in options]
    shape = (max(counts),) if together else tuple(counts)
    width = sum(counts) + (0 if together else math.prod(shape) // max(counts) // 2)
    for batch in batches(len(rows), width * objective.cells):
        here, offered = rows[batch], [option[batch] for option in options]
        slopes = objective(here, offered, together).reshape(len(here), -1)
        best, least = slopes.argmin(axis=1), slopes.min(axis=1)
        better = np.flatnonzero(least < needed[here] - 1e-9 * objective.unit[here])
        picks = np.unravel_index(best[better], shape)
        for j, option in enumerate(offered):
            pick = np.minimum(picks[0 if together else j], counts[j] - 1)
            policy[here[better], j] = option[better, pick]
        needed[here[better]] = least[better]
    return Choice(objective, policy, needed)


def explored(held: Choice, guide: NeededSlope, precision: float) -> Choice:
    """Search afresh from coarse menus, up to three lines at a time, on the `guide`'s lattice."""
    fresh = Choice(guide, held.policy, np.full(len(held.policy), np.inf))
    for block in combinations(held.groups, min(3, len(held.groups))):
        fresh = _varied(fresh, _menu(fresh, [j for group in block for j in group], _COARSE))
    fresh = polished(fresh, 0.2, precision)
    return best_of(held, list(fresh.policy.swapaxes(0, 1)[:, :, None]), together=True)


def scanned(choice: Choice) -> Choice:
    """A global search along each line's own contract."""
    for group in choice.groups:
        treaty = choice.objective.equation.lines[group[0]].treaty
        cell_by_cell = len(group) == 1 and not treaty.is_share
        choice = _varied(choice, _menu(choice, group, _SMALL if cell_by_cell else _FINE))
        if treaty.has_limit:
            choice = _varied(choice, _layers(choice, group))
    return on_peaks(choice)


def on_peaks(choice: Choice) -> Choice:
    """Find the narrow optima that atoms and bounded claims create."""
    objective, rows = choice.objective, np.arange(len(choice.policy))
    for group in choice.groups:
        lines = [objective.equation.lines[j] for j in group]
        treaty = lines[0].treaty
        if len(group) == 1 and not treaty.is_share:
            parts = [
                objective.best_priority(
                    rows[part], choice.policy[part], choice.needed[part], *group
                )
                for part in batches(len(rows), 2 * objective.cells)
            ]
            best = np.concatenate(parts)[:, None]
            choice = _varied(choice, {group[0]: {RETENTION: best, LIMIT: np.inf * best}})
        corners = np.unique(np.concatenate([line.sizes.corners for line in lines]))
        if corners.size and (treaty.is_share or treaty.has_limit):
            choice = _varied(choice, _just_survivable(choice, group, corners))
    return choice


def borrowed(held: Choice, x: Floats, policy: Floats, rows: Rows | None = None) -> Choice:
    """Try contracts (row, candidate, line, 2) that suit the surpluses x (row, candidate)."""
    equation = held.objective.equation
    own = (held.objective.x if rows is None else held.objective.x[rows])[:, None, None]
    scaled, x = policy.copy(), equation.off_zero(x)[..., None]
    scaled[..., RETENTION] *= own / x
    # The largest loss that the layer lets the insurer survive stays the same.
    scaled[..., LIMIT] = np.maximum(scaled[..., LIMIT] + x - own, 0)
    tried = [scaled, policy]
    # A share of 1 may be one that just survives an atom, or may mean that cover is not worth it.
    if (whole := np.isfinite(policy) & (policy == equation.no_cover(1))).any():
        tried.append(np.where(whole, policy, scaled))
    options = np.minimum(np.concatenate(tried, axis=1), equation.no_cover(1))
    return best_of(held, list(np.moveaxis(options, 2, 0)), rows, together=True)


def spread(choice: Choice) -> Choice:
    """Pass contracts on to neighbouring surpluses for as long as they do better there."""
    x, sides = choice.objective.x, np.array([-1, 1])
    rows = np.arange(len(x))
    for _ in range(_FURTHEST_SPREAD):
        beside, before = np.clip(rows[:, None] + sides, 0, len(x) - 1), choice.policy
        choice = borrowed(choice, x[beside], before[beside], rows)
        moved = np.flatnonzero(~np.isclose(before, choice.policy, 0.1, 0).all(axis=(1, 2)))
        if not moved.size:
            break
        rows = np.unique(np.clip(moved[:, None] + sides, 0, len(x) - 1))
    return choice


def polished(choice: Choice, stride: float, precision: float) -> Choice:
    """Pattern search, from relative steps of `stride` down to `precision`."""
    equation, cells, worthwhile = choice.objective.equation, choice.objective.cells, stride**2 / 100
    sliding = _sliding(choice)
    on_ridges = len(sliding) > 1 or any(not equation.lines[j].treaty.is_share for j in sliding)
    if on_ridges and equation.joint_rates.any():
        first = 2.0 ** np.ceil(np.log2(max(stride * cells / 8, 1)))
        choice = _traded(_climbed(choice, _slid, first, 1, worthwhile, shrink=2))
    return _climbed(choice, _stretched, stride, precision, worthwhile, shrink=3)


def _climbed(
    choice: Choice,
    move: Callable[[Choice, Rows, Floats], Choice],
    first: float,
    last: float,
    worthwhile: float,
    shrink: int,
) -> Choice:
    """Repeat a move at each surplus, shrinking its step whenever it gains next to nothing."""
    steps, rows = np.full(len(choice.policy), first), np.arange(len(choice.policy))
    origin, bare = choice.policy, choice.objective.equation.no_cover(1)[..., RETENTION]
    for count in range(1, _MOST_MOVES + 1):
        before, choice = choice.needed, move(choice, rows, steps[rows, None] * [0, -1, 1])
        gained = choice.needed * (1 + worthwhile * choice.objective.unit) < before
        if count % 3 == 0 and gained.any():
            choice = _leapt(choice, origin, np.flatnonzero(gained))
            origin = choice.policy
        steps[~gained] /= shrink
        buying = (choice.policy[..., RETENTION] != bare).any(axis=1)
        if not (rows := np.flatnonzero((steps >= last) & buying)).size:
            break
    return choice


def _leapt(choice: Choice, origin: Floats, rows: Rows) -> Choice:
    """Go on in the direction of the last few moves, which zigzag along a ridge."""
    held, origin = choice.policy[rows, None], origin[rows, None]
    way = np.subtract(held, origin, out=np.zeros_like(held), where=np.isfinite(held + origin))
    ahead = held + np.array([1, 3, 9])[:, None, None] * way
    options = ahead.clip(0, choice.objective.equation.no_cover(1))
    return best_of(choice, list(np.moveaxis(options, 2, 0)), rows, together=True)


def _sliding(choice: Choice) -> list[int]:
    """The lines whose contract sets their largest retained claim."""
    equation = choice.objective.equation
    bounded = [line.sizes.corners.size == 1 for line in equation.lines]
    return [
        j
        for j in equation.covered
        if not equation.lines[j].treaty.is_share or (bounded[j] and not equation.model.shared)
    ]


def _slid(choice: Choice, rows: Rows, steps: Floats) -> Choice:
    """Move the lines' largest claims by whole cells, to keep a sum that equals the surplus."""
    lines, cells, changes = choice.objective.equation.lines, choice.objective.cells, {}
    cell = choice.objective.x[rows, None] / cells
    for j in _sliding(choice):
        line, held = lines[j], choice.policy[rows, j, :1]
        if line.treaty.is_share:
            changes[j] = {RETENTION: np.clip(held + steps * cell / line.sizes.corners, 0, 1)}
        else:
            moved = np.clip(np.round(held / cell) + steps, 0, cells) * cell
            moved[:, :1] = np.where(held > 4 * cell, moved[:, :1], held)
            changes[j] = {RETENTION: np.where(np.isinf(held), np.inf, moved)}
        if line.treaty.has_limit and any(other.sizes.corners.size for other in lines):
            # The limit sets what is left of an atom above the layer.
            limits = np.maximum(choice.policy[rows, j, 1:] + steps * cell, 0)
            priorities = changes[j][RETENTION]
            changes[j] = {
                RETENTION: priorities[:, [0, 1, 2, 0, 0]],
                LIMIT: limits[:, [0, 0, 0, 1, 2]],
            }
    return _varied(choice, changes, rows)


def _traded(choice: Choice) -> Choice:
    """Scale the room between the largest priority and the surplus, and all that is kept in it.

    This follows the cliff where a share makes it soft, so that steps of whole cells cannot.
    """
    equation, held = choice.objective.equation, choice.policy[..., RETENTION]
    is_share = np.array([line.treaty.is_share for line in equation.lines])
    priorities = np.where(is_share | np.isinf(held), -1, held)
    rows = np.flatnonzero((is_share & (held < 1)).any(axis=1) & (priorities >= 0).any(axis=1))
    held, priorities, x = held[rows], priorities[rows], choice.objective.x[rows, None]
    largest = np.arange(len(is_share)) == priorities.argmax(axis=1, keepdims=True)
    away = np.where(held < equation.no_cover(1)[..., RETENTION], held - largest * x, 0)
    # The steps are measured against the room, and against the priority, as either may be small.
    room = np.maximum(x - held[largest, None], 1e-6 * x)
    steps = np.hstack([np.tile(_TRADES, (len(rows), 1)), (x / room - 1) * _TRADES[::2]])
    options = np.repeat(choice.policy[rows, None], steps.shape[1], axis=1)
    options[..., RETENTION] += steps[..., None] * away[:, None]
    options = options.clip(0, equation.no_cover(1))
    return best_of(choice, list(np.moveaxis(options, 2, 0)), rows, together=True)


def _stretched(choice: Choice, rows: Rows, steps: Floats) -> Choice:
    """Move the retentions, and then the limits, by a factor."""
    equation, retentions, limits = choice.objective.equation, {}, {}
    for j in equation.covered:
        treaty, held = equation.lines[j].treaty, choice.policy[rows, j, :1]
        top = 1.0 if treaty.is_share else np.maximum(choice.objective.x[rows, None], held)
        retentions[j] = {RETENTION: np.minimum(held * np.exp(steps), top)}
        if treaty.has_limit and np.isfinite(choice.policy[rows, j, LIMIT]).any():
            limits[j] = {LIMIT: choice.policy[rows, j, 1:] * np.exp(2 * steps)}
    choice = _varied(choice, retentions, rows)
    return _varied(choice, limits, rows) if limits else choice


def _varied(held: Choice, changes: Changes, rows: Rows | None = None) -> Choice:
    options = list((held.policy if rows is None else held.policy[rows]).swapaxes(0, 1)[:, :, None])
    for j, parts in changes.items():
        options[j] = np.repeat(options[j], next(iter(parts.values())).shape[1], axis=1)
        for part, values in parts.items():
            options[j][..., part] = values
    return best_of(held, options, rows)


def _menu(choice: Choice, group: list[int], fractions: Floats) -> Changes:
    """Shares, or priorities as fractions of the surplus: a higher one ruins like no cover."""
    equation, x, changes = choice.objective.equation, choice.objective.x, {}
    priorities = np.outer(x, [np.inf, *fractions])
    for j in group:
        treaty = equation.lines[j].treaty
        shares = np.tile(fractions[::-1], (len(x), 1))
        changes[j] = {RETENTION: shares if treaty.is_share else priorities}
        if treaty.has_limit:
            # A layer from zero removes small claims, which lets another priority equal the surplus.
            mean = equation.lines[group[0] if equation.model.shared else j].sizes.mean
            lowest = np.tile(mean * _LOWEST_LAYERS, (len(x), 1))
            changes[j][RETENTION] = np.hstack([priorities, 0 * lowest])
            changes[j][LIMIT] = np.hstack([np.full_like(priorities, np.inf), lowest])
    return changes


def _layers(choice: Choice, group: list[int]) -> Changes:
    """Limits of all sizes, above a few priorities."""
    x, held = choice.objective.x, choice.policy[:, group[0], RETENTION]
    mean = max(choice.objective.equation.lines[j].sizes.mean for j in group)
    limits = np.outer(x + mean, [np.inf, *np.geomspace(1 / 64, 64, 7)])
    priorities = np.column_stack([np.minimum(held, x), np.outer(x, [1, 0.8, 0.5])])
    layers = {RETENTION: np.repeat(priorities, 8, axis=1), LIMIT: np.tile(limits, 4)}
    return dict.fromkeys(group, layers)


def _just_survivable(choice: Choice, group: list[int], corners: Floats) -> Changes:
    """Contracts under which an observed or largest loss takes exactly the whole surplus."""
    x, treaty = choice.objective.x[:, None], choice.objective.equation.lines[group[0]].treaty
    retention, limit = choice.policy[:, group[0]].T[..., None]
    survivable = x + limit if treaty.has_limit else x / np.maximum(retention, 1e-12)
    near = np.searchsorted(corners, survivable) + np.array([-8, -5, *range(-3, 4), 5, 8])
    largest = np.broadcast_to(len(corners) - np.arange(1, 6), (len(x), 5))
    losses = corners.take(np.hstack([near, largest]), mode="clip")
    losses = np.maximum(corners if len(corners) < losses.shape[1] else losses, x)
    layer = {RETENTION: np.minimum(retention, x) + 0 * losses, LIMIT: losses - x}
    return dict.fromkeys(group, layer if treaty.has_limit else {RETENTION: x / losses})
