"""Find a wide enough domain, then refine the mesh until two solutions agree."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._functions import UserFunction
from hjbrisk.models._factor_excess_of_loss import _equation
from hjbrisk.models._factor_excess_of_loss._backward import Surface, integrate
from hjbrisk.models._factor_excess_of_loss._domain import Domain, Visits
from hjbrisk.models._factor_excess_of_loss._parameters import Portfolio
from hjbrisk.models._factor_excess_of_loss._source import Source, costs_at, last_terms, tabulate
from hjbrisk.models._factor_excess_of_loss._survey import Survey, merged
from hjbrisk.numerics._mesh import graded, subdivide
from hjbrisk.numerics._refine import until_accurate
from hjbrisk.numerics._stencil import interpolate

__all__: list[str] = []

SMALLEST_TOL = 1e-8

# The shares of `tol` for what comparing two meshes does not show. Each is added to the error, so
# these settings, like the limits below, decide the speed of an answer and not its honesty.
_FOR_EACH_END, _FOR_THE_SOURCE, _FOR_TIME_STEPS = 0.01, 0.2, 0.03
_MOST_WIDENINGS = 12
_MOST_NODES = 4_000
_MOST_WORK = 1_500_000
"""Time steps × (nodes + 100) on one mesh, which takes a few seconds."""

_HARMLESS, _KEEPS_PACE, _OUTGROWS = range(3)
"""How the cost of ever more distant levels compares with their rarity."""

_ADVICE = (
    "The expected disutility is infinite if claims outgrow the premium too fast as the factor "
    "moves: bound the claim rate and sizes, let the premium follow them, or lower risk_aversion"
)


@dataclass(frozen=True)
class Patch:
    """log φ for starting levels in one window, and its error."""

    window: tuple[float, float]
    surface: Surface
    error: float


def solve(
    portfolio: Portfolio, rule: UserFunction | None, low: float, high: float, tol: float
) -> Patch:
    """Solve for all times, and for levels from a little below `low` to a little above `high`."""
    domain, leak = Domain(portfolio, low, high, padded=True), _FOR_EACH_END * tol
    domain.fit(leak)
    far = np.array([_look_beyond(domain, rule, side) for side in (0, 1)])
    for _ in range(_MOST_WIDENINGS):
        source = Source(domain, rule, domain.survey(rule))
        rough = _rough(source)
        visits = domain.visits(rough)
        # Most of the paths that matter leave by an end beyond which things only get worse.
        if (far > _HARMLESS)[(visits.leaks > 0.5) | (rough is None)].any():
            break
        if domain.widen(visits, leak, growth=0.3 if _OUTGROWS in far else 0.7):
            continue
        advice = "a looser tol, smoother functions or a lower risk_aversion will help"
        surface, error = until_accurate(_ever_finer(source, visits, rough, tol), tol, advice)
        visits = domain.visits(surface)
        if domain.widen(visits, leak + (tol - error) / 2, growth=0.5):
            continue
        if _OUTGROWS in far:
            warnings.warn(
                f"the value leaves out paths on which the factor leaves ({domain.ends[0]:.4g}, "
                f"{domain.ends[1]:.4g}). They are very rare, but with them it may be infinite. "
                f"The retention is not affected. {_ADVICE}",
                stacklevel=6,
            )
        return Patch(domain.window, surface, error + max(visits.leaks.sum() - 2 * leak, 0.0))
    raise ConvergenceError(
        f"the value for {domain} is infinite, or too large to find: ever more distant levels of "
        f"the factor decide it. {_ADVICE}. model.optimal_retention(t, y) needs no value function"
    )


def _rough(source: Source) -> Surface | None:
    """A solution that is good enough to show where the paths that matter go."""
    edges, nodes = source.survey.seasons, graded(*_first_spacing(source.domain, source.survey))
    series = tabulate(source, edges, nodes)
    # The size of w at each node, were the factor to stand still.
    sizes = np.diff(edges) @ abs(series[:, 2, 0])
    return integrate(edges, nodes, series, 1e-2 + 1e-4 * sizes, 500 + 3 * len(edges))


def _ever_finer(
    source: Source, visits: Visits, rough: Surface | None, tol: float
) -> Iterator[tuple[Surface, float]]:
    """Solutions on ever finer meshes. Each one's error is its distance from the one before."""
    domain, survey, edges = source.domain, source.survey, source.survey.seasons
    times = edges[-1] * np.linspace(0, 1, 41) ** 0.8
    window = np.linspace(*domain.window, 41)
    scale = _scale(rough.on_grid(times, window)) if rough else 1.0
    source_error = source.refine(visits.weight, _FOR_THE_SOURCE * tol * scale)
    points, spacing, thresholds = _first_spacing(domain, survey)
    if survey.moves(*survey.moving):
        edges = subdivide(edges, np.ceil(32 * np.diff(edges) / edges[-1]).astype(int))
    step_tol, previous = _FOR_TIME_STEPS * tol, None
    while source_error < tol * scale:
        nodes = graded(points, spacing, thresholds)
        most_steps = _MOST_WORK // (len(nodes) + 100)
        if len(nodes) > _MOST_NODES or len(edges) > most_steps:
            return
        series, weight = tabulate(source, edges, nodes), visits.weight(nodes)
        surface = integrate(edges, nodes, series, step_tol * scale / weight, most_steps)
        if surface is None:
            return
        levels = np.union1d(window, nodes[(nodes > window[0]) & (nodes < window[-1])])
        logs = surface.on_grid(times, levels)
        scale = _scale(logs)
        if previous:
            change = abs(logs - previous.on_grid(times, levels)).max()
            yield surface, (change + source_error) / scale + step_tol + 2 * _FOR_EACH_END * tol
        # Every cell is at least halved, or the next change would not show its error.
        points, spacing = nodes, np.gradient(nodes) / _parts(surface, times, weight / (tol * scale))
        edges = subdivide(edges, 1 + _unsettled(series, edges, weight, step_tol * scale))
        step_tol, previous = step_tol / 4, surface


