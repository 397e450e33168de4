"""Where the user's functions jump or have narrow features, in time and in the factor."""

import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._functions import UserFunction
from hjbrisk.models._factor_excess_of_loss._parameters import Portfolio
from hjbrisk.numerics._features import Family, Features, scan
from hjbrisk.numerics._mesh import subdivide

__all__: list[str] = []

_PROBES = 34
# The number of levels scanned. Claim laws get fewer if each must be built on its own.
_LEVELS, _LAWS = 1_031, 257


@dataclass(frozen=True)
class Survey:
    """Each function's features, by its argument's name, and which jumps in y move with time."""

    horizon: float
    times: dict[str, Features]
    levels: dict[str, Features]
    moving: dict[str, np.ndarray]

    @classmethod
    def of(cls, portfolio: Portfolio, rule: UserFunction | None, levels: Floats) -> "Survey":
        """Scan the factor's range at a few times, and the whole horizon at the given `levels`."""
        horizon, low, high = portfolio.horizon, levels[0], levels[-1]
        # Uneven times, so that they do not all fall in the same season.
        times = horizon * np.sort(np.arange(1, _PROBES + 1) * (5**0.5 - 1) / 2 % 1)
        survey = cls(horizon, {}, {}, {})
        for name, function in _functions(portfolio, rule).items():
            across = partial(scan, _swapped(function), low, high, name, samples=_LEVELS)
            found = across(times)
            # Each scan also looks inside the narrow features that the other has found.
            survey.times[name] = scan(function, 0, horizon, name, _with_narrow(levels, found))
            if len(more_times := _with_narrow(times, survey.times[name])) > len(times):
                found = across(more_times)
            survey.levels[name], survey.moving[name] = found, _moves(function, found, horizon)
        if portfolio.claims_vary:
            found = survey.levels["claims"] = _scan_claims(portfolio, low, high)
            survey.moving["claims"] = np.zeros(len(found.jumps), bool)
        return survey

    @property
    def seasons(self) -> Floats:
        """Edges in time between which every function is smooth."""
        return merged(0, self.horizon, *(found.edges for found in self.times.values()))

    def moves(self, *names: str) -> bool:
        return any(self.moving[name].any() for name in names if name in self.moving)

    def jumps_in_y(self, *names: str) -> bool:
        return any(self.levels[name].jumps.size for name in names if name in self.levels)


def seasons(portfolio: Portfolio, levels: Floats) -> Floats:
    """The same edges at a few levels, before the factor's range is known."""
    functions = _functions(portfolio, None).items()
    found = [scan(function, 0, portfolio.horizon, name, levels) for name, function in functions]
    return merged(0, portfolio.horizon, *(features.edges for features in found))


def merged(low: float, high: float, *points: Floats, apart: float = 1e-10) -> Floats:
    """Both ends and all the points between them, less those that nearly repeat another."""
    inner, least = np.sort(np.concatenate([[], *points])), apart * (high - low)
    return np.array(
        [low, *inner[(np.diff(inner, prepend=low) > least) & (inner < high - least)], high]
    )


def with_features(grid: Floats, found: Iterable[Features], hug: float = 1e-6) -> Floats:
    """A grid for straight-line interpolation, with more points in whatever is too narrow for it.

    Each jump gets a point on either side, at `hug` times the grid's length.
    """
    extra, margin = [grid], hug * (grid[-1] - grid[0])
    for edges, jumps, _ in found:
        widths = np.diff(edges)
        narrow = np.flatnonzero(widths < 6 * np.interp(edges[:-1], grid[:-1], np.diff(grid)))
        parts = int(np.clip(400 / (len(narrow) + 1), 1, 16))
        extra += [subdivide(edges[i : i + 2], parts) for i in narrow]
        extra += [jumps - margin, jumps + margin]
    return merged(grid[0], grid[-1], *extra, apart=max(hug / 2, 1e-10))


def bounded(portfolio: Portfolio, retention: Floats) -> Floats:
    """A retention on a scale from 0 to 1, on which "no cover" is a number like any other."""
    return 1 - 1 / (1 + retention / portfolio.tail(portfolio.start).law.mean)


