"""The insurer's choice of retentions, once nature has replied.

With y = V/V' (the worth of the firm, counted in its last unit of reserve) and the curvature
k = -V V''/V'^2, the HJB equation below the barrier, divided by V, is

    max over b in [0, 1]^2 of  m'b / y - b'(k S + B) b / (2 y^2)  =  discount,

where m holds the drifts, S is the covariance matrix and B = diag(ambiguity * volatility^2).
"""

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.models._robust_dividends._parameters import Lines
from hjbrisk.numerics._roots import quadratic_roots

__all__: list[str] = []


def best_curvature(lines: Lines, worth: Floats) -> tuple[Floats, Floats]:
    """The curvature that solves the equation, and its retentions, when one of them is 1.

    The curvature is the largest of (2y (m'b - discount y) - b'Bb) / b'Sb. That ratio peaks at
    one of three corners of the square, or at the turning point of one of the two outer edges.
    """
    retention = np.ones((2, 5, *worth.shape))
    retention[1, 1] = retention[0, 2] = 0
    retention[1, 3] = _turning_point(lines, worth)
    retention[0, 4] = _turning_point(lines.swapped(), worth)
    drift, variance, doubted = lines.moments(retention)
    ratio = (2 * worth * (drift - lines.discount * worth) - doubted) / variance
    best = ratio.argmax(axis=0)
    return ratio.max(axis=0), np.take_along_axis(retention, best[None, None], axis=1)[:, 0]


def _turning_point(lines: Lines, worth: Floats) -> Floats:
    """The second line's best retention when the first keeps everything."""
    (drift, _), (first, second), rho, (beta_1, beta_2), discount = lines
    alone = 2 * worth * (drift - discount * worth) / first**2 - beta_1
    gain = worth * lines.sharpe_ratios()[1] / first
    # In t = retention * second / first, the ratio's slope has the sign of c - b t - a t^2.
    a, b, c = gain + rho * beta_2, alone + beta_2, gain - rho * alone
    root = np.sqrt(np.maximum(b * b + 4 * a * c, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(b > 0, 2 * c / (b + root), (root - b) / (2 * a))
    return np.fmin(np.fmax(t * first / second, 0), 1)


def switching_points(lines: Lines) -> list[float]:
    """Every worth at which a turning point passes 0 or 1; the curvature is smooth between."""
    found = []
    for ordered in (lines, lines.swapped()):
        (drift, _), (first, second), rho, (beta_1, beta_2), discount = ordered
        gain = ordered.sharpe_ratios()[1] / first
        for t in (0.0, second / first):
            found += quadratic_roots(
                2 * discount * (rho + t) / first**2,
                gain * (1 - t * t) - 2 * drift * (rho + t) / first**2,
                beta_1 * (rho + t) - beta_2 * t * (1 + rho * t),
            )
    return found