def _scale(logs: Floats) -> float:
    """What an error in log φ is measured against: 1, unless the portfolio is very large."""
    return max(1.0, float(abs(logs).max()) - 100)


def _first_spacing(domain: Domain, survey: Survey) -> tuple[Floats, Floats, Floats]:
    """Levels, the width of the cells there, and the jumps that stay in one place."""
    coarse, low, high = domain.mesh(33), domain.ends[0], domain.ends[1]
    points = merged(low, high, coarse, *(found.edges for found in survey.levels.values()))
    spacing, fixed = np.interp(points, coarse, np.gradient(coarse)), []
    for name, (edges, jumps, probes) in survey.levels.items():
        widths, moving = np.diff(edges), survey.moving[name]
        if moving.any():
            # These edges are snapshots of a jump on its way. Only gaps at one time are real.
            order = np.argsort(probes, kind="stable")
            bands = np.diff(jumps[order])[np.diff(probes[order]) == 0]
            passed = np.isin(edges, jumps[moving])
            swept = (passed[:-1] | passed[1:]) & (widths < 4 * domain.spread)
            widths[swept] = bands.min(initial=domain.spread / 3)
        at_edges = np.minimum(np.append(widths, np.inf), np.append(np.inf, widths))
        fixed.append(jumps[~moving])
        at_edges[np.isin(edges, fixed[-1]) & (at_edges > domain.spread / 30)] = domain.spread / 30
        within = widths[np.searchsorted(edges[1:-1], points)]
        nearest = np.searchsorted((points[:-1] + points[1:]) / 2, edges)
        np.minimum.at(within, nearest, at_edges)
        spacing = np.minimum(spacing, np.maximum(within / 3, 1e-6 * domain.spread))
    return points, spacing, merged(low, high, *fixed)[1:-1]


def _parts(surface: Surface, times: Floats, weight: Floats) -> Floats:
    """Into how many parts to cut each cell: two, or up to eight where w bends sharply."""
    nodes = surface.nodes
    w = surface.on_grid(times, nodes).T
    misses = weight * abs(interpolate(nodes[::2], w[::2], nodes) - w).max(axis=1)
    return np.clip(maximum_filter1d(misses, 5) ** 0.25, 2, 8)


def _unsettled(series: Floats, edges: Floats, weight: Floats, tol: float) -> np.ndarray:
    """The panels in time on which the polynomials for m, σ² or g may be too coarse."""
    misses = (last_terms(series, axis=2) * weight).max(axis=2)
    motion = (abs(series[:, :2, 0]) * weight).max(axis=(0, 2))
    return (misses[:, 2] * edges[-1] > tol) | (misses[:, :2] > 1e-10 * motion).any(axis=1)


def _look_beyond(domain: Domain, rule: UserFunction | None, side: int) -> int:
    """Take in distant levels whose cost may outweigh their rarity.

    Getting to a level and staying there has a probability of about exp(−action), and multiplies
    the disutility by about exp(gain). If the gain just keeps pace with the action, the horizon
    decides whether the value is finite.
    """
    if side in domain.walls:
        return _HARMLESS
    portfolio, times, shares = domain.portfolio, domain.times, domain.shares
    horizon, outwards, origin = portfolio.horizon, 2 * side - 1, domain.window[side]

    def mean_source(y: float) -> float:
        few = np.linspace(0, horizon, 9)
        costs = np.interp(times, few, costs_at(portfolio, rule, few, y))
        return float(shares @ _equation.source(portfolio, times, y, costs))

    at_home = mean_source(origin)
    distances, extras, ratios = domain.margin(side) * 2.0 ** np.arange(7), [], []
    for distance in distances:
        route = origin + outwards * distance * np.linspace(0, 1, 65) ** 2
        try:
            portfolio.check(route[-1])
            drift = outwards * shares @ portfolio.drift(times[:, None], route)
            volatility = portfolio.volatility(times[:, None], route)
            if not (volatility * volatility[:, :1] > 0).any(axis=0).all():
                break
            with np.errstate(all="ignore"):
                extras.append(mean_source(route[-1]) - at_home)
        except ValueError:
            break
        with np.errstate(all="ignore"):
            variance, resistance = shares @ volatility**2, np.maximum(-drift, 0)
            action = np.trapezoid(variance**-0.5, route) ** 2 / (2 * horizon)
            action += abs(np.trapezoid(2 * resistance / variance, route))
            gain = horizon * (extras[-1] - resistance[-1] ** 2 / variance[-1] / 4)
            ratios.append(gain / action)
    endless = len(ratios) > 1 and ratios[-1] > 0.25 and extras[-1] > 1.2 * extras[-2]
    if endless and ratios[-1] > 1.1 * ratios[-2]:
        return _OUTGROWS
    if tempting := [d for d, ratio in zip(distances, ratios, strict=False) if ratio > 0.25]:
        domain.extend(side, 2 * tempting[-1] - distances[0])
    return _KEEPS_PACE if endless and ratios[-1] > 0.9 * ratios[-2] else _HARMLESS
