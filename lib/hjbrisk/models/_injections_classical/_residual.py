"""The left side of the HJB equation, with none of the solver's integrals or optimisers.

With the mean excess e(y) = E[(R − y)⁺] and the worth w = −V′, two integrations by parts give

    E[V(x − R) − V(x)] = w(x) e(0) + (1 − w(0)) e(x) + ∫₀ˣ e(y) V″(x − y) dy.

The best retention is found by a direct search, with no first-order condition.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_minimum
from scipy.special import expit

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._treaties import net_premium
from hjbrisk.models._injections_classical._parameters import Parameters

__all__: list[str] = []

# The edges of the layers, as shares of x. They crowd towards small claims and a small surplus.
_LAYERS = np.concatenate([[0], expit(np.linspace(-20, 12, 511)), [1]])
# The retentions that are tried first, as the logarithm of a share of the largest.
_TRIED = np.append(np.linspace(-30, -1e-6, 16), 0)


def least_generator(model: Parameters, slope: Callable[[Floats], Floats], x: Floats) -> Floats:
    """The minimum in the HJB equation at the points x ≥ 0, for the function with this slope."""
    kept, expected = model._kept, model._rate * model._law.mean
    heights = np.outer(x, _LAYERS)
    worth = -slope(x[:, None] - heights)

    def generator(retention: Floats, row: Any) -> Floats:
        y, w, mean = heights[row], worth[row], kept.mean(retention)
        areas = kept.excess_integral(retention[:, None], y)
        fine, coarse = (_bending(y[:, ::n], w[:, ::n], areas[:, ::n]) for n in (1, 2))
        jump = w[:, 0] * mean + (1 - w[:, -1]) * kept.excess(retention, x[row])
        drift = net_premium(expected, model._rate * mean, model.loading, model.reinsurer_loading)
        drift += model.interest * x[row]
        # At 0, what the premium cannot pay is injected at once.
        worth_of_drift = np.where((x[row] == 0) & (drift < 0), 1, w[:, 0])
        return model._rate * (jump + (4 * fine - coarse) / 3) - drift * worth_of_drift

    no_cover, rows = kept.treaty.no_cover, np.arange(len(x))
    largest = no_cover if no_cover < math.inf else 100 * max(model.safe_level, model._law.mean)

    def at_log_share(log_share: Floats, row: Any) -> Floats:
        return generator(largest * np.exp(log_share), row)

    tried = np.array([at_log_share(np.full_like(x, log_share), rows) for log_share in _TRIED])
    # Priorities above every claim tie, so the first of the best is taken.
    best = (tried <= tried.min(axis=0) + 1e-12 * np.ptp(tried, axis=0)).argmax(axis=0)
    bracket = _TRIED[np.clip(best, 1, len(_TRIED) - 2) + np.array([[-1], [0], [1]])]
    found = find_minimum(at_log_share, tuple(bracket), args=(rows,), tolerances={"xatol": 1e-7})
    corners = (np.zeros_like(x), np.minimum(x, no_cover), np.full_like(x, no_cover))
    searched = np.where(found.success, found.f_x, math.inf)
    return np.min([*tried, searched, *(generator(b, rows) for b in corners)], axis=0)


def _bending(heights: Floats, worth: Floats, areas: Floats) -> Floats:
    """∫ e V″ by rows, with the mean of V″ in each layer. Its error is of the second order."""
    return (np.diff(worth) * np.diff(areas) / np.maximum(np.diff(heights), 1e-300)).sum(axis=1)
