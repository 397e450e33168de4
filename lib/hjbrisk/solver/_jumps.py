"""Where a jump lands: a quadrature rule that is cut where the state leaves the mesh."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._refine import split_panels
from hjbrisk.problem._coefficient import Steered
from hjbrisk.problem._sizes import Sizes
from hjbrisk.problem._statement import JumpTerms, Terms
from hjbrisk.solver._mesh import Mesh

__all__: list[str] = []


class Landing(NamedTuple):
    """Places and their probabilities, along the first axis."""

    places: Floats
    chances: Floats


def landings(jump: JumpTerms, mesh: Mesh, x: Floats, *state: Any) -> list[Landing | None]:
    """The landings inside the mesh, below it and above it. `state` is u, t and the regime."""

    def to(z: Floats) -> Floats:
        return np.broadcast_arrays(jump.to.unchecked(x, *state, z=z), z, x)[0]

    low, high, points, mass = (p[..., None, None] for p in slices(jump.sizes, mesh.slices))
    if "u" in jump.to.uses or isinstance(jump.to, Steered):
        low, high, points, mass = _cut_at_kinks(jump.sizes, to, low, high, points, mass)
    start, finish, low, high = np.broadcast_arrays(to(low), to(high), low, high)

    def over(first: Any, last: Any) -> Landing:
        """Two points in each slice, between the given shares of it."""
        share = last - first + 0 * start
        z, chances, partial = points, mass * (share == 1), (share > 0) & (share < 1)
        if partial.any():
            z, ends = z + 0 * share, [(low + (high - low) * s)[partial] for s in (first, last)]
            z[:, partial], chances[partial] = _two_points(jump.sizes, *ends)
        places, chances = np.broadcast_arrays(to(z), chances / 2)
        return Landing(places.reshape(-1, *start.shape[1:]), chances.reshape(-1, *start.shape[1:]))

    # The value may jump at an end, so the slice that crosses it is split there.
    first, last, beyond = np.zeros(()), np.ones(()), list[Landing | None]()
    for edge, wall in zip(mesh.edges, mesh.x[[0, -1]], strict=True):
        early, late = edge.inward * (start - wall), edge.inward * (finish - wall)
        if not (np.minimum(early, late) < 0).any():
            beyond.append(None)
            continue
        crossing = np.where((early < 0) == (late < 0), early < 0, early / (early - late))
        leaves = np.where(early < 0, 0.0, np.where(late < 0, crossing, 1.0))
        returns = np.where(early < 0, crossing, 1.0)
        beyond.append(over(leaves, returns))
        first = np.maximum(first, np.where(early < 0, returns, 0.0))
        last = np.minimum(last, np.where(early < 0, 1.0, leaves))
    return [over(first, np.maximum(first, last)), *beyond]


class Short(NamedTuple):
    """Roughly what the short jumps add, and their `share` of all the variance.

    Hops cannot copy their third moment, which is like misplacing the state by `skew`. With the
    equation read `shift` away from its node, the whole chain has the right third moment.
    """

    rate: Any = 0.0
    drift: Any = 0.0
    variance: Any = 0.0
    share: Any = 0.0
    skew: Any = 0.0
    shift: Any = 0.0


def shortness(mesh: Mesh, nodes: np.ndarray, step: Any) -> Floats:
    """The share of a jump that is left to the hops: all within a cell, and none at an end."""
    gap = np.minimum(mesh.gaps[nodes], mesh.gaps[nodes + 1])
    return ((nodes > 0) & (nodes < len(mesh.x) - 1)) / (1 + ((step / gap) ** 2) ** 2)


def within_a_cell(
    terms: Terms, mesh: Mesh, nodes: np.ndarray, state: Any, drift: Floats, variance: Floats
) -> Short:
    """The short jumps at some nodes, from a small rule."""
    x, span = mesh.x[nodes], mesh.on[1] - mesh.on[0]
    every, short = np.zeros((2, 4, *variance.shape))
    for jump in terms.jumps:
        z, mass = (part[..., None, None] for part in slices(jump.sizes, 16)[2:])
        step = np.clip(jump.to.unchecked(x, *state, z=z) - x + 0 * z, -span, span)
        rate, share = jump.rate.unchecked(x, *state) / 2, shortness(mesh, nodes, step)
        term = mass + 0 * step
        for power in range(4):
            every[power] += rate * term.sum((0, 1))
            short[power] += rate * (term * share).sum((0, 1))
            term = term * step
    # The third moments agree where 3 a shift² + b shift = c. Sharing a long jump between two
    # nodes adds a sixth of the squared gap to its variance, on average.
    long, gap = every - short, np.minimum(mesh.gaps[nodes], mesh.gaps[nodes + 1])
    a = drift + short[1]
    b = 3 * (variance + short[2]) + long[0] * gap**2 / 2
    c = (a + long[1] / 2) * gap**2 - short[3]
    shift = 2 * c / (b + np.sqrt(np.maximum(b**2 + 12 * a * c, 0)) + 1e-300)
    total = variance + every[2] + 1e-300
    # Long jumps need no shift, and without noise or short jumps the hops cannot carry one.
    share = (variance + short[2]) / total
    room = gap * np.minimum(8 * share, 1) * shortness(mesh, nodes, 0.0)
    rate, first, second, third = short
    return Short(rate, first, second, share, -third / (3 * total), shift.clip(-room, room))


def _cut_at_kinks(
    sizes: Sizes, to: Callable[[Floats], Floats], *whole: Floats
) -> tuple[Floats, ...]:
    """The slices, with the two in which `to` bends most cut where its tangents meet.

    A search for the best control would otherwise seek out the rule's error at a moving kink.
    """
    low, high, _, mass = whole
    start, early, late, finish = (to(low + (high - low) * s) for s in (0, 1e-4, 1 - 1e-4, 1))
    turn = (early - start + late - finish) / 1e-4
    bend = np.where(abs(turn) > 1e-9 * (abs(start) + abs(finish)), abs(turn) * mass, 0)
    if not bend.any():
        return whole
    chosen = np.argsort(-bend, axis=0)[:2], *np.indices(bend.shape[1:], sparse=True)
    share = (finish - start - (finish - late) / 1e-4)[chosen] / turn[chosen]
    left, right = low[chosen[0], 0, 0], high[chosen[0], 0, 0]
    kink = left + (right - left) * np.clip(np.nan_to_num(share), 0, 1)
    lower, upper = ((*ends, *_two_points(sizes, *ends)) for ends in [(left, kink), (kink, right)])
    result = [part + np.zeros(bend.shape) for part in whole]
    for part, first in zip(result, lower, strict=True):
        part[..., *chosen] = first
    return tuple(np.concatenate(pair, axis=-3) for pair in zip(result, upper, strict=True))


@lru_cache(maxsize=32)
def slices(sizes: Sizes, count: int) -> tuple[Floats, Floats, Floats, Floats]:
    """At most `count` slices of the law: their low ends, high ends, two points each, and masses."""
    left, right, z, mass = _cells(sizes)
    starts = np.arange(len(z))
    if len(z) > count:
        centre = z[np.searchsorted(np.cumsum(mass), 0.5)]
        # Errors go as mass × width², so this spacing evens them. A tail counts by its logarithm.
        width = np.gradient(np.arcsinh((z - centre) / (mass @ abs(z - centre))))
        need = np.cbrt(mass * width**2)
        starts = np.unique(count * (need.cumsum() - need / 2) // need.sum(), return_index=True)[1]
    low, high = left[starts], right[np.append(starts[1:], len(z)) - 1]
    return low, high, *_two_points(sizes, low, high)


def landing_count(terms: Terms, mesh: Mesh) -> int:
    """To how many places the jumps from one node lead."""
    return sum(slices(jump.sizes, mesh.slices)[2].size for jump in terms.jumps)


def atoms(sizes: Sizes) -> Floats:
    """The sizes that have a chance of over 2% each."""
    *_, z, mass = _cells(sizes)
    return z[mass > 0.02]


def _two_points(sizes: Sizes, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Two like points with the law's mean and variance between the ends, and its mass there."""
    edges, centre, sums = _summed_moments(sizes)
    mass, first, second = (np.interp(low, edges, m) - np.interp(high, edges, m) for m in sums)
    mean = np.clip(centre + first / np.maximum(mass, 1e-300), low, high)
    half = np.sqrt(np.maximum(second / np.maximum(mass, 1e-300) - (mean - centre) ** 2, 0))
    half = np.minimum(half, np.minimum(mean - low, high - mean))
    return np.array([mean - half, mean + half]), np.maximum(mass, 0)


