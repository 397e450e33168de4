"""How much a path still matters once it drifts off to where nothing is earned.

This only steers the Russian roulette, so it affects the variance and never the mean. But a sample
can miss the rare paths that jump back from far away, so their chance is estimated too.
"""

import math
from functools import partial

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.problem._sizes import Sizes
from hjbrisk.problem._statement import Terms
from hjbrisk.simulation._survey import GO, LOWER, UPPER, Columns, Survey

__all__: list[str] = []

_POWER = 8  # Importance falls as a power of the remoteness, in case that is misjudged.
_JUMPS = 100  # So many on the way out count as one unit of remoteness.
_TAIL = 2.0 ** np.arange(-30, -6)
_LEVELS = np.union1d(np.linspace(0, 1, 65), [_TAIL, 1 - _TAIL])
_CHANCES = np.diff(_LEVELS)
"""Of the bins into which a jump's sizes are sorted."""


def importance(survey: Survey, edges: Floats, cells: Columns) -> Columns:
    """Each cell's `importance`, and the `limit` of the value on its side. Rows are regimes.

    Without discount, `comeback` is the chance that one jump ever takes a path back past its start.
    """
    terms, x = survey.terms, (edges[:-1] + edges[1:]) / 2
    (remoteness, comeback, jumps), limit = np.zeros((3, len(x))), np.zeros(cells["kind"].shape)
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
        there = {name: column[:, tail] for name, column in cells.items()}
        drift, variance, returns = _moments(terms, x[tail], there, survey.start)
        widths = np.diff(edges)[tail]
        steps = np.min([*map(partial(_decay, widths), outwards * drift, variance, rate)], axis=0)
        if not rate.any():
            limit[:, tail] = [[end.amount(x[tail[-1]], regime=i)] for i in terms.regimes]
            averaged = _averaged(terms, outwards * drift, variance)
            steps = np.maximum(steps, _decay(widths, *averaged, rate[0]))
            times = np.where(averaged[0] > 0, widths / averaged[0], 0)
            odds = (returns.max(axis=0) * times)[::-1].cumsum()[::-1]
            comeback[tail] = odds / (1 + odds)
            jumps[tail] = (there["events"].max(axis=0) * times).cumsum()
        remoteness[tail] = steps.cumsum() - steps
    # A path that may still jump back is followed further, for as long as that is affordable.
    weight = np.maximum(_fading(remoteness), np.minimum(4 * comeback, _fading(jumps / _JUMPS)))
    weight, comeback = np.tile([weight, comeback], len(limit))
    return {"importance": weight, "limit": limit.ravel(), "comeback": comeback}


def _fading(remoteness: Floats) -> Floats:
    return (1 + remoteness / _POWER / 2) ** -_POWER


def _moments(terms: Terms, x: Floats, cells: Columns, start: float) -> tuple[Floats, ...]:
    """The drift and variance of a diffusion like the motion, and the rate of jumps past `start`."""
    drift, variance = cells["drift"].copy(), cells["volatility"] ** 2
    returns, x = np.zeros_like(drift), x[:, None]
    for i, jumps in enumerate(terms.jumps):
        sizes = _bin_means(jumps.sizes)
        for regime, rate in enumerate(cells[f"rate{i}"]):
            u = np.array([cells[f"u{j}"][regime, :, None] for j in range(len(terms.controls))])
            moves = np.nan_to_num(jumps.to.unchecked(x, u, 0.0, regime, z=sizes) - x)
            # Rare large jumps do not add up like noise, and their variance may be infinite.
            usual = abs(moves[:, _CHANCES > 1e-3]).max(axis=1, keepdims=True)
            drift[regime] += rate * (moves @ _CHANCES)
            variance[regime] += rate * (np.minimum(abs(moves), usual) ** 2 @ _CHANCES)
            returns[regime] += rate * ((moves / (start - x) >= 1) @ _CHANCES)
    return drift, variance, returns


def _bin_means(law: Sizes) -> Floats:
    """From the survival function: a sample's mean can be off by more than the safety loading."""
    drawn, (low, high) = law.sample(np.random.default_rng(0), 2_000), law.span
    ladder = np.geomspace(1e-3 * abs(drawn).mean() + 1e-300, max(-low, high, 1e-300), 4_000)
    cuts = np.clip([*drawn, *ladder, *-ladder, low, high], low, high)
    cuts = np.union1d(cuts, np.nextafter(cuts, -np.inf))  # An atom gets a cell of its own.
    above = law.survival(cuts)
    partial_means = np.append(0, np.cumsum(-np.diff(above) * (cuts[:-1] + cuts[1:]) / 2))
    return np.diff(np.interp(_LEVELS, 1 - above, partial_means)) / _CHANCES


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
