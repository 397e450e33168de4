"""The best control at every node at once: a scan for the right hill, and a climb up it."""

import itertools
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._interpolation import shifted
from hjbrisk.problem._controls import Controls

__all__: list[str] = []

Gain = Callable[[Floats, np.ndarray], Floats]
"""(controls, nodes) → what each adds, never NaN. The controls' axes are control, trial, node."""

_SAMPLES = 24
_LADDER = 10.0 ** np.arange(-8, 9, 2)[:, None]
_IRRATIONAL = np.sqrt([5, 2, 3, 7]).reshape(4, 1, 1) / [[[2]], [[1]], [[1]], [[1]]]


def best_controls(
    gain: Gain, box: Controls, known: Floats, nodes: np.ndarray, enough: Floats, scan: bool
) -> tuple[Floats, Floats | None]:
    """The best controls to within `enough` gain and, after a `scan`, the best far from them.

    `known` holds promising trials. The first is the present control, which wins a tie.
    """
    present, columns = known[:, 0], np.arange(len(nodes))
    fixed = (box.corners if box.values is None else box.values)[..., None] + 0 * columns
    if box.values is not None:
        every = np.hstack([known[:, :1], fixed])
        return every[:, gain(every, nodes).argmax(axis=0), columns], None
    spread = np.minimum(*(abs(shifted(present, side) - present) for side in (-1, 1))) / 2
    if not scan:
        return _climb(gain, box, np.hstack([known, fixed]), spread, nodes, enough)[0], None

    low, high = box.window(present)
    every = np.hstack([known, fixed, *_scattered(box, present, low, high)])
    gains = gain(every, nodes)
    first = gains.argmax(axis=0)
    if len(box) == 1:
        second = _beyond_a_valley(every[0], gains, enough)
    else:
        apart = abs(every - every[:, None, first, columns]) > (high - low)[:, None] / 8
        second = np.where(apart.any(axis=0), gains, -np.inf).argmax(axis=0)
    # A node with a second hill gets a second column.
    twice = np.flatnonzero(second != first)
    both, other = np.append(columns, twice), columns.copy()
    other[twice] = np.arange(len(nodes), len(both))
    start = every[:, np.append(first, second[twice]), both]
    spread = np.maximum(spread[:, both], _stride(present[:, both], start))
    tops, heights = _climb(gain, box, start[:, None], spread, nodes[both], enough[both])
    swap = heights[other] > heights[columns] + enough
    return tops[:, np.where(swap, other, columns)], tops[:, np.where(swap, columns, other)]


def _stride(before: Floats, after: Floats) -> Floats:
    """After a long move, the summit is seldom very near."""
    return np.minimum(abs(after - before), abs(after)) / 4


def _beyond_a_valley(trials: Floats, gains: Floats, enough: Floats) -> np.ndarray:
    """The best trial that a valley parts from the best of all, or else that one."""
    order = trials.argsort(axis=0)
    gains = np.take_along_axis(gains, order, axis=0)
    after = np.arange(len(gains))[:, None] > gains.argmax(axis=0)
    right = np.minimum.accumulate(np.where(after, gains, np.inf))
    left = np.minimum.accumulate(np.where(after, np.inf, gains)[::-1])[::-1]
    separate = gains > np.where(after, right, left) + enough
    best = np.where(separate, gains, -np.inf).argmax(axis=0)
    best = np.where(separate.any(axis=0), best, gains.argmax(axis=0))
    return order[best, np.arange(len(best))]


