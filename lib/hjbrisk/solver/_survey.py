"""A first look at a problem: where its terms break, and what is amiss."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.numerics._features import find_kinks, scan
from hjbrisk.problem._coefficient import Coefficient
from hjbrisk.problem._statement import Terms
from hjbrisk.solver._jumps import atoms, slices

__all__: list[str] = []

_A_COST = (
    "be a cost, and so negative under goal='max' and positive under goal='min': "
    "many small pushes would make the value infinite"
)


def features(
    terms: Terms, variable: str, place: Callable[[Floats], Floats], span: Floats, others: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Scan every term in "x" or "t", at `place(s)` for s over `span`.

    The other variable takes the values `others`. The result is points with the cell size that
    each needs, the kinks and the jumps.
    """
    found = [(np.empty(0),) * 4]
    for term, function, count in _curves(terms, variable, others):

        def curve(s: Floats, probe: Floats, function: Any = function) -> Floats:
            return function(place(s), probe.astype(int))

        # The ends themselves may be singular, and are judged apart.
        low, high = span + np.array([1, -1]) * 1e-9 * (span[1] - span[0])
        probes = np.arange(count, dtype=np.float64)
        edges, jumps, _ = scan(curve, low, high, term.name, probes)
        kinks = find_kinks(curve, edges, jumps, probes)
        rough = ~np.isin(edges, [low, high, *jumps])
        sizes = np.diff(place(edges)) / 3
        sizes = np.minimum(sizes[:-1], sizes[1:])[rough[1:-1]]
        # Panels close in on a kink, but a node on it is all that it needs.
        points = place(edges[rough])
        kept = 10 * sizes < abs(points - place(kinks)[:, None]).min(axis=0, initial=np.inf)
        if terms.prescribed and term is terms.prescribed.push_to:  # Its kinks are barriers.
            kinks, jumps = kinks[:0], np.append(jumps, kinks)
        found.append((points[kept], sizes[kept], place(kinks), place(jumps)))
    points, sizes, kinks, jumps = (np.concatenate(part) for part in zip(*found, strict=True))
    return points, sizes, kinks, jumps


def _curves(terms: Terms, variable: str, others: Floats) -> Iterator[tuple[Coefficient, Any, int]]:
    """Each term that depends on `variable`, as a function of it and of a numbered probe."""
    typical = terms.controls.typical()[:, :8]
    sizes = {jump.to: np.median(slices(jump.sizes, 16)[2]) for jump in terms.jumps}
    for jump, regime in itertools.product(terms.jumps, terms.regimes):
        if variable == "x" and "u" not in jump.to.uses and (z := atoms(jump.sizes)).size:
            yield jump.to, partial(_leaves, terms, jump.to, z, regime), len(z)
    for term, regime in itertools.product(terms.coefficients, terms.regimes):
        ends = any(term is end.amount for end in terms.ends) and variable == "x"
        if variable not in term.uses or ends or (regime and "regime" not in term.uses):
            continue
        rest = others if {"x", "t"} <= set(term.uses) else others[-1:]
        count = len(rest) * (typical.shape[1] if "u" in term.uses else 1)

        def function(
            at: Floats,
            probe: np.ndarray,
            term: Coefficient = term,
            regime: int = regime,
            rest: Floats = rest,
        ) -> Floats:
            u, other = typical[:, probe // len(rest)], rest[probe % len(rest)]
            x, t = (at, other) if variable == "x" else (other, at)
            more = {"z": sizes[term]} if term in sizes else {}
            values = term.unchecked(x, u, t, regime, **more) + 0 * (at + probe)
            if np.isnan(values).any():
                term(x, u, t, regime, **more)
            return np.clip(values, -1e250, 1e250)

        yield term, function, count


def _leaves(
    terms: Terms, to: Coefficient, sizes: Floats, regime: int, x: Floats, probe: np.ndarray
) -> Floats:
    """Whether a jump of a common size leaves the domain. The value has a kink at the change."""
    landed = to.unchecked(x, (), 0.0, regime, z=sizes[probe]) + 0 * (x + probe)
    return 1.0 * ((landed < terms.ends[0].position) | (landed > terms.ends[1].position))


def check_terms(terms: Terms, x: Floats) -> None:
    """Refuse a term that is NaN, and a push that pays for itself. `x` lies inside the domain."""
    u = terms.controls.typical(24)[..., None]
    times = np.linspace(0, terms.horizon, 5)[:-1] if np.isfinite(terms.horizon) else [0.0]
    for t, regime in itertools.product(times, terms.regimes):
        for term in (terms.drift, terms.volatility, terms.running, terms.discount):
            if np.isnan(term.unchecked(x, u, t, regime)).any():
                term(x, u, t, regime)
        for jump in terms.jumps:
            jump.rate(x, u, t, regime)
        for push in terms.pushes:
            price = terms.sign * push.per_unit(x, (), t, regime)
            if push.impulse:
                if (terms.sign * push.fixed(x, (), t, regime) > 0).any():
                    raise invalid("fixed", push.fixed.given, _A_COST)
                continue
            for back in terms.pushes:
                there_and_back = price + terms.sign * back.per_unit(x, (), t, regime)
                if (
                    back.direction != push.direction
                    and not back.impulse
                    and (there_and_back >= 0).any()
                ):
                    raise _round_trip("the two pushes")
            end = terms.ends[push.direction > 0]
            if end.kind == "reflect":
                at = np.array([end.position]), (), t, regime
                if terms.sign * (push.per_unit.unchecked(*at) + end.amount(*at)) > 0:
                    raise _round_trip(f"a push and the {end.name} end's Reflect")


def _round_trip(between: str) -> ValueError:
    return ValueError(
        f"a round trip between {between} is free or pays, so the value is infinite or the strategy "
        "undetermined. Every amount is added to the objective: under goal='max' a cost is "
        "negative. Make per_unit on the way back cost more than the way out earns"
    )


def most_jumps(terms: Terms, x: Floats, times: Floats) -> float:
    """About the most jumps and changes of regime before a horizon. It is 0 without jumps."""
    if not (terms.jumps and times.size):
        return 0.0
    state = x, terms.controls.typical()[..., None, None], times[:, None]
    rates = [max(j.rate.unchecked(*state, r).max() for r in terms.regimes) for j in terms.jumps]
    return (sum(rates) + terms.switching.sum(axis=1).max()) * terms.horizon


def spread(terms: Terms, x: Floats) -> Floats:
    """Half the least distance that noise carries each state by the horizon, if it has any."""
    u = terms.controls.typical()[..., None]
    noise = np.vstack(
        [abs(terms.volatility.unchecked(x, u, 0.0, r)) + 0 * x for r in terms.regimes]
    )
    return np.where(noise > 0, noise, np.inf).min(axis=0) * np.sqrt(terms.horizon) / 2
