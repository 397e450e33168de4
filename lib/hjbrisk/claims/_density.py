"""A survival function from a density alone, summed from the far end so that no digits are lost."""

import math
from functools import cache, partial

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._continuous import ContinuousPart, Function, Sampler
from hjbrisk.claims._quadrature import POINTS, POINTS_AND_ENDS, UNDERFLOW, WEIGHTS, spread
from hjbrisk.numerics._refine import split_panels

__all__: list[str] = []

_TO_POWERS = np.linalg.inv(polynomial.polyvander(POINTS, len(POINTS) - 1))
_TO_ENDS = polynomial.polyvander([-1.0, 1.0], len(POINTS) - 1) @ _TO_POWERS


def integrated(
    density: Function, lower: float, upper: float, draw: Sampler | None = None, mass: float = 1.0
) -> ContinuousPart:
    """The law with this density, whose integral becomes its `weight` and should be `mass`."""
    # An end may be a pole, which rounding keeps us from nearing. A sliver there is set aside.
    span = upper - lower
    gaps = [min(max(1e-10 * end, 1e-60), 1e-4 * span) for end in (lower, upper)]
    before = _sliver(density, lower, gaps[0])
    after = _sliver(density, upper, -gaps[1]) if upper < math.inf else 0.0
    for step in (1, 1 / 16, 1 / 256):  # A narrow peak can hide between the points.
        offsets = 2.0 ** np.union1d(np.arange(-200, 490), np.arange(-40, 60, step))
        offsets = offsets[offsets < span / 2]
        edges = lower + np.append(gaps[0], offsets[offsets > gaps[0]])
        if upper < math.inf:
            edges = np.append(edges, upper - np.append(gaps[1], offsets[offsets > gaps[1]]))
        judge = partial(_is_polynomial, density, lower, upper)
        edges, heights, _ = split_panels(judge, np.unique(edges), parts=4, rounds=30)
        masses = np.diff(edges) / 2 * (heights @ WEIGHTS)
        total = before + masses.sum() + after
        if abs(total - mass) < 1e-8:
            break
    if not 0 < total < math.inf:
        return ContinuousPart(np.zeros_like, lower, upper, lambda _, size: np.zeros(size), total)

    count = len(masses) - int((masses[::-1] > 0).argmax())
    edges, heights, masses = edges[: count + 1], heights[:count], masses[:count]
    # The density ends where the law does, or where its formula leaves the range of floats.
    last = edges[-1] * heights[-1].max() / total
    if upper == math.inf and last > 1e-14 and edges[-1] < 1e100:
        upper = float(edges[-1])
    above = np.cumsum(np.append(masses, after)[::-1])[::-1]
    powers = -polynomial.polyint(_TO_POWERS @ heights.T, lbnd=1) * np.diff(edges) / 2
    powers[0] += above[1:]
    survival = partial(_evaluate, edges, powers / total, lower, upper)
    floor = max(UNDERFLOW / total, min(1e9 * last, 1e-9) if upper == math.inf else 0)
    draw = draw or by_inversion(density, lower, upper, edges[(above < total / 2).argmax()], True)
    return ContinuousPart(survival, lower, upper, draw, total, floor)


def by_inversion(
    function: Function, lower: float, upper: float, typical: float, is_density: bool = False
) -> Sampler:
    """Draws for a law that has no fast sampler, from its survival function or its density.

    The plain midpoint sum keeps a simulation independent of the solvers' quadrature.
    """

    @cache
    def table() -> tuple[Floats, Floats]:
        # The sizes crowd around the typical one, and towards both ends.
        offsets = (typical - lower) * np.exp(np.sinh(np.linspace(-6, 6.5, 2**16)) / 6)
        sizes = np.unique(lower + offsets / (1 + offsets / (upper - lower)))
        if not is_density:
            return np.maximum.accumulate(function(sizes[::-1])), sizes[::-1]
        masses = function((sizes[1:] + sizes[:-1]) / 2) * np.diff(sizes)
        return np.cumsum(np.append(0, masses[::-1])) / masses.sum(), sizes[::-1]

    return lambda rng, size: np.interp(rng.random(size), *table())


def _sliver(density: Function, end: float, width: float) -> float:
    """The mass next to an end, where the density goes as a power of the distance."""
    near, far = density(end + width * np.array([1.0, 2.0]))
    return abs(width) * near / math.log2(2 * far / near) if 0 < near < 2 * far else 0.0


def _is_polynomial(
    density: Function, lower: float, upper: float, left: Floats, right: Floats
) -> tuple[NDArray[np.bool_], Floats]:
    """Whether the density at the Gauss points foretells it at the ends of each panel."""
    heights = density(spread(left, right, POINTS_AND_ENDS))
    inner, width = heights[:, 1:-1], right - left
    miss = abs(inner @ _TO_ENDS.T - heights[:, [0, -1]]).max(axis=1)
    rounding = 1e-14 * right / np.minimum(left - lower, upper - right)
    passed = miss <= (1e-10 + rounding) * inner.max(axis=1) + 1e-305
    return passed | ((width < 1e-4 * right) & (miss * width < 1e-14)), inner


def _evaluate(edges: Floats, powers: Floats, lower: float, upper: float, size: Floats) -> Floats:
    inside = np.clip(size, edges[0], edges[-1])
    panel = np.searchsorted(edges[1:-1], inside)
    local = 2 * (inside - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
    result = np.clip(polynomial.polyval(local, powers[:, panel], tensor=False), 0, 1)
    return np.where(size <= lower, 1.0, np.where(size >= min(upper, edges[-1] * 1.001), 0, result))
