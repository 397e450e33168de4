"""Roots of quadratics, and many bracketed roots at once."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats

__all__: list[str] = []


def quadratic_roots(a: float, b: float, c: float) -> list[float]:
    """The real roots of a x^2 + b x + c, computed without cancellation."""
    discriminant = b * b - 4 * a * c
    if discriminant < 0:
        return []
    half_sum = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    return [top / bottom for top, bottom in ((half_sum, a), (c, half_sum)) if bottom]


def bracketed_roots(
    function: Callable[[Floats, NDArray[np.intp]], Floats],
    ends: Floats,
    at_ends: Floats,
    tol: float | Floats,
) -> Floats:
    """Chandrupatla's method: a point within `tol` of a change of sign, in each column of `ends`.

    `function(points, which)` is given the numbers of the brackets that are still open.
    SciPy's `find_root` does the same, but its bookkeeping takes longer than our functions do.
    """
    (new, other), (at_new, at_other) = ends, at_ends
    roots, which = np.empty(len(new)), np.arange(len(new))
    tols, step = np.broadcast_to(tol, roots.shape), np.full(len(new), 0.5)
    while which.size:
        trial = new + step * (other - new)
        at_trial = function(trial, which)
        same = (at_trial < 0) == (at_new < 0)
        old, at_old = np.where(same, [new, at_new], [other, at_other])
        other, at_other = np.where(same, [other, at_other], [new, at_new])
        new, at_new = trial, at_trial
        roots[which] = np.where(abs(at_new) < abs(at_other), new, other)
        with np.errstate(all="ignore"):
            least = tols[which] / abs(other - new) / 2
            along, rise = (new - other) / (old - other), (at_new - at_other) / (at_old - at_other)
            step = at_new / (at_other - at_new) * at_old / (at_other - at_old)
            step += (
                ((old - new) / (other - new) * at_new / (at_old - at_new))
                * at_other
                / (at_old - at_other)
            )
        # Inverse quadratic interpolation is trusted only where it is monotone.
        step = np.where((rise**2 < along) & ((1 - rise) ** 2 < 1 - along), step, 0.5)
        going = (least < 0.5) & (at_new != 0)
        state = np.array([new, at_new, other, at_other, np.clip(step, least, 1 - least)])
        which, (new, at_new, other, at_other, step) = which[going], state[:, going]
    return roots
