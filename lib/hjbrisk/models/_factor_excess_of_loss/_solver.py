"""Find a wide enough domain, then refine the mesh until two solutions agree."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._factor_excess_of_loss._backward import Surface, integrate
from hjbrisk.models._factor_excess_of_loss._domain import Domain, Visits
from hjbrisk.models._factor_excess_of_loss._portfolio import Portfolio
from hjbrisk.models._factor_excess_of_loss._source import Rule, Source
from hjbrisk.numerics._mesh import subdivide
from hjbrisk.numerics._stencil import halve, interpolate

__all__: list[str] = []

SMALLEST_TOL = 1e-8
_MOST_NODES = 4_200
_MOST_WIDENINGS = 12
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


def solve(portfolio: Portfolio, rule: Rule | None, low: float, high: float, tol: float) -> Patch:
    """Solve for all times, and for levels from a little below `low` to a little above `high`."""
    source, domain = Source(portfolio, rule), Domain(portfolio, low, high, padded=True)
    leak = tol / 100
    domain.fit(leak)
    unbounded = [side for side in (0, 1) if _look_beyond(source, domain, side)]
    for _ in range(_MOST_WIDENINGS):
        table = source.rough(halve(domain.mesh(17)))
        nodes = halve(table.levels)
        rough = integrate(portfolio, nodes, source.on_mesh(table, nodes), np.array(1e-2), 1e-4)
        visits = domain.visits(rough)
        if any(visits.leaks[side] > 0.5 for side in unbounded):
            break
        if domain.widen(visits, leak, growth=0.3 if unbounded else 0.7):
            continue
        surface, error = _refine(source, domain, visits, rough, tol)
        visits = domain.visits(surface)
        if domain.widen(visits, 10 * leak, growth=0.5):
            continue
        if unbounded:
            warnings.warn(
                f"the value leaves out paths on which the factor leaves ({domain.ends[0]:.4g}, "
                f"{domain.ends[1]:.4g}). They are very rare, but with them it may be infinite. "
                f"The retention is not affected. {_ADVICE}",
                stacklevel=5,
            )
        return Patch(domain.window, surface, float(error + visits.leaks.sum()))
    raise ConvergenceError(
        f"the value for {domain} is decided by ever more distant levels of the factor. {_ADVICE}. "
        "model.optimal_retention(t, y) needs no value function"
    )


def scale_of(logs: Floats) -> float:
    """What an error in log φ is measured against: 1, unless the portfolio is very large."""
    return max(1.0, float(abs(logs).max()) - 100)


def _refine(
    source: Source, domain: Domain, visits: Visits, rough: Surface | None, tol: float
) -> tuple[Surface, float]:
    portfolio = source.portfolio
    times = portfolio.horizon * np.linspace(0, 1, 41) ** 0.8

    def chance(levels: Floats) -> Floats:
        """Errors matter less where the factor seldom goes. The factor 100 is for safety."""
        return np.clip(100 * np.interp(levels, visits.levels, visits.chance), 1e-4, 1.0)

    levels = np.linspace(*domain.window, 41)
    scale = scale_of(rough.on_grid(times, levels)) if rough else 1.0
    table = source.table(domain.mesh(17), chance, domain.spread, tol * scale / 3)
    nodes, step_tol, previous, error = table.levels, tol / 30, None, math.inf
    # The cells that pin down a jump are fine enough, and finer ones would amplify rounding.
    narrowest = 1e-5 * domain.spread
    while len(nodes) <= _MOST_NODES:
        atol, rtol = step_tol * scale / chance(nodes), max(step_tol / 1_000, 1e-13)
        surface = integrate(portfolio, nodes, source.on_mesh(table, nodes), atol, rtol)
        if surface and previous:
            inside = np.union1d(levels, nodes[(nodes > levels[0]) & (nodes < levels[-1])])
            logs = surface.on_grid(times, inside)
            scale = scale_of(logs)
            change = float(abs(logs - previous.on_grid(times, inside)).max())
            error = (change + table.error) / scale + 4 * step_tol
            if error <= 0.8 * tol:
                return surface, error
            if table.error > 0.8 * tol * scale:
                break
        elif not surface and len(nodes) > _MOST_NODES / 8:
            break
        finer = subdivide(nodes, 1 + (np.diff(nodes) > narrowest))
        if surface:
            # Where two kinds of path compete, w has a sharp bend: split those cells again.
            w = surface.on_grid(times, nodes).T
            misses = chance(nodes) * abs(interpolate(nodes[::2], w[::2], nodes) - w).max(axis=1)
            excess = maximum_filter1d(misses, 5) / (tol * scale)
            for threshold in 30, 1_000:
                bent = np.interp(finer[1:], nodes, excess) > threshold
                finer = subdivide(finer, 1 + (bent & (np.diff(finer) > narrowest)))
        nodes, step_tol, previous = finer, step_tol / 4, surface
    raise ConvergenceError(
        f"the backward equation for {domain} reached an error of {error:.1e}, not tol = {tol:g}. "
        "Jumps in the model's functions and very large risk aversion are the usual causes"
    )


def _look_beyond(source: Source, domain: Domain, side: int) -> bool:
    """Take in distant levels whose cost may outweigh their rarity. True if these never end.

    Getting to a level and staying there has a probability of about exp(−action), and multiplies
    the disutility by about exp(gain).
    """
    if side in domain.walls:
        return False
    portfolio, times = source.portfolio, source.times
    horizon, outwards, origin = portfolio.horizon, 2 * side - 1, domain.window[side]
    at_home = source.exact(times, origin).mean()
    distances, extras, ratios = domain.margin(side) * 2.0 ** np.arange(7), [], []
    for distance in distances:
        route = origin + outwards * distance * np.linspace(0, 1, 65) ** 2
        try:
            portfolio.check(route[-1])
            drift = outwards * portfolio.drift(times[:, None], route).mean(axis=0)
            volatility = portfolio.volatility(times[:, None], route)
            if not (volatility * volatility[:, :1] > 0).any(axis=0).all():
                break
            with np.errstate(all="ignore"):
                extras.append(source.exact(times, route[-1]).mean() - at_home)
        except ValueError:
            break
        with np.errstate(all="ignore"):
            variance, resistance = (volatility**2).mean(axis=0), np.maximum(-drift, 0)
            action = np.trapezoid(variance**-0.5, route) ** 2 / (2 * horizon)
            action += abs(np.trapezoid(2 * resistance / variance, route))
            gain = horizon * (extras[-1] - resistance[-1] ** 2 / variance[-1] / 4)
            ratios.append(gain / action)
    if len(ratios) > 1 and ratios[-1] > max(ratios[-2], 0.25) and extras[-1] > 1.2 * extras[-2]:
        return True
    if tempting := [d for d, ratio in zip(distances, ratios, strict=False) if ratio > 0.25]:
        domain.extend(side, 2 * tempting[-1] - distances[0])
    return False
