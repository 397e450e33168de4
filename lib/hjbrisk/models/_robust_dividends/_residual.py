"""The best retentions found afresh, by another route than the solver's."""

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.models._robust_dividends._parameters import Lines

__all__: list[str] = []


def best_growth(lines: Lines, worth: Floats, curvature: Floats) -> Floats:
    """The equation's left side for a given curvature."""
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
