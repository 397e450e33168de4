"""The HJB equation, reduced to two integrals.

The worth y = V/V' obeys y' = 1 + k(y), and the curvature k depends on y alone. So the reserve is
the integral of 1 / (1 + k) over y, and log V that of 1 / (y (1 + k)). The curvature is constant
until a retention reaches 1, and falls to zero at the barrier; both ends solve quadratics.
"""

import math

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._robust_dividends._curve import State
from hjbrisk.models._robust_dividends._equation import best_curvature, switching_points
from hjbrisk.models._robust_dividends._parameters import Lines
from hjbrisk.numerics._adaptive_polynomial import fit
from hjbrisk.numerics._roots import quadratic_roots

__all__: list[str] = []

ROUNDING_FLOOR = 1e-12

_EPSILON = float(np.finfo(float).eps)
_SMALLEST_EXPONENT = 1e-12
_SHORTEST_PIECE = 1e-10
_NEWTON_STEPS = 5


def optimal_curve(lines: Lines) -> "OptimalCurve | None":
    """The solution, or None if everything is paid out at once."""
    curvature, worth = _power_region(lines)
    if curvature <= 0:
        return None
    if not curvature < 1 / _SMALLEST_EXPONENT:
        raise ConvergenceError(
            f"the value's exponent is below {_SMALLEST_EXPONENT:g}: the lines are so nearly free "
            "of risk that double precision cannot place the barrier"
        )
    return OptimalCurve(lines, 1 / (1 + curvature), worth)


def _power_region(lines: Lines) -> tuple[float, float]:
    """The constant curvature near zero, and the worth at which a retention first reaches 1."""
    s_1, s_2 = (s / math.sqrt(2 * lines.discount) for s in lines.sharpe_ratios())
    (beta_1, beta_2), rho = lines.ambiguity, lines.correlation
    apart = (1 - rho) * (1 + rho)
    roots = quadratic_roots(
        apart,
        beta_1 + beta_2 - (s_1 - s_2) ** 2 - 2 * (1 - rho) * s_1 * s_2,
        beta_1 * beta_2 - s_1**2 * beta_2 - s_2**2 * beta_1,
    )
    k = max(roots, default=0.0)
    if k <= 0:
        return 0.0, 0.0
    determinant = apart * k * k + (beta_1 + beta_2) * k + beta_1 * beta_2
    e_1 = (k * (s_1 - rho * s_2) + beta_2 * s_1) / determinant
    e_2 = (k * (s_2 - rho * s_1) + beta_1 * s_2) / determinant
    if e_1 < 0:
        k, e_1, e_2 = s_2**2 - beta_2, 0.0, 1 / s_2
    elif e_2 < 0:
        k, e_1, e_2 = s_1**2 - beta_1, 1 / s_1, 0.0
    steepest = max(e_1 / lines.volatilities[0], e_2 / lines.volatilities[1])
    return k, 1 / (steepest * math.sqrt(2 * lines.discount))


def _worth_at_barrier(lines: Lines) -> float:
    """Where the curvature is zero. There each line keeps min(1, y drift / doubted variance)."""
    doubted = [beta * s**2 for beta, s in zip(lines.ambiguity, lines.volatilities, strict=True)]
    (_, drift_1, doubt_1), (both_full, drift_2, doubt_2) = sorted(
        (doubt / drift, drift, doubt) for drift, doubt in zip(lines.drifts, doubted, strict=True)
    )
    roots = quadratic_roots(lines.discount, -drift_1 - drift_2, (doubt_1 + doubt_2) / 2)
    if max(roots, default=-1.0) < both_full:
        roots = quadratic_roots(lines.discount - drift_2**2 / (2 * doubt_2), -drift_1, doubt_1 / 2)
    return max(roots, default=0.0)


class OptimalCurve:
    """The two integrals, as piecewise polynomials in the worth's share of its last value."""

    def __init__(self, lines: Lines, exponent: float, first_worth: float) -> None:
        self.lines, self.exponent = lines, exponent
        self.last_worth = max(_worth_at_barrier(lines), first_worth * (1 + _SHORTEST_PIECE))
        self.threshold = exponent * first_worth

        ends = [first_worth / self.last_worth]
        for share in sorted(point / self.last_worth for point in switching_points(lines)):
            if ends[-1] * (1 + _SHORTEST_PIECE) < share < 1 - _SHORTEST_PIECE:
                ends.append(share)
        edges = np.array([*ends, 1.0])
        fitted, errors = fit(self._integrands, edges)
        self.integrals = fitted.antiderivative()
        self.at_knots = self.integrals(self.integrals.x)

        reserves = self.threshold + self.last_worth * self.integrals(edges)[:, 0]
        _, retention = best_curvature(lines, self.last_worth * (edges[:-1] + edges[1:]) / 2)
        first, second = (float(reserves[:-1][kept == 1].min(initial=np.inf)) for kept in retention)
        self.thresholds = first, second
        self.barrier = float(reserves[-1])
        # An error in the integrands moves log V directly, and by as much again through the reserve.
        self.error = ROUNDING_FLOOR + 2 * float(errors @ np.diff(self.at_knots[:, 1]))
        # The exponent shares the first panel's error, which grows with log x on the way to zero.
        self.error += float(errors[0]) * exponent * math.log(1e12)

    def _integrands(self, share: Floats) -> tuple[Floats, Floats]:
        worth = self.last_worth * share
        curvature, retention = best_curvature(self.lines, worth)
        drift, variance, _ = self.lines.moments(retention)
        slope = 1 / (1 + curvature)
        # The curvature is a difference of terms of this size.
        rounding = 8 * _EPSILON * worth * drift / variance * slope
        return np.stack([slope, slope / share], axis=-1), rounding

    def between(self, x: Floats) -> State:
        target, knots = (x - self.threshold) / self.last_worth, self.integrals.x
        share = np.interp(target, self.at_knots[:, 0], knots)
        for _ in range(_NEWTON_STEPS):
            step = (self.integrals(share)[..., 0] - target) / self.integrals(share, 1)[..., 0]
            share = np.clip(share - step, knots[0], 1)
        worth = np.asarray(self.last_worth * share)
        _, retention = best_curvature(self.lines, worth)
        value = self.last_worth * np.exp(self.integrals(share)[..., 1] - self.at_knots[-1, 1])
        # The integrals' own slopes, so that the residual tests what `value` returns.
        of_reserve, of_log_value = np.moveaxis(self.integrals(share, 1), -1, 0)
        own_worth = self.last_worth * of_reserve / of_log_value
        return State(value, own_worth, 1 / of_reserve - 1, retention, retention / worth)
