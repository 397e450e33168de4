"""SciPy's distributions, of the older and the newer kind, as atoms and continuous parts.

SciPy answers every question about every law, but without a formula it answers slowly, and in the
tail wrongly. So only what has a formula is asked for.
"""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
from scipy import stats
from scipy.interpolate import make_interp_spline

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._summary import describe
from hjbrisk.claims._continuous import ContinuousPart, Function, Sampler, last_above
from hjbrisk.claims._density import by_inversion, integrated
from hjbrisk.claims._quadrature import UNDERFLOW

__all__: list[str] = []

Pieces = tuple[Floats, Floats, list[ContinuousPart]]
"""Atoms, their probabilities, and the continuous parts."""

_NO_ATOMS = np.empty(0), np.empty(0)


@dataclass(frozen=True, repr=False, eq=False)
class RandomVariable(ComparedByValue):
    """One of SciPy's newer laws as a model keeps it: on one line, and fit to be pickled."""

    law: Any

    def __getattr__(self, name: str) -> Any:
        if name == "law" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.law, name)

    def __reduce__(self) -> tuple[Any, ...]:
        # Most of them hold lambdas or local classes, which the standard pickler refuses.
        return _unpickled, (cloudpickle.dumps(self.law),)

    def __repr__(self) -> str:
        if not isinstance(self.law, stats.Mixture):
            return str(self.law)
        parts = ", ".join(map(str, self.law.components))
        return f"Mixture([{parts}], weights={describe(self.law.weights)})"


def _unpickled(data: bytes) -> RandomVariable:
    return RandomVariable(pickle.loads(data))


def pieces_of(law: Any) -> Pieces:
    """A distribution with valid parameters, taken apart."""
    if isinstance(law, RandomVariable):
        return _newer(law.law)
    family, (lower, upper) = law.dist, map(float, law.support())
    if hasattr(family, "xk"):
        return family.xk + (lower - family.xk[0]), family.pk, []
    if isinstance(family, stats.rv_discrete) and upper.is_integer():
        return _discrete(law.logpmf, lower, upper, 0.0)
    shapes, loc, scale = family._parse_args(*law.args, **law.kwds)
    if isinstance(family, stats.rv_discrete):
        # A fractional `loc` is added afterwards, since k + loc − loc need not be a whole number.
        first, last = map(float, family.support(*shapes))
        return _discrete(lambda k: family.logpmf(k, *shapes), first, last, loc)

    start, end = family._get_support(*map(np.asarray, shapes))

    def pdf(size: Floats | float) -> Floats:
        if isinstance(size, float):  # SciPy would pass even this to the formula as an array.
            return family._pdf((size - loc) / scale, *shapes) / scale
        return np.exp(law.logpdf(size))

    def sf(size: Floats) -> Floats:
        """`law.sf` without its checks of the parameters, which take longer than most formulas."""
        standard = (np.asarray(size, float) - loc) / scale
        inside, result = (standard > start) & (standard < end), np.array(standard <= start, float)
        if count := np.count_nonzero(inside):
            arguments = (np.full(count if count == inside.size else 1, shape) for shape in shapes)
            result[inside] = family._sf(standard[inside], *arguments)
        return result

    def has(*methods: str) -> bool:
        generic = stats.rv_continuous
        return any(getattr(type(family), name) is not getattr(generic, name) for name in methods)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        return law.rvs(size=size, random_state=rng)

    density = pdf if has("_pdf", "_logpdf") else None
    complement = has("_cdf") and (upper < math.inf or not density)
    known = has("_sf") or complement or not density
    survival = (law.sf if has("sf") else sf) if known else None
    sampler = draw if has("_rvs", "_ppf") else None
    return _continuous(survival, density, sampler, lower, upper)


def _newer(law: Any) -> Pieces:
    if isinstance(law, stats.Mixture):
        return *_NO_ATOMS, [
            replace(part, weight=weight * part.weight)
            for component, weight in zip(law.components, law.weights, strict=True)
            for part in (_newer(component)[2] if weight else [])
        ]
    lower, upper = map(float, law.support())
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__):
        return _discrete(law.logpmf, lower, upper, 0.0)

    def draw(rng: np.random.Generator, size: int) -> Floats:
        return law.sample(size, rng=rng)

    def has(method: Callable[..., Any], argument: Any) -> bool:
        try:
            with np.errstate(all="ignore"):
                method(argument, method="formula")
        except NotImplementedError:
            return False
        return True

    inside = min(lower + 1, (lower + upper) / 2)
    known = has(law.ccdf, inside) or (upper < math.inf and has(law.cdf, inside))
    sampler = draw if has(law.icdf, 0.5) or has(law.sample, 1) else None
    return _continuous(law.ccdf if known else None, law.pdf, sampler, lower, upper)


