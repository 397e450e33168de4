"""How much a path still matters once it drifts off to where nothing is earned.

This only steers the Russian roulette, so it affects the variance and never the mean.
"""

import math
from functools import partial

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.problem._statement import Terms
from hjbrisk.simulation._survey import GO, LOWER, UPPER, Columns, Survey

__all__: list[str] = []

_POWER = 8  # Importance falls as a power of the remoteness, in case that is misjudged.


def importance(survey: Survey, edges: Floats, cells: Columns) -> Columns:
    """Each cell's `importance`, and the `limit` of the value on its side. Rows are regimes."""
    terms, x = survey.terms, (edges[:-1] + edges[1:]) / 2
    remoteness, limit = np.zeros(len(x)), np.zeros_like(cells["kind"])
    for end, outwards, side in zip(terms.ends, (-1, 1), ("low", "high"), strict=True):
        ahead = (outwards * (x - survey.start) > 0) & ~np.isin(cells["kind"][0], (LOWER, UPPER))
        order = np.flatnonzero(ahead)[::outwards]
        quiet = ((cells["kind"] == GO) & (cells["running"] == 0)).all(axis=0)[order]
        tail = order[np.logical_and.accumulate(quiet[::-1])[::-1]]
        if terms.horizon < math.inf or not tail.size or cells[f"{side}_noisy"][:, tail[-1]].any():
            continue
        rate = np.maximum(cells["discount"][:, tail], 0)
        if rate.any() and math.isfinite(end.position):
            continue
        drift, variance = _moments(terms, x[tail], {name: c[:, tail] for name, c in cells.items()})
        widths = np.diff(edges)[tail]
        steps = np.min([*map(partial(_decay, widths), outwards * drift, variance, rate)], axis=0)
        if not rate.any():
            limit[:, tail] = [[end.amount(x[tail[-1]], regime=i)] for i in terms.regimes]
            averaged = _averaged(terms, outwards * drift, variance)
            steps = np.maximum(steps, _decay(widths, *averaged, rate[0]))
        remoteness[tail] = steps.cumsum() - steps
    weight = np.tile((1 + remoteness / _POWER / 2) ** -_POWER, len(limit))
    return {"importance": weight, "limit": limit.ravel()}


def _moments(terms: Terms, x: Floats, cells: Columns) -> tuple[Floats, Floats]:
    """The drift and variance of the diffusion that resembles the motion with its jumps."""
    drift, variance = cells["drift"].copy(), cells["volatility"] ** 2
    for i, jumps in enumerate(terms.jumps):
        sizes = np.sort(jumps.sizes.sample(np.random.default_rng(0), 2**16)).reshape(64, -1).mean(1)
        for regime in terms.regimes:
            u = np.array([cells[f"u{j}"][regime, :, None] for j in range(len(terms.controls))])
            moves = jumps.to.unchecked(x[:, None], u, 0.0, regime, z=sizes) - x[:, None]
            drift[regime] += cells[f"rate{i}"][regime] * np.nan_to_num(moves).mean(axis=1)
            variance[regime] += cells[f"rate{i}"][regime] * np.nan_to_num(moves**2).mean(axis=1)
    return drift, variance


def _averaged(terms: Terms, drift: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The long-run drift over the regimes, and a variance that includes their switching."""
    leaving = terms.switching.sum(axis=1)
    balance = np.vstack([terms.switching.T - np.diag(leaving), np.ones(len(leaving))])
    shares = np.linalg.lstsq(balance, np.eye(len(balance))[-1])[0]
    mean = shares @ drift
    return mean, shares @ (variance + 2 * (drift - mean) ** 2 / (leaving[:, None] + 1e-100))


def _decay(widths: Floats, drift: Floats, variance: Floats, rate: Floats) -> Floats:
    """By how much the log of the discounted chance of a return falls across each cell.

    Its slope k solves ½σ²(k² − k′) − mk = rate, here by implicit steps from the far end.
    """
    falls, slope = [], math.inf
    for w, m, v, r in np.array([widths, drift, variance, rate]).T[::-1].tolist():
        b, c = m * w - v / 2, v * min(slope * w, 1e3) + 2 * r * w * w
        root = math.hypot(b, math.sqrt(v) * math.sqrt(c))
        falls.append(min(c / (root - b) if b < 0 else (root + b) / v if v else 1e3, 1e3))
        slope = falls[-1] / w
    return np.array(falls[::-1])
