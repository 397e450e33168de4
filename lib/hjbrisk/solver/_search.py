"""The best control at every node at once: a scan for the right hill, and a climb up it."""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.problem._controls import Controls

__all__: list[str] = []

Gain = Callable[[Floats, np.ndarray], Floats]
"""(controls, nodes) → what each adds, never NaN. The controls' axes are control, trial, node."""

_SAMPLES = 24
_LADDER = 10.0 ** np.arange(-9, 10)
_IRRATIONAL = np.sqrt([5, 2, 3, 7]).reshape(4, 1, 1) / [[[2]], [[1]], [[1]], [[1]]]


def best_controls(
    gain: Gain, box: Controls, known: Floats, nodes: np.ndarray, enough: Floats, scan: bool
) -> tuple[Floats, Floats | None]:
    """The best controls to within `enough` gain and, after a `scan`, the best far from them.

    `known` holds promising trials. The first is the present control, which wins a tie.
    """
    present, columns = known[:, 0], np.arange(len(nodes))
    fixed = box.corners if box.values is None else box.values
    trials = [known, np.broadcast_to(fixed[..., None], (*fixed.shape, len(nodes)))]
    if box.values is not None:
        every = np.concatenate([known[:, :1], trials[1]], axis=1)
        return every[:, gain(every, nodes).argmax(axis=0), columns], None
    spread = abs(np.gradient(present, axis=1)) / 2 if len(nodes) > 1 else 0 * present
    if not scan:
        every = np.concatenate(trials, axis=1)
        gains = gain(every, nodes)
        start = every[:, gains.argmax(axis=0), columns]
        return _climb(gain, box, start, gains.max(axis=0), spread, nodes, enough)[0], None

    low, high = box.window(present)
    every = np.concatenate([*trials, *_scattered(box, present, low, high)], axis=1)
    gains = gain(every, nodes)
    first = gains.argmax(axis=0)
    if len(box) == 1:
        second = _beyond_a_valley(every[0], gains, enough)
    else:
        apart = abs(every - every[:, None, first, columns]) > (high - low)[:, None] / 8
        second = np.where(apart.any(axis=0), gains, -np.inf).argmax(axis=0)
    picks = np.append(first, second), np.tile(columns, 2)
    twice = (np.tile(part, 2) for part in (spread, nodes, enough))
    tops, heights = _climb(gain, box, every[:, *picks], gains[picks], *twice)
    one, other = np.split(tops, 2, axis=1)
    swap = heights[len(nodes) :] > heights[: len(nodes)] + enough
    return np.where(swap, other, one), np.where(swap, one, other)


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
    """Trials all over the window, and at every order of magnitude along each axis."""
    count, size = present.shape
    # Each node gets other points, so that between them neighbours see a narrow hill.
    serial = np.arange(_SAMPLES * count * size).reshape(size, -1).T
    trials = [low[:, None] + (high - low)[:, None] * (serial * _IRRATIONAL[:count] % 1)]
    for axis, (least, most) in enumerate(zip(box.low, box.high, strict=True)):
        ladder = _LADDER if np.isinf(most - least) else (most - least) * _LADDER[:8]
        line = np.clip(0, least, most) + np.concatenate([[0], ladder, -ladder])
        line = line[(line >= least) & (line <= most)]
        line = line[:, None] + np.zeros(size)
        if np.isinf(most - least):  # The window may be far too wide, as it is on a plateau.
            usual = np.quantile(abs(present[axis]), 0.1)
            near = usual * 1e4 ** (serial[:_SAMPLES] * _IRRATIONAL[axis] % 1 - 0.5)
            line = np.append(line, np.clip(np.copysign(near, present[axis]), least, most), axis=0)
        trials.append(np.repeat(present[:, None], len(line), axis=1))
        trials[-1][axis] = line
    return trials


def _climb(
    gain: Gain,
    box: Controls,
    start: Floats,
    height: Floats,
    spread: Floats,
    nodes: np.ndarray,
    enough: Floats,
) -> tuple[Floats, Floats]:
    """Newton's method where a quadratic fits the gain; elsewhere, step to the best neighbour."""
    low, high = box.low[:, None], box.high[:, None]
    stencil, design, fit = _stencil(len(box))
    best, height, todo = start.copy(), height.copy(), np.arange(len(nodes))
    aim, width = start, 0.02 * abs(start) + spread
    width = np.where(width > 0, width, 0.02 * np.where(high - low < np.inf, high - low, 1.0))
    for turn in range(10):
        width = np.minimum(width, (high - low) / 2)
        centre = np.clip(aim, low + width, high - width)
        trials = box.clip(centre[:, None] + width[:, None] * stencil[..., None])
        gains = gain(trials, nodes[todo])
        top, peak = gains.argmax(axis=0), gains.max(axis=0)
        risen, lost = peak > height[todo], peak < height[todo] - enough[todo]
        best[:, todo[risen]] = trials[:, top, np.arange(len(todo))][:, risen]
        height[todo[risen]] = peak[risen]

        smooth = np.isfinite(gains).all(axis=0)
        relief = peak - np.where(np.isfinite(gains), gains, peak).min(axis=0)
        centred = np.where(smooth, gains - peak, 0.0)
        weights = fit @ centred
        misfit = abs(centred - design @ weights).max(axis=0)
        unit = np.maximum(width, 1e-300)
        step, bend = _newton(weights, (low - centre) / unit, (high - centre) / unit)
        smooth &= misfit < 0.05 * relief
        # Once much is gained, precision can wait for the next round of policy iteration.
        small = enough[todo] + 0.01 * np.maximum(height[todo], 0)
        summit = smooth & (abs(step) <= 1 + 1e-9).all(axis=0)
        aim = box.clip(centre + width * step)
        held = (aim - low <= 1e-9 * width) | (high - aim <= 1e-9 * width)
        summit &= (misfit * np.minimum(1, 16 * misfit / bend) <= small) | held.all(axis=0)
        summit &= ~lost | (peak + bend >= height[todo])
        taken = summit & (abs(step) < 1 - 1e-9).any(axis=0) & (relief > 0.01 * enough[todo])
        best[:, todo[taken]] = aim[:, taken]

        trusted = smooth & ~lost
        aim = np.where(trusted, aim, best[:, todo])
        at_rim = risen & (abs(stencil[:, top]) == 1) & (aim > low) & (aim < high)
        width = width * np.where(
            trusted, np.clip(abs(step) * ~held, 0.25, 4), np.where(at_rim, 2, 0.25)
        )
        flat = (relief <= 0.01 * small) & (np.isfinite(gains).sum(axis=0) + turn > 1) & ~lost
        more = ~summit & ~flat & (height[todo] > -np.inf)
        todo, aim, width = todo[more], aim[:, more], width[:, more]
        # A few slow nodes go on in the next round of policy iteration.
        few = len(todo) <= (turn > 1) * len(nodes) / 50
        if few or (turn > 0 and np.mean(height > 300 * enough) > 0.1):
            break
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
