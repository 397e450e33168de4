"""Radau collocation of order seven, for a stiff system w' = f(s, w) with a banded Jacobian.

Unlike SciPy's integrators it passes thousands of jumps in f without a costly restart at each.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import PPoly
from scipy.linalg.lapack import zgbtrf, zgbtrs

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

Step = tuple[Callable[[Floats], Floats], Floats]
"""f for one row of w at each of a step's times, and its Jacobian in LAPACK's banded storage."""

_NODES = (legendre.legroots([0, 0, 0, -1, 1]).real + 1) / 2
_POWERS = np.arange(1, 5)
_TO_POWERS = np.linalg.inv(_NODES[:, None] ** _POWERS)
_TO_SLOPES = _POWERS * _NODES[:, None] ** (_POWERS - 1) @ _TO_POWERS
# In the eigenvectors the four stages separate. They come in conjugate pairs, so two suffice.
_VALUES, _VECTORS = np.linalg.eig(_TO_SLOPES)
_SHIFTS, _FROM_MODES, _TO_MODES = _VALUES[::2], 2 * _VECTORS[:, ::2], np.linalg.inv(_VECTORS)[::2]
_TIMES = np.append(0.0, _NODES)


def integrate(
    system: Callable[[int, Floats, Floats], Step], edges: Floats, atol: Floats, most: int
) -> PPoly | None:
    """Go from w = 0 through all the `edges`. None if that takes more than `most` attempts.

    `system(panel, times, w)` sets up a step. Its error, between the ends too, is below `atol`.
    """
    w, velocity = np.zeros((2, len(atol)))
    times, pieces, wanted = [edges[0]], [], (edges[-1] - edges[0]) / 50
    for panel, end in enumerate(edges[1:]):
        while (now := times[-1]) < end:
            count = math.ceil((end - now) / wanted)
            step, most = (end - now) / count, most - 1
            if most < 0 or now + step == now:
                return None
            with np.errstate(all="ignore"):
                setup = system(panel, now + step * _TIMES, w)
                moves, error = _attempt(setup, w, velocity, step, atol + 1e-13 * abs(w).max())
            proposed = step * min(max(0.8 * (error + 1e-10) ** -0.2, 0.25), 5)
            # A step that an edge cut short says nothing against a longer one.
            wanted = max(proposed, wanted) if proposed > step else proposed
            if error <= 1:
                pieces.append(np.vstack([w, _TO_POWERS @ moves / step ** _POWERS[:, None]]))
                times.append(end if count == 1 else now + step)
                w, velocity = w + moves[-1], moves[-1] / step
    return PPoly(np.stack(pieces, axis=1)[::-1], times)


def _attempt(
    setup: Step, w: Floats, velocity: Floats, step: float, atol: Floats
) -> tuple[Floats, float]:
    """The moves from `w` to the four stages, by Newton's method, and their error over `atol`."""
    growth, jacobian = setup
    band = len(jacobian) // 2
    matrix = np.zeros((3 * band + 1, 2, len(w)), complex)
    matrix[band:] = -jacobian[:, None]
    matrix[2 * band] += _SHIFTS[:, None] / step
    factors, pivots, _ = zgbtrf(matrix.reshape(len(matrix), -1), band, band)

    def solve(rows: np.ndarray) -> np.ndarray:
        return zgbtrs(factors, band, band, rows.ravel(), pivots)[0].reshape(2, -1)

    moves, last = step * _TIMES[:, None] * velocity, math.inf
    for _ in range(10):
        rates = growth(w + moves)
        correction = (
            _FROM_MODES @ solve(_TO_MODES @ (rates[1:] - _TO_SLOPES @ moves[1:] / step))
        ).real
        moves[1:] += correction
        size = float((abs(correction) / atol).max())
        if size < 0.01 or size * size < 0.01 * (last - size) < math.inf:
            # The polynomial obeys the equation at the stages. Its defect at the start is the test.
            defect = _TO_POWERS[0] @ moves[1:] / step - rates[0]
            return moves[1:], float((abs(solve(np.array([defect, defect]))) / atol).max())
        if not size < last:
            break
        last = size
    return moves[1:], math.inf
