"""The HJB equation. With V = exp(−a(t) x) φ(t, y) and w = log φ it is

    w_t + m w_y + ½σ² (w_yy + w_y²) + g = 0,   w(T, y) = 0,
    g = a (inf Ψ − c),   Ψ(t, y, b) = p(t, y, b) + λ ∫₀ᵇ exp(az) Ḡ(z, y) dz.

Here are Ψ and its minimiser, for a vector of times, and one level y or a vector of levels that
share a claim law. Under a premium principle Ψ is proportional to λ, so it is reckoned per `unit`.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._tail import Tail
from hjbrisk.models._factor_excess_of_loss._parameters import Portfolio
from hjbrisk.numerics._mesh import subdivide
from hjbrisk.numerics._roots import bracketed_roots

__all__: list[str] = []

_ZOOM, _SIDES = np.linspace(0, 1, 9), np.array([-1, 0, 1])
_PARABOLA = np.array([1 - 2 * _ZOOM, 4 * _ZOOM, 2 * _ZOOM - 1]) * [1 - _ZOOM, 1 - _ZOOM, _ZOOM]
"""From values at the ends and the middle of `_ZOOM` to values at all its points."""
_DIPS_SEARCHED = 3


def unit(portfolio: Portfolio, t: ArrayLike, y: ArrayLike) -> Floats:
    """What turns `price` and `cost` into rates."""
    return np.ones(np.broadcast(t, y).shape) if portfolio.quote else portfolio.rate(t, y)


def source(portfolio: Portfolio, t: ArrayLike, y: ArrayLike, costs: Floats) -> Floats:
    """g, from the `costs` per unit."""
    return portfolio.aversion(t) * (unit(portfolio, t, y) * costs - portfolio.premium(t, y))


def price(portfolio: Portfolio, t: Floats, y: ArrayLike, retention: Floats) -> Floats:
    """The reinsurance premium p."""
    if portfolio.quote:
        return portfolio.quoted(t, y, retention)
    first, second = portfolio.tail(y).stop_loss(retention)
    return first + portfolio.loading * (second if portfolio.principle == "variance" else first)


def per_claim(portfolio: Portfolio, t: Floats, y: ArrayLike, rows: Floats) -> Floats:
    """The part of Ψ that is λ times an integral over the claims, for a column of times."""
    burden = portfolio.tail(y).burden(portfolio.aversion(t), rows)
    return burden if portfolio.quote else burden + price(portfolio, t, y, rows)


def cost(portfolio: Portfolio, t: Floats, y: ArrayLike, retention: Floats) -> Floats:
    """Ψ, for one retention or one row of retentions at each time."""
    column, y, rows = t[:, None], np.reshape(y, (-1, 1)), retention.reshape(len(retention), -1)
    total = per_claim(portfolio, column, y, rows)
    if portfolio.quote:
        rate = portfolio.rate(column, y)
        total = portfolio.quoted(column, y, rows) + rate * np.where(rate > 0, total, 0.0)
    return total[:, 0] if retention.ndim == 1 else total


def best(portfolio: Portfolio, t: Floats, y: ArrayLike) -> Floats:
    """The global minimiser of Ψ over [0, ∞]."""
    aversion = portfolio.aversion(t)
    if portfolio.principle == "expected_value":
        return math.log1p(portfolio.loading) / aversion
    tail = portfolio.tail(y)
    if portfolio.quote:
        candidates = _bottoms_of_dips(portfolio, t, y)
    elif tail.is_exponential or portfolio.loading == 0:
        return math.log1p(2 * portfolio.loading * tail.law.mean) / aversion
    else:
        candidates = _stationary_points(tail, portfolio.loading, aversion)
    if candidates.shape[1] == 1:
        return candidates[:, 0]
    return candidates[np.arange(len(t)), cost(portfolio, t, y, candidates).argmin(axis=1)]


def _stationary_points(tail: Tail, loading: float, aversion: Floats) -> Floats:
    """Every local minimum under the variance principle, in one row for each aversion.

    The slope of Ψ has the sign of ab − log(1 + 2θℓ(b)), where ℓ is the mean excess. That jumps
    down at each atom, so observed losses can have many local minima.
    """
    left, right = tail.edges[:-1], np.nextafter(tail.edges[1:], 0)
    at_left, at_right = (
        aversion[:, None] * end - np.log1p(2 * loading * excess)
        for end, excess in zip((left, right), tail.excess_at_ends, strict=True)
    )
    falling, rising = at_left < 0, at_right >= 0
    # Rounding must not hide a change of sign between one panel and the next.
    rising[:, :-1] |= ~falling[:, 1:]
    if tail.law.largest == math.inf:
        rising[:, -1] = False
    row, panel = np.nonzero(falling & rising)
    roots = bracketed_roots(
        lambda b, which: aversion[row[which]] * b - np.log1p(2 * loading * tail.mean_excess(b)),
        np.array([left[panel], right[panel]]),
        np.array([at_left[row, panel], np.maximum(at_right[row, panel], 0)]),
        tol=1e-12 * right[panel],
    )
    # A row with no root, or fewer than the others, is filled with "no reinsurance".
    rank = np.arange(len(row)) - np.searchsorted(row, row)
    candidates = np.full((len(aversion), rank.max(initial=0) + 1), math.inf)
    candidates[row, rank] = roots
    return candidates


def _bottoms_of_dips(portfolio: Portfolio, t: Floats, y: ArrayLike) -> Floats:
    """Full cover, no cover, and the lowest local minima found by scanning Ψ and zooming in."""
    tail, column = portfolio.tail(y), (t[:, None], np.reshape(y, (-1, 1)))
    rate = portfolio.rate(*column)
    aversions, row = np.unique(portfolio.aversion(t), return_inverse=True)

    def felt(retention: Floats) -> Floats:
        """λ times the burden. Retentions that all rows share need one integral for each time."""
        if retention.ndim == 1:
            burden = tail.burden(aversions[:, None], retention[None])[row]
        else:
            burden = tail.burden(aversions[row, None], retention.reshape(len(t), -1))
        return rate * np.minimum(burden, 1e200)

    # Keeping more is pointless once the burden alone exceeds the price of full cover.
    useful = (felt(tail.edges) <= portfolio.quoted(*column, np.zeros(1))).any(axis=0).sum()
    scan = tail.edges[: useful + 2]
    while len(scan) < 128:
        scan = subdivide(scan, 2)
    dips = _lowest_dips(portfolio.quoted(*column, scan) + felt(scan))
    low, high = scan[np.maximum(dips - 1, 0)], scan[np.minimum(dips + 1, len(scan) - 1)]
    grid = low[..., None] + (high - low)[..., None] * _ZOOM
    for rounds_done in range(11):
        # The burden is costly, and on a short enough stretch it is a parabola.
        if rounds_done < 4:
            burdens = felt(grid).reshape(grid.shape)
        prices = portfolio.quoted(*column, grid.reshape(len(t), -1)).reshape(grid.shape)
        lowest = (prices + burdens).argmin(axis=2, keepdims=True)
        bottom, around = np.take_along_axis(grid, lowest, 2)[..., 0], lowest.clip(1, 7) + _SIDES
        grid, burdens = (np.take_along_axis(f, around, 2) @ _PARABOLA for f in (grid, burdens))
    ends = np.array([0.0, math.inf])
    # A bottom that beats an end by no more than rounding is that end.
    at_ends = (portfolio.quoted(*column, ends) + felt(ends)).min(axis=1, keepdims=True)
    bottom[portfolio.quoted(*column, bottom) + felt(bottom) >= at_ends * (1 - 1e-13)] = 0.0
    return np.hstack([np.tile(ends, (len(t), 1)), bottom])


def _lowest_dips(costs: Floats) -> np.ndarray:
    """The columns of each row's lowest few local minima."""
    padded = np.pad(costs, ((0, 0), (1, 1)), constant_values=math.inf)
    # Rounding on a flat stretch makes dips of its own, which must not crowd out the real ones.
    is_dip = (costs < padded[:, :-2] * (1 - 1e-13)) & (costs * (1 - 1e-13) <= padded[:, 2:])
    count = min(_DIPS_SEARCHED, max(1, is_dip.sum(axis=1).max()))
    return np.argsort(np.where(is_dip, costs, math.inf), axis=1, kind="stable")[:, :count]
