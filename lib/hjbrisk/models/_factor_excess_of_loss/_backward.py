"""The backward equation for w = log φ, which stays in range where φ itself would not.

    w_t + m w_y + ½σ² (w_yy + w_y²) + k = 0,   w(T, y) = 0.

Differences in y are of fifth order and lean upwind; LSODA integrates in time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import LSODA, DenseOutput, OdeSolution

from hjbrisk.basics._checks import Floats
from hjbrisk.models._factor_excess_of_loss._portfolio import Portfolio
from hjbrisk.numerics._stencil import stencil, weights

__all__: list[str] = []

_BAND = 3
_MOST_STEPS = 20_000
_MOST_VALUES = 8_000_000


@dataclass(frozen=True)
class Surface:
    """w on a mesh in y, as a function of the share of the horizon that is still to run."""

    horizon: float
    nodes: Floats
    history: OdeSolution

    def __call__(self, t: Floats, y: Floats, derivative: int = 0) -> Floats:
        """w, or a derivative in y, at vectors of points."""
        result = np.empty(len(t))
        for start in range(0, len(t), 2_000):
            part = slice(start, start + 2_000)
            times, column = np.unique(t[part], return_inverse=True)
            around, weight = stencil(self.nodes, y[part], derivative)
            values = self.history(1 - times / self.horizon)[around, column[:, None]]
            result[part] = (weight * values).sum(axis=1)
        return result

    def on_grid(self, times: Floats, levels: Floats, derivative: int = 0) -> Floats:
        """The same with a row for each time and a column for each level."""
        around, weight = stencil(self.nodes, levels, derivative)
        return np.einsum("ij,ijk->ki", weight, self.history(1 - times / self.horizon)[around])


def integrate(
    portfolio: Portfolio,
    nodes: Floats,
    source: Callable[[float], Floats],
    atol: Floats,
    rtol: float,
) -> Surface | None:
    """Solve with the factor reflected at the ends of the mesh. None if the integration fails."""
    horizon, count = portfolio.horizon, len(nodes)
    bands = _difference_bands(nodes)
    offsets = np.arange(_BAND, -_BAND - 1, -1)
    stacked = sparse.vstack([sparse.dia_array((b, offsets), (count, count)) for b in bands]).tocsr()
    rows = np.clip(np.arange(count) - offsets[:, None], 0, count - 1)
    latest: dict[float, tuple[Floats, Floats, Floats]] = {}

    def coefficients(share: float) -> tuple[Floats, Floats, Floats]:
        if share not in latest:
            latest.clear()
            t = horizon * max(1 - share, 0.0)
            latest[share] = (
                portfolio.drift(t, nodes),
                portfolio.volatility(t, nodes) ** 2,
                source(t),
            )
        return latest[share]

    def growth(share: float, w: Floats) -> Floats:
        drift, variance, k = coefficients(share)
        ahead, behind, curvature = (stacked @ w).reshape(3, count)
        transport = _upward(drift, variance, ahead) + _upward(-drift, variance, -behind)
        return horizon * (transport + variance / 2 * curvature + k)

    def jacobian(share: float, w: Floats) -> Floats:
        drift, variance, _ = coefficients(share)
        ahead, behind, _ = (stacked @ w).reshape(3, count)
        up, down = np.maximum(drift + variance * ahead, 0), np.minimum(drift + variance * behind, 0)
        return horizon * (np.array([up, down, variance / 2])[:, rows] * bands).sum(axis=0)

    options = {"atol": atol, "rtol": rtol, "max_step": 1 / 24, "lband": _BAND, "uband": _BAND}
    # LSODA starts with an explicit method, which must be stable on the finest cell.
    first_step = 1 / (1e6 + 4 * abs(jacobian(0.0, np.zeros(count))).max())
    solver = LSODA(growth, 0.0, np.zeros(count), 1.0, first_step, jac=jacobian, **options)
    shares = [0.0]
    pieces: list[DenseOutput] = []
    with np.errstate(all="ignore"):
        while solver.status == "running" and len(pieces) < min(_MOST_STEPS, _MOST_VALUES / count):
            solver.step()
            if solver.status == "failed" or not solver.t > shares[-1]:
                return None
            if not np.isfinite(solver.y).all():
                return None
            shares.append(solver.t)
            pieces.append(solver.dense_output())
    return Surface(horizon, nodes, OdeSolution(shares, pieces)) if solver.t == 1 else None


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