def _scattered(box: Controls, present: Floats, low: Floats, high: Floats) -> list[Floats]:
    """Trials all over the window, and over many orders of magnitude along each axis."""
    count, size = present.shape
    # Each node gets other points, so that between them neighbours see a narrow hill.
    shares = _shares(count, _SAMPLES * count, size)
    trials = [low[:, None] + (high - low)[:, None] * shares]
    for axis, (least, most) in enumerate(zip(box.low, box.high, strict=True)):
        origin, ladder = min(max(0.0, least), most), _LADDER * 10 ** (2 * shares[axis, 0] - 1)
        ladder = ladder if np.isinf(most - least) else (most - least) * ladder[:4]
        line = [origin + way * ladder for way, end in ((1, most), (-1, least)) if end != origin]
        if np.isinf(most - least):  # The window may be far too wide, as it is on a plateau.
            usual = np.sort(abs(present[axis]))[size // 10]
            line.append(
                np.copysign(usual * 1e4 ** (_shares(1, _SAMPLES, size)[0] - 0.5), present[axis])
            )
        values = np.vstack([origin + 0 * present[axis], *line]).clip(least, most)
        trials.append(np.repeat(present[:, None], len(values), axis=1))
        trials[-1][axis] = values
    return trials


@lru_cache(maxsize=8)
def _shares(count: int, trials: int, nodes: int) -> Floats:
    """Evenly scattered points of the unit cube."""
    return np.arange(trials * nodes).reshape(nodes, -1).T * _IRRATIONAL[:count] % 1


def _climb(
    gain: Gain, box: Controls, known: Floats, spread: Floats, nodes: np.ndarray, enough: Floats
) -> tuple[Floats, Floats]:
    """Newton's method where a quadratic fits the gain; elsewhere, step to the best neighbour.

    It starts at the first of the `known` trials, and moves to any other that is better.
    """
    low, high = box.low[:, None], box.high[:, None]
    stencil, design, fit = _stencil(len(box))
    aim, todo, room = known[:, 0], np.arange(len(nodes)), (high - low) / 2
    width = 0.02 * abs(aim) + spread
    width = np.where(width > 0, width, 0.04 * np.where(room < np.inf, room, 0.5))
    for turn in range(10):
        width, close = np.minimum(width, room), enough[todo]
        centre = np.minimum(np.maximum(aim, low + width), high - width)
        trials = box.clip(centre[:, None] + width[:, None] * stencil[..., None])
        if turn == 0:
            gains = gain(np.hstack([known, trials]), nodes)
            first, gains = gains[: known.shape[1]], gains[known.shape[1] :]
            best, height = known[:, first.argmax(axis=0), todo], first.max(axis=0)
        else:
            gains = gain(trials, nodes[todo])
        top, peak, before = gains.argmax(axis=0), gains.max(axis=0), height[todo]
        risen, lost = peak > before, peak < before - close
        height[todo] = reached = np.maximum(peak, before)
        found = np.where(risen, trials[:, top, np.arange(len(todo))], best[:, todo])

        finite = np.isfinite(gains)
        centred = np.where(finite, gains - peak, 0.0)
        weights, relief = fit @ centred, -centred.min(axis=0)
        misfit = abs(centred - design @ weights).max(axis=0)
        smooth = finite.all(axis=0) & (misfit < 0.05 * relief)
        unit = np.maximum(width, 1e-300)
        step, bend = _newton(weights, (low - centre) / unit, (high - centre) / unit)
        aim, reach = box.clip(centre + width * step), abs(step)
        # Once much is gained, precision can wait for the next round of policy iteration.
        small = close + 0.01 * np.maximum(reached, 0)
        held = np.minimum(aim - low, high - aim) <= 1e-9 * width
        summit = smooth & (reach.max(axis=0) <= 1 + 1e-9) & (~lost | (peak + bend >= reached))
        summit &= (misfit * np.minimum(1, 16 * misfit / bend) <= small) | held.all(axis=0)
        taken = summit & (reach.min(axis=0) < 1 - 1e-9) & (relief > 0.01 * close)
        best[:, todo] = np.where(taken, aim, found)

        flat = (relief <= 0.01 * small) & (finite.sum(axis=0) + turn > 1) & ~lost
        more = ~summit & ~flat & (reached > -np.inf)
        # A few slow nodes go on in the next round of policy iteration.
        if more.sum() <= (turn > 1) * len(nodes) / 50:
            break
        if turn > 0 and (height > 300 * enough).sum() > len(nodes) / 10:
            break
        at_rim = risen & (abs(stencil[:, top]) == 1) & (found > low) & (found < high)
        groping = np.maximum(width * np.where(at_rim, 2, 0.25), _stride(centre, found))
        trusted = smooth & ~lost
        width = np.where(trusted, width * (reach * ~held).clip(0.25, 4), groping)
        todo, aim, width = todo[more], np.where(trusted, aim, found)[:, more], width[:, more]
    return best, height


def _newton(weights: Floats, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """The step to the top of a fitted quadratic within the bounds, and its least curvature."""
    count = len(lowest)
    slope = weights[1 : count + 1]
    hessian = weights[count + 1 :].T.reshape(-1, count, count)
    diagonal = np.einsum("nii->in", hessian)
    # An axis whose own summit lies beyond a bound is held at that bound.
    alone = np.clip(slope / (2 * np.maximum(-diagonal, 1e-9 * abs(slope) + 1e-300)), -8, 8)
    step = np.clip(alone, lowest, highest)
    if count == 1:
        return step, abs(diagonal[0]) + 1e-300
    free = (step == alone) & (abs(step) < 8)
    pull = free * (slope + 2 * np.einsum("nij,jn->in", hessian, step * ~free))
    reduced = hessian * (free.T[:, None] & free.T[..., None])
    size = np.sqrt(abs(diagonal)).T + 1e-150
    bends, axes = np.linalg.eigh(np.clip(reduced / size[:, None] / size[..., None], -1, 1))
    along = np.einsum("nij,ni->nj", axes, pull.T / size) / (2 * np.maximum(abs(bends), 1e-6))
    joint = np.clip((np.einsum("nij,nj->ni", axes, along) / size).T, -8, 8)
    return np.clip(np.where(free, joint, step), lowest, highest), abs(diagonal).min(0) + 1e-300


@cache
def _stencil(count: int) -> tuple[Floats, Floats, Floats]:
    """Points around a centre, the terms of a quadratic at them, and the least-squares fit."""
    cube = np.array(list(itertools.product([0, -1, 1], repeat=count)))
    points = np.concatenate([cube, np.eye(count) / 2, -np.eye(count) / 2])
    squares = (points[:, None] * points[..., None]).reshape(len(points), -1)
    design = np.c_[np.ones(len(points)), points, squares]
    return points.T, design, np.linalg.pinv(design)
