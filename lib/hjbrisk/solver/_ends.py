"""Which ends of the domain the mesh can hold, and where it stops short of the others."""

import itertools
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.problem._statement import End, Terms
from hjbrisk.solver._choices import unguarded
from hjbrisk.solver._mesh import Edge
from hjbrisk.solver._search import best_controls

__all__: list[str] = []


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
    if terms.controls.values is None and gain(terms.controls.corners[..., None], node).max() == 0:
        return 0.0
    for _ in range(len(terms.controls)):
        u = best_controls(gain, terms.controls, u, node, np.zeros(1), scan=True)[0][:, None]
    return -gain(u, node).item()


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