@lru_cache(maxsize=8)
def _summed_moments(sizes: Sizes) -> tuple[Floats, float, Floats]:
    """Edges, the median, and three moments about it, summed from it outwards to each edge."""
    left, right, z, mass = _cells(sizes)
    middle = np.searchsorted(np.cumsum(mass), 0.5)
    moments = mass * (z - z[middle]) ** np.arange(3)[:, None]
    below, above = moments[:, :middle][:, ::-1].cumsum(1)[:, ::-1], moments[:, middle:].cumsum(1)
    sums = np.hstack([below, np.zeros((3, 1)), -above])
    return np.c_[left, right].ravel(), z[middle], sums.repeat(2, axis=1)[:, 1:-1]


@lru_cache(maxsize=8)
def _cells(sizes: Sizes) -> tuple[Floats, Floats, Floats, Floats]:
    """The law in thousands of cells, or as its own atoms: their ends, means and masses."""
    if sizes.observed is not None:
        z, counts = np.unique(sizes.observed, return_counts=True)
        return np.nextafter(z, -np.inf), z, z, counts / counts.sum()
    low, high = sizes.span
    ladder = (high - low) * 1.1 ** -np.arange(1000.0)
    edges = np.unique(np.clip([low + ladder, ladder, -ladder], low, high))
    above = sizes.survival(edges)
    scale = max(float(np.minimum(above, 1 - above)[1:] @ np.diff(edges)), 1e-12 * high)
    edges = np.append(low - 1e-12 * scale, edges[np.diff(edges, append=np.inf) > 1e-13 * scale])

    def judge(left: Floats, right: Floats) -> tuple[np.ndarray, Floats]:
        before, middle, after = sizes.survival(np.array([left, (left + right) / 2, right]))
        mass, width = before - after, right - left
        even = (mass < 2e-4) & (abs(before + after - 2 * middle) * width < 1e-9 * scale)
        # Simpson's rule for the mean within the cell.
        mean = left + width * (mass + 4 * (middle - after)) / (6 * np.maximum(mass, 1e-300))
        return even | (width < 1e-12 * np.maximum(scale, abs(left))), np.c_[mean, mass]

    edges, rows, _ = split_panels(judge, edges, parts=4)
    z, mass = rows.T
    left, right, z, mass = (part[mass > 0] for part in (edges[:-1], edges[1:], z, mass))
    return left, right, z, mass / mass.sum()