def _continuous(
    survival: Function | None,
    density: Function | None,
    draw: Sampler | None,
    lower: float,
    upper: float,
) -> Pieces:
    """Use the survival function if it stays accurate in the tail, and else the density."""
    if survival:
        given = partial(_evaluated, survival, 1.0)
        last = given(np.array(reach := last_above(given, UNDERFLOW, lower, upper, rounds=7)))
        if last > 1e-9 and not density:  # It drops to 0 at a policy limit.
            upper = min(upper, reach * (1 + 1e-13))
        # One that is really 1 − cdf stops falling at about 1e-16.
        accurate = upper < math.inf or last < 1e-100
        if accurate or not density:
            return _by_survival(given, draw, lower, upper, UNDERFLOW if accurate else 1e-9)
    assert density
    return *_NO_ATOMS, [integrated(partial(_evaluated, density, math.inf), lower, upper, draw)]


def _by_survival(
    given: Function, draw: Sampler | None, lower: float, upper: float, floor: float
) -> Pieces:
    """A jump at the lower end, such as the chance of a nil claim, is set apart as an atom."""
    rest, further = given(lower + max(1e-15 * lower, 1e-60) * np.array([1.0, 16.0]))
    if 1 - rest > max(1e-9, 1e3 * (rest - further)):
        beyond = partial(_evaluated, lambda size: given(size) / rest, 1.0)
        parts = _by_survival(beyond, None, lower, upper, floor / rest)[2] if rest else []
        return np.array([lower]), np.array([1 - rest]), [replace(p, weight=rest) for p in parts]
    draw = draw or by_inversion(given, lower, upper, last_above(given, 0.5, lower, upper))
    return *_NO_ATOMS, [ContinuousPart(given, lower, upper, draw, floor=floor)]


def _discrete(log_chance: Function, first: float, last: float, shift: float) -> Pieces:
    """Atoms on the whole numbers. Those too many or too slight to list are smoothed into a part."""
    chance = partial(_evaluated, lambda k: np.exp(log_chance(k)), 1.0)
    for count in (4.0**power for power in range(4, 11)):
        atoms = first + np.arange(min(count, last - first + 1))
        weights = chance(atoms)
        if atoms[-1] == last:
            return atoms + shift, weights, []
        missing, slight = 1 - weights.sum(), weights[-1]
        is_over = missing < 1e-9 and slight < 1e-60
        is_thin = count > 4_000 and missing < 1e-3 and 0 < slight < 1e-7
        is_flat = count > 60_000 and slight < 1e-5 and abs(weights[-2] - slight) < 1e-3 * slight
        if is_over or ((is_thin or is_flat) and last - first > 4**10):
            break
    listed = len(atoms) - int((weights[::-1] > 1e-150).argmax())
    atoms, weights = atoms[:listed], weights[:listed]

    nodes = np.unique(np.minimum(np.round((atoms[-1] + 1) * 2 ** np.arange(0, 14, 1 / 256)), last))
    chances = chance(nodes)
    known = np.flatnonzero(chances > 1e-304)
    if len(known) < 6:
        return atoms + shift, weights, []
    known = known[np.unique(np.linspace(0, len(known) - 1, 200).astype(int))]
    logs, heights = np.log(nodes[known]), np.log(chances[known])
    spline = make_interp_spline(logs, heights, k=5)
    power = (heights[-1] - heights[-4]) / (logs[-1] - logs[-4])

    def density(size: Floats) -> Floats:
        log = np.log(size - shift)
        return np.exp(spline(np.minimum(log, logs[-1])) + power * np.maximum(log - logs[-1], 0))

    ends = nodes[known[0]] - 0.5 + shift, last + 0.5 + shift
    part = integrated(partial(_evaluated, density, 1.0), *ends, mass=1 - weights.sum())
    return atoms + shift, weights, [replace(part, origin=first + shift)]


def _evaluated(function: Function, most: float, size: Floats) -> Floats:
    """A formula's values in [0, most], with 0 where it leaves the range of floats."""
    with np.errstate(all="ignore"):
        try:
            values = function(size)
        except (ArithmeticError, TypeError, ValueError):
            # Written for one number at a time. A real fault shows again here.
            values = np.vectorize(partial(_at_one_size, function), otypes=[float])(size)
    return np.where(np.isfinite(values), np.minimum(np.maximum(values, 0), most), 0.0)


def _at_one_size(function: Function, size: Floats) -> Any:
    try:
        return function(size)
    except ArithmeticError:
        return 0.0
