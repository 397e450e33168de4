"""A short quadrature rule for a claim law, however many atoms or however long a tail it has."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.numerics._mesh import equidistribute

__all__: list[str] = []


def claim_rule(
    law: ClaimLaw, smallest: float, largest: float, width: float
) -> tuple[Floats, Floats]:
    """Sizes and probabilities: two Gauss points in each bin, which keep its first three moments.

    Bins have relative `width` where they add to the mean or the variance, and up to four times
    that elsewhere. Claims above `largest` become one atom at their mean.
    """
    logs = np.linspace(np.log(smallest), np.log(min(largest, law.largest)), 400)
    sizes = np.exp(logs)
    logs = logs[: np.count_nonzero(law.stop_loss(sizes) > 1e-11 * law.mean) + 1]
    of_mean = sizes * law.survival(sizes) / law.mean
    of_variance = sizes * of_mean / np.maximum.accumulate(np.maximum(sizes * of_mean, law.mean))
    weight = np.maximum(of_mean, of_variance)[: len(logs)]
    count = cumulative_trapezoid(np.maximum(weight**0.25, 0.25) / width, logs, initial=0)
    # Each bin's moments come from thin slices, each gathered at its mean.
    bins, slices = int(count[-1]) + 1, min(round(16 / width), 200)
    edges = np.exp(equidistribute(logs, count, bins * slices))
    edges = np.append(np.linspace(0, edges[0], slices, endpoint=False), edges)

    above = law.survival(edges)
    mean_below = law.limited_mean(edges) - edges * above
    above[0] = 1.0
    masses = np.maximum(-np.diff(above), 0.0)
    centres = np.clip(np.diff(mean_below) / np.maximum(masses, 1e-300), edges[:-1], edges[1:])
    points, weights = _gauss_pairs(*(a.reshape(-1, slices) for a in (centres, masses)))
    if above[-1] > 0:
        points = np.append(points, edges[-1] + law.stop_loss(edges[-1]) / above[-1])
        weights = np.append(weights, above[-1])
    return points[weights > 0], weights[weights > 0]


def _gauss_pairs(points: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Two points with the mass and three moments of each row."""
    total = masses.sum(axis=1)
    points, shares = points[total > 0], masses[total > 0] / total[total > 0, None]
    mean = (shares * points).sum(axis=1)
    variance, third = ((shares * (points - mean[:, None]) ** k).sum(axis=1) for k in (2, 3))
    spread = variance > (1e-7 * mean) ** 2
    skew = np.divide(third, variance, out=np.zeros_like(mean), where=spread)
    distance = np.where(spread, np.sqrt(skew**2 + 4 * variance), 0.0)
    upper_share = np.divide(distance - skew, 2 * distance, out=np.zeros_like(mean), where=spread)
    pairs = np.column_stack([mean + (skew - distance) / 2, mean + (skew + distance) / 2])
    weights = np.column_stack([1 - upper_share, upper_share]) * total[total > 0, None]
    return pairs.ravel(), weights.ravel()
