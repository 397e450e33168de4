"""The backward equation for w = log φ, which stays in range where φ itself would not.

Differences in y are of fifth order and lean upwind. Time runs backwards, as s = T − t.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import PPoly
from scipy.special import eval_legendre

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics import _radau
from hjbrisk.numerics._features import ORDER
from hjbrisk.numerics._stencil import stencil, weights

__all__: list[str] = []

_BAND = 3


@dataclass(frozen=True)
class Surface:
    """w on a mesh in y, as a function of the time that is still to run."""

    nodes: Floats
    history: PPoly

    def __call__(self, t: Floats, y: Floats, in_t: int = 0, in_y: int = 0) -> Floats:
        """w, or a derivative, at vectors of points."""
        result = np.empty(len(t))
        for start in range(0, len(t), 2_000):
            part = slice(start, start + 2_000)
            times, row = np.unique(t[part], return_inverse=True)
            around, weight = stencil(self.nodes, y[part], in_y)
            values = self.history(self.history.x[-1] - times, in_t)[row[:, None], around]
            result[part] = (-1) ** in_t * (weight * values).sum(axis=1)
        return result

    def on_grid(self, times: Floats, levels: Floats) -> Floats:
        """w with a row for each time and a column for each level."""
        around, weight = stencil(self.nodes, levels)
        return np.einsum("ij,kij->ki", weight, self.history(self.history.x[-1] - times)[:, around])


def integrate(
    edges: Floats, nodes: Floats, series: Floats, atol: Floats, most: int
) -> Surface | None:
    """Solve with the factor reflected at the ends of the mesh. None if `most` steps are too few.

    `series[i]` holds the Legendre coefficients of m, σ² and g at each node, between two `edges`.
    """
    horizon, count = edges[-1], len(nodes)
    bands = _difference_bands(nodes)
    offsets = np.arange(_BAND, -_BAND - 1, -1)
    stacked = sparse.vstack([sparse.dia_array((b, offsets), (count, count)) for b in bands]).tocsr()
    rows = np.clip(np.arange(count) - offsets[:, None], 0, count - 1)

    def system(panels_done: int, to_run: Floats, start: Floats) -> _radau.Step:
        panel = len(series) - 1 - panels_done
        along = 2 * (horizon - to_run - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
        drift, variance, g = eval_legendre(np.arange(ORDER), along[:, None]) @ series[panel]
        variance = np.maximum(variance, 0)

        def growth(w: Floats) -> Floats:
            ahead, behind, curvature = (stacked @ w.T).reshape(3, count, -1).swapaxes(1, 2)
            transport = _upward(drift, variance, ahead) + _upward(-drift, variance, -behind)
            return transport + variance / 2 * curvature + g

        # The Jacobian takes the coefficients from near the middle of the step.
        ahead, behind = drift[2] + variance[2] * (stacked @ start).reshape(3, count)[:2]
        factors = np.array([np.maximum(ahead, 0), np.minimum(behind, 0), variance[2] / 2])
        return growth, (factors[:, rows] * bands).sum(axis=0)

    history = _radau.integrate(system, horizon - edges[::-1], atol, most)
    return None if history is None else Surface(nodes, history)


def _upward(drift: Floats, variance: Floats, slope: Floats) -> Floats:
    """The part of m p + ½σ²p² that is carried upwards (the splitting of Engquist and Osher)."""
    plain, tilted = np.maximum(drift, 0), np.maximum(drift + variance * slope, 0)
    change = np.where((plain > 0) & (tilted > 0), slope, (tilted - plain) / (variance + 1e-300))
    return (plain + tilted) / 2 * change


def _difference_bands(nodes: Floats) -> Floats:
    """Forward and backward slopes and the curvature, each in LAPACK's banded storage."""
    last = len(nodes) - 1
    bands = np.zeros((3, 2 * _BAND + 1, last + 1))

    def fill(band: Floats, mesh: Floats, rows: range, low: int, high: int, order: int) -> None:
        centres, shifts = np.array(rows)[:, None], np.arange(low, high + 1)
        offsets = mesh[centres + shifts] - mesh[centres]
        band[_BAND - shifts, centres + shifts] = weights(offsets, order)

    # The backward slope is the forward slope of the mirror image. Near an end the stencils shrink.
    for band, mesh in (bands[0], nodes), (bands[1, ::-1, ::-1], nodes[::-1]):
        fill(band, mesh, range(2, last - 2), -2, 3, 1)
        for row, low, high in (0, 0, 3), (1, -1, 3), (last - 2, -1, 2), (last - 1, 0, 1):
            fill(band, mesh, range(row, row + 1), low, high, 1)
    fill(bands[2], nodes, range(2, last - 1), -2, 2, 2)
    fill(bands[2], nodes, range(1, last, last - 2), -1, 1, 2)
    for end, inner in (0, 1), (last, last - 1):
        reflection = 2 / (nodes[end] - nodes[inner]) ** 2
        bands[2, _BAND, end], bands[2, _BAND + end - inner, inner] = -reflection, reflection
    return bands