def _functions(portfolio: Portfolio, rule: UserFunction | None) -> dict[str, Family]:
    given = portfolio.premium, portfolio.rate, portfolio.drift
    functions: dict[str, Family] = {f.name: f for f in given if callable(f.given)}
    if callable(portfolio.volatility.given):
        functions["factor_volatility"] = portfolio.variance
    if rule and callable(rule.given):
        functions["retention"] = lambda t, y: bounded(portfolio, rule(t, y))
    if quote := portfolio.quote:
        mean = portfolio.tail(portfolio.start).law.mean
        functions["principle"] = lambda t, y: (
            quote(t, y, 0.0) + quote(t, y, mean) + quote(t, y, 8 * mean)
        )
    return functions


def _swapped(function: Family) -> Family:
    return lambda y, t: function(t, y)


def _with_narrow(probes: Floats, found: Features) -> Floats:
    """The probes, and as many again at most in the panels that hold none."""
    edges = found.edges
    middles = ((edges[:-1] + edges[1:]) / 2)[np.diff(np.searchsorted(probes, edges)) == 0]
    return np.union1d(probes, np.random.default_rng(0).permutation(middles)[:_PROBES])


def _moves(function: Family, found: Features, horizon: float) -> np.ndarray:
    """Which jumps are no longer in the same place a moment later."""
    if not found.jumps.size:
        return np.zeros(0, bool)
    sides = found.jumps[:, None] + 5e-11 * np.ptp(found.edges) * np.array([-1, 1])
    then = found.probes[:, None]
    later = then + 1e-5 * horizon * np.where(then < horizon / 2, 1, -1)
    before, after = (abs(np.diff(function(t, sides))[:, 0]) for t in (then, later))
    return after < before / 2


def _scan_claims(portfolio: Portfolio, low: float, high: float) -> Features:
    """Scan one number that changes when the law does. SciPy can give it for all levels at once."""

    first = portfolio.claims_at(portfolio.start)
    first_make = [id(part) for part in _parts(first) if not isinstance(part, float)]

    def traits(law: Any, y: float) -> list[Any]:
        if hasattr(law, "kwds"):
            return [*law.args, *law.kwds.values(), zlib.crc32(str(law.dist.name).encode()) % 97]
        parts = _parts(law)
        numbers = [part for part in parts if isinstance(part, float)]
        if numbers and [id(part) for part in parts if not isinstance(part, float)] == first_make:
            return list(np.nan_to_num(numbers, posinf=0, neginf=0))
        law = portfolio.tail(y).law
        return [law.mean, np.nan_to_num(law.second_moment**0.5, posinf=0)]

    sizes = np.abs(traits(first, portfolio.start))
    weights = np.sqrt(np.arange(len(sizes)) + 1.5) / np.where(sizes > 0, sizes, 1)

    def signature(law: Any, y: float) -> Any:
        return sum(weights[i % len(weights)] * part for i, part in enumerate(traits(law, y)))

    def at_once(y: Floats, _: Floats) -> Floats:
        law = portfolio.claims(np.atleast_2d(y))
        return signature(law.dist and law, low) + np.zeros_like(np.atleast_2d(y))

    with suppress(Exception), np.errstate(all="raise", under="ignore"):
        return scan(at_once, low, high, "claims", samples=_LEVELS)
    one: Callable[..., Floats] = np.vectorize(
        lambda y, _: signature(portfolio.claims_at(y), y), "d"
    )
    return scan(one, low, high, "claims", samples=_LAWS, most=_LAWS)


def _parts(law: Any) -> list[Any]:
    """The classes, transforms and numbers in one of SciPy's newer laws, whose moments are slow."""
    if isinstance(law, stats.Mixture):
        return [*law.weights, *(part for each in law.components for part in _parts(each))]
    if not hasattr(law, "_original_parameters"):
        return [law]
    numbers = np.hstack([[], *law._original_parameters.values()])
    return [type(law), getattr(law, "_g", None), *numbers, *_parts(getattr(law, "_dist", None))]
