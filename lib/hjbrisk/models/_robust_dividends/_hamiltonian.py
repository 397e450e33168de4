"""The insurer's choice of retentions, once nature has replied.

With y = V/V' (the worth of the firm, counted in its last unit of reserve) and the curvature
k = -V V''/V'^2, the HJB equation below the barrier, divided by V, is

    max over b in [0, 1]^2 of  m'b / y - b'(k S + B) b / (2 y^2)  =  discount,

where m holds the drifts, S is the covariance matrix and B = diag(ambiguity * volatility^2).
"""

import math
from typing import NamedTuple

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

Pair = tuple[float, float]


class Lines(NamedTuple):
    """The parameters that the retentions depend on."""

    drifts: Pair
    volatilities: Pair
    correlation: float
    ambiguity: Pair
    discount: float

    def swapped(self) -> "Lines":
        drifts, volatilities, correlation, ambiguity, discount = self
        return Lines(drifts[::-1], volatilities[::-1], correlation, ambiguity[::-1], discount)

    def sharpe_ratios(self) -> Pair:
        return self.drifts[0] / self.volatilities[0], self.drifts[1] / self.volatilities[1]

    def moments(self, retention: Floats) -> tuple[Floats, Floats, Floats]:
        """The drift m'b, the variance b'Sb and the doubted variance b'Bb."""
        first, second = retention[0] * self.volatilities[0], retention[1] * self.volatilities[1]
        rho = self.correlation
        drift = self.drifts[0] * retention[0] + self.drifts[1] * retention[1]
        variance = (first + rho * second) ** 2 + (1 - rho) * (1 + rho) * second**2
        return drift, variance, self.ambiguity[0] * first**2 + self.ambiguity[1] * second**2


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


def quadratic_roots(a: float, b: float, c: float) -> list[float]:
    """The real roots of a x^2 + b x + c, computed without cancellation."""
    discriminant = b * b - 4 * a * c
    if discriminant < 0:
        return []
    half_sum = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    return [top / bottom for top, bottom in ((half_sum, a), (c, half_sum)) if bottom]


def best_growth(lines: Lines, worth: Floats, curvature: Floats) -> Floats:
    """The equation's left side for a given curvature. It checks `best_curvature`, not uses it."""
    (s_1, s_2), (sigma_1, sigma_2) = lines.sharpe_ratios(), lines.volatilities
    own_1, own_2 = curvature + lines.ambiguity[0], curvature + lines.ambiguity[1]
    cross = lines.correlation * curvature
    zero, cap_1, cap_2 = np.zeros_like(worth), sigma_1 / worth, sigma_2 / worth
    # In e = retention * volatility / worth, a quadratic on a box: try each face's stationary point.
    with np.errstate(divide="ignore", invalid="ignore"):
        determinant = own_1 * own_2 - cross**2
        faces = [
            ((own_2 * s_1 - cross * s_2) / determinant, (own_1 * s_2 - cross * s_1) / determinant),
            *((e, (s_2 - cross * e) / own_2) for e in (zero, cap_1)),
            *(((s_1 - cross * e) / own_1, e) for e in (zero, cap_2)),
            *((e_1, e_2) for e_1 in (zero, cap_1) for e_2 in (zero, cap_2)),
        ]
    best = zero
    for e_1, e_2 in faces:
        e_1, e_2 = np.fmin(np.fmax(e_1, 0), cap_1), np.fmin(np.fmax(e_2, 0), cap_2)
        cost = own_1 * e_1**2 / 2 + cross * e_1 * e_2 + own_2 * e_2**2 / 2
        best = np.maximum(best, s_1 * e_1 + s_2 * e_2 - cost)
    return best
