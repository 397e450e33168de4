"""A first look at a problem: which ends the mesh can hold, where its terms break, what is amiss."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.numerics._features import find_kinks, scan
from hjbrisk.problem._coefficient import Coefficient
from hjbrisk.problem._statement import End, Terms
from hjbrisk.solver._choices import unguarded
from hjbrisk.solver._jumps import atoms, slices
from hjbrisk.solver._mesh import Edge
from hjbrisk.solver._search import best_controls

__all__: list[str] = []

_A_COST = (
    "be a cost, and so negative under goal='max' and positive under goal='min': "
    "many small pushes would make the value infinite"
)


def edge_at(terms: Terms, end: End, inward: int, on: tuple[float, float]) -> Edge:
    """The mesh holds a finite end, unless the value there may be infinite."""
    near = on[inward < 0]
    u, inside = terms.controls.typical()[..., None], np.linspace(*on, 5)[1:-1]
    if np.isfinite(end.position) and _out_of_reach(terms, end, near):
        end = end._replace(kind="never")
    elif end.kind != "never":
        return Edge(end, inward, cut=bool(np.isinf(end.position)))
    elif np.isfinite(end.position):
        usual = max(abs(c.unchecked(inside, u)).max() for c in (terms.drift, terms.volatility))
        least = max(_least_exposure(terms, end, inward, regime) for regime in terms.regimes)
        rescued = terms.stop is not None or any(p.direction == inward for p in terms.pushes)
        if 1e-9 * usual < least < np.inf and not rescued:
            raise unguarded(end.name, end.position)
        slack = 0.0 if len(terms.controls) else 1e-12 * usual
        if least <= slack or 1e-9 * usual < least < np.inf:
            return Edge(end, inward, cut=False, slack=slack)
        if near == end.position:
            raise invalid("on", on, f"keep clear of {near:g}, where the problem is not finite")
    # With no discount a path may leave for good, and then earns nothing more.
    if np.isinf(terms.horizon) and all(
        terms.discount.unchecked(np.array([near]), u, 0.0, regime).max() <= 0
        for regime in terms.regimes
    ):
        end = end._replace(kind="absorb")
    return Edge(end, inward, cut=True)


def _out_of_reach(terms: Terms, end: End, near: float) -> bool:
    """Whether the motion dies away in proportion to the distance from the end, like a price."""
    if end.kind != "absorb" or near == end.position or terms.pushes or terms.jumps:
        return False
    x, u = end.position + (near - end.position) * np.array([1e-4, 1e-8]), terms.controls.typical(24)
    times = np.linspace(0, terms.horizon, 5) if np.isfinite(terms.horizon) else [0.0]
    return all(
        (speed[..., 1] <= 1.1e-4 * speed[..., 0]).all()
        for t, regime in itertools.product(times, terms.regimes)
        for term in (terms.drift, terms.volatility)
        for speed in [abs(term.unchecked(x, u[..., None], t, regime)) + 0 * x]
    )


def last_node(terms: Terms, edge: Edge, on: tuple[float, float], reach: float) -> float:
    """Where the mesh ends: `reach` times as far as `on`, or sooner if amounts grow very fast."""
    near, end = on[edge.inward < 0], edge.end.position
    if not edge.cut:
        return end
    ladder = np.append(1.1 ** np.arange(np.log(reach) / np.log(1.1)), reach)
    if np.isinf(end):
        x = near - edge.inward * (ladder - 1 + ladder / reach) * (on[1] - on[0])
    else:
        x = end + edge.inward * np.maximum(abs(near - end) / ladder, 1e-10 * abs(end))
    size, u = 0 * x, terms.controls.typical()[:, :1]
    for amount, regime in itertools.product(
        (terms.terminal, terms.running, terms.stop), terms.regimes
    ):
        size = np.fmax(size, abs(amount.unchecked(x, u, 0.0, regime)) if amount else 0)
    usual = max(size[:2].max(), size[(size > 0).argmax()])
    too_large = np.flatnonzero(size > np.minimum(usual * np.float64(reach) ** 6, 1e200))
    return x[max(too_large[0] - 1, 1) if too_large.size else -1]


def _least_exposure(terms: Terms, end: End, inward: int, regime: int) -> float:
    """The least noise and outward drift at an end, over the controls that keep all terms finite."""
    x, t = np.array([end.position]), 0.0

    def gain(u: Floats, _: Any) -> Floats:
        drift, noise, running, discount = (
            term.unchecked(x, u, t, regime) + np.zeros(u.shape[1:])
            for term in (terms.drift, terms.volatility, terms.running, terms.discount)
        )
        lumps = sum(a.unchecked(x, (), t, regime) for a in (terms.terminal, terms.stop) if a)
        stuck = (drift == 0) & (noise == 0) & np.isinf(terms.horizon) & (terms.stop is None)
        stuck &= (discount < 0) | ((discount == 0) & (running != 0))
        finite = np.isfinite(drift + noise + running + discount + lumps) & ~stuck
        return np.where(finite, np.minimum(inward * drift, 0) - abs(noise), -np.inf)

    u, node = terms.controls.typical()[:, :1, None], np.zeros(1, dtype=int)
    for _ in range(len(terms.controls)):
        u = best_controls(gain, terms.controls, u, node, np.zeros(1), scan=True)[0][:, None]
    return -gain(u, node).item()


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
    noise = np.concatenate(
        [
            abs(terms.volatility.unchecked(x, u, 0.0, r)) + np.zeros((u.shape[1], len(x)))
            for r in terms.regimes
        ]
    )
    return np.where(noise > 0, noise, np.inf).min(axis=0) * np.sqrt(terms.horizon) / 2


def first_sizes(terms: Terms, edge: Edge) -> float:
    """The width of the layer in which noise or jumps can bring the state to an end."""
    x, u = np.array([edge.end.position]), terms.controls.typical()[..., None]
    widths = [
        term
        for regime in terms.regimes
        for term in np.ravel(
            terms.volatility.unchecked(x, u, 0.0, regime) ** 2
            / abs(terms.drift.unchecked(x, u, 0.0, regime))
        )
    ]
    return min((width / 2 for width in widths if width > 0), default=np.inf)
