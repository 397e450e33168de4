"""Scan a user's function for the jumps and narrow features that a solver could step over."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.numerics._refine import split_panels

__all__: list[str] = []

Family = Callable[[Floats, Floats], Floats]
"""(points, probes) → finite values, in the shape to which the two broadcast."""

ORDER = 8
"""The number of Gauss points that describe a function on one panel."""
_GAUSS: Floats = legendre.leggauss(ORDER)[0]
TO_SERIES = np.linalg.inv(legendre.legvander(_GAUSS, ORDER - 1))
"""From values at those points to Legendre coefficients."""

_SMALLEST_JUMP = 1e-7
_SMALLEST_AREA = 1e-6
_MOST_SAMPLES = 150_000
_ZOOM = np.linspace(0, 1, 5)


class Features(NamedTuple):
    """Between neighbouring `edges` a function is close to a polynomial of degree below `ORDER`.

    They include both ends and the `jumps`. `probes` says at which probe each jump was found.
    """

    edges: Floats
    jumps: Floats
    probes: Floats


def scan(
    function: Family,
    low: float,
    high: float,
    name: str,
    probes: ArrayLike = (0.0,),
    *,
    samples: int = 2_053,
    most: int = 5_000,
) -> Features:
    """The features of `function(x, probe)` on [`low`, `high`], for all the `probes` at once.

    Whatever is wider than (high − low) / `samples` is seen, unless it is below about a millionth
    of the function's size. More than `most` jumps or panels raise `ConvergenceError`.
    """
    probes, count = np.asarray(probes, dtype=float), 0
    while True:
        x, step = np.linspace(low, high, samples + 1, retstep=True)
        values = function(x, probes[:, None])
        if (values == values[:, :1]).all() and not count:
            return Features(np.array([low, high]), np.empty(0), np.empty(0))
        distinct = list({row.tobytes(): i for i, row in enumerate(values)}.values())
        probes, values = probes[distinct], values[distinct]
        row, jumps, _ = locate_jumps(function, x, probes, values, one_per_gap=True)
        inside = np.diff(jumps, prepend=low) > 1e-10 * (high - low)
        inside &= high - jumps > 1e-10 * (high - low)
        jumps, found_at = jumps[inside], probes[row[inside]]
        # Jumps as close as the samples may be a few of many: look closer until no more appear.
        order = np.argsort(found_at, kind="stable")
        crowded = ((np.diff(jumps[order]) < 4 * step) & (np.diff(found_at[order]) == 0)).any()
        if len(jumps) > most or (len(jumps) > count and samples > _MOST_SAMPLES):
            raise _too_wild(name, low, high)
        if len(jumps) <= count or not (crowded or count):
            break
        samples, count = 3 * samples + 2, len(jumps)
    size = _size(values)

    def judge(left: Floats, right: Floats) -> tuple[np.ndarray, Floats]:
        order = np.argsort(left)
        left, right = left[order], right[order]
        at_gauss = function(gauss_points(left, right).ravel(), probes[:, None])
        series = at_gauss.reshape(len(probes), -1, ORDER) @ TO_SERIES.T
        misses = (abs(series[..., -1]) / size[:, np.searchsorted(x[:-1], left)]).max(axis=0)
        panel = np.searchsorted(left, x) - 1
        margin = 1e-9 * (high - low)
        held = (x > left[panel] + margin) & (x < right[panel] - margin)
        panel = panel[held]
        basis = legendre_basis(x[held], left[panel], right[panel])
        fitted = np.einsum("kij,ij->ki", series[:, panel], basis)
        np.maximum.at(misses, panel, (abs(fitted - values[:, held]) / size[:, held]).max(axis=0))
        passed = misses * (right - left) <= _SMALLEST_AREA * (high - low)
        return passed[np.argsort(order)], left

    edges, _, passed = split_panels(judge, np.array([low, *jumps, high]), most=most)
    if not passed.all():
        raise _too_wild(name, low, high)
    return Features(edges, jumps, found_at)


def locate_jumps(
    function: Family, x: Floats, probes: Floats, values: Floats, *, one_per_gap: bool = False
) -> tuple[np.ndarray, Floats, Floats]:
    """The row, place and size of each jump between neighbours in a table of `values`."""
    gaps = np.diff(x)
    slopes = np.diff(values) / gaps
    around = np.pad(slopes, ((0, 0), (1, 1)), mode="reflect")
    excess = (slopes - (around[:, :-2] + around[:, 2:]) / 2) * gaps
    least = _SMALLEST_JUMP * _size(values)[:, 1:]
    # Across a jump the excess alternates in sign, which that of a smooth function seldom does.
    turns = np.pad(excess[:, 1:] * excess[:, :-1] <= 0, ((0, 0), (1, 1)), constant_values=True)
    suspicion = abs(excess) / least * (turns[:, 1:] | turns[:, :-1])
    if one_per_gap:
        suspicion *= np.arange(len(probes))[:, None] == suspicion.argmax(axis=0)
    gap, row = np.nonzero(suspicion.T > 1)
    left, right, least, jump = x[gap], x[gap + 1], least[row, gap], excess[row, gap]
    for _ in range(17):
        if not row.size:
            break
        points = left[:, None] + (right - left)[:, None] * _ZOOM
        points[:, -1] = right
        steps = np.diff(function(points, probes[row, None]))
        steps -= np.median(steps, axis=1, keepdims=True)
        worst = np.arange(len(row)), abs(steps).argmax(axis=1)
        # At a quarter of the width a jump is as large as before, and anything else is smaller.
        kept = abs(steps[worst]) > np.maximum(least, 0.3 * abs(jump))
        left, right, jump = points[worst][kept], points[:, 1:][worst][kept], steps[worst][kept]
        row, least = row[kept], least[kept]
    return row, (left + right) / 2, jump


def gauss_points(left: Floats, right: Floats) -> Floats:
    """A row of `ORDER` points for each panel. None is on an edge, where there may be a jump."""
    return left[:, None] + np.outer(right - left, _GAUSS + 1) / 2


def legendre_basis(x: Floats, left: Floats | float, right: Floats | float) -> Floats:
    """The Legendre polynomials of a panel, along a new last axis."""
    return np.asarray(legendre.legvander(2 * (x - left) / (right - left) - 1, ORDER - 1), float)


def _size(values: Floats) -> Floats:
    """What counts as large at each point: the function there, or a share of its largest value."""
    return abs(values) + 1e-3 * abs(values).max() + 1e-300


def _too_wild(name: str, low: float, high: float) -> ConvergenceError:
    return ConvergenceError(
        f"{name} jumps or swings too often between {low:.4g} and {high:.4g} to be resolved, or "
        "is unbounded there: replace its fastest pattern by the average, or cap it"
    )


def find_kinks(function: Family, edges: Floats, jumps: Floats, probes: Floats) -> Floats:
    """Where the slope jumps. `scan` has closed in on each kink, or has hit it with an edge."""
    widths = np.diff(edges)
    rough = ~np.isin(edges[1:-1], jumps)
    centre, half = edges[1:-1][rough], 0.999 * np.minimum(widths[1:], widths[:-1])[rough]
    centre, half, probes = (
        np.tile(centre, len(probes)),
        np.tile(half, len(probes)),
        np.repeat(probes, len(centre)),
    )
    turn = np.zeros(len(centre))
    for _ in range(11):
        if not centre.size:
            break
        points = centre[:, None] + half[:, None] * np.linspace(-1, 1, 9)
        values = function(points, probes[:, None])
        turns = abs(np.diff(values, 2)) / half[:, None]
        worst = np.arange(len(centre)), turns.argmax(axis=1)
        # At a quarter of the width a kink turns at least half as sharply, and a curve a quarter.
        kept = turns[worst] > np.maximum(0.4 * turn, 1e-13 * abs(values).max(axis=1) / half)
        centre, turn = points[:, 1:-1][worst][kept], np.maximum(turn, turns[worst])[kept]
        half, probes = half[kept] / 4, probes[kept]
    return np.unique(centre)
