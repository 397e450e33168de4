"""The probability of ruin in the Cramér–Lundberg model, by the Pollaczek–Khinchine formula.

The deepest fall below the starting surplus is a sum of record falls. After each, another follows
with probability p = ψ(0), and a fall exceeds y with probability E(Z − y)⁺ / E Z.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from hjbrisk.basics._checks import DEFAULT_TOL, Floats, invalid, number, points, tolerance
from hjbrisk.basics._summary import Summarised, error_bound
from hjbrisk.claims._laws import ClaimLaw, claim_law
from hjbrisk.numerics._refine import until_accurate

__all__ = ["RuinProbability", "ruin_probability"]

_SMALLEST_TOL = 1e-8
_NEGLIGIBLE = 1e-10
_CELLS = [2**power for power in range(9, 21)]
_SPANS = 4.0 ** np.arange(31)  # in mean claims


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RuinProbability(Summarised):
    """ψ as a function of the initial surplus, with its absolute ``error``."""

    error: float
    _law: ClaimLaw
    _at_zero: float
    _nodes: Floats
    _smooth_part: Floats
    _reach: float

    def __call__(self, x: ArrayLike) -> Floats:
        x = points("x", x)
        if (x > self._reach).any():
            raise invalid("x", float(x.max()), f"be at most {self._reach:.3g} for so heavy a tail")
        p = self._at_zero
        # The term for a single fall has a kink at every atom, so it is not interpolated.
        single_fall = p * (1 - p) * self._law.stop_loss(np.maximum(x, 0)) / self._law.mean
        psi = single_fall + np.interp(x, self._nodes, self._smooth_part)
        return np.where(x < 0, 1.0, psi)[()]

    def _summary(self) -> dict[str, Any]:
        return {"claims": self._law.source, "ψ(0)": self._at_zero, "error": error_bound(self.error)}


def ruin_probability(
    *, claim_rate: float, claims: Any, premium: float, tol: float = DEFAULT_TOL
) -> RuinProbability:
    """The probability that the surplus of the Cramér–Lundberg model ever falls below zero.

    Parameters
    ----------
    claim_rate : float
        The mean number of claims per unit of time.
    claims : distribution or array_like
        The law of a claim, or observed losses. Only the mean need be finite.
    premium : float
        The premium per unit of time. Ruin is certain unless it exceeds the expected claims.
    tol : float, optional
        The largest absolute error allowed, at least 1e-8.

    Returns
    -------
    callable
        The probability as a function of the initial surplus, a number or an array. Its attribute
        ``error`` estimates the largest absolute error, so a probability smaller than ``error``
        may have no correct digit.

    Raises
    ------
    ConvergenceError
        If ``tol`` is out of reach, as the smallest ones are for loadings under about 1%.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> from scipy import stats
    >>> psi = hr.ruin_probability(claim_rate=10, claims=stats.gamma(2), premium=21.4)
    >>> psi([0, 10, 50]).round(3)
    array([0.935, 0.607, 0.105])
    >>> psi.error < 1e-4
    True
    """
    claim_rate = number("claim_rate", claim_rate, above=0)
    premium = number("premium", premium)
    tol = tolerance(tol, _SMALLEST_TOL)
    law = claim_law(claims)
    expected, law = claim_rate * law.mean, law.without_nil()
    # The mean is an integral, so a premium within its rounding of the claims leaves no profit.
    p = expected / premium if premium > expected * (1 + 1e-12) else 1.0

    # Each grid spans four times the last, so that a heavy tail needs few cells.
    nodes, values, error, reach = [np.zeros(1)], [np.array([p * p])], 0.0, math.inf
    if p < 1:
        for span in law.mean * _SPANS:
            attempts = _ever_finer(law, p, nodes[-1][-1], span)
            advice = f"the ruin probability is hard to resolve near a surplus of {span:.3g}"
            (x, smooth_part), change = until_accurate(attempts, tol, advice)
            nodes.append(x)
            values.append(smooth_part)
            error = max(error, change)
            remaining = float(smooth_part[-1])
            if remaining < _NEGLIGIBLE:
                break
        if remaining > tol:
            reach = float(x[-1])
        else:
            error = max(error, remaining, _NEGLIGIBLE)
            values[-1][-1] = 0.0
    return RuinProbability(
        error=error,
        _law=law,
        _at_zero=p,
        _nodes=np.concatenate(nodes),
        _smooth_part=np.maximum(np.minimum.accumulate(np.concatenate(values)), 0.0),
        _reach=reach,
    )


def _ever_finer(
    law: ClaimLaw, p: float, start: float, span: float
) -> Iterator[tuple[tuple[Floats, Floats], float]]:
    """The nodes and values beyond `start` as the step is halved, and how much they changed."""
    coarse = _on_grid(law, p, span, _CELLS[0])
    for cells in _CELLS[1:]:
        x, values = _on_grid(law, p, span, cells)
        # The last node lies beyond the coarse grid, where there is nothing to compare it with.
        new = (x > start) & (x < coarse[0][-1])
        yield (x[new], values[new]), abs(values[new] - np.interp(x[new], *coarse)).max()
        coarse = x, values


def _on_grid(law: ClaimLaw, p: float, span: float, cells: int) -> tuple[Floats, Floats]:
    """ψ less its single-fall term, at zero and at the middle of each cell.

    Each fall is split between its two nearest grid points so that its mean is kept. The sum over
    the number of falls is then a geometric series of generating functions.
    """
    edges = np.linspace(0, span, cells + 1)
    # The probability that a fall exceeds y, averaged over the y of each cell.
    tail = law.stop_loss_areas(edges) / (edges[1] * law.mean)
    # Padding and damping together keep what the FFT wraps around below 1e-12.
    size = 4 * cells
    log_damping = math.log(1e-3) / cells
    damping = np.exp(log_damping * np.arange(cells))
    one_minus_z = -np.expm1(log_damping - 2j * np.pi * fft.rfftfreq(size))
    transform = p * fft.rfft(tail * damping, size)
    psi = fft.irfft(transform / (1 - p + one_minus_z * transform), size)[:cells] / damping
    middles = (edges[:-1] + edges[1:]) / 2
    return np.append(0.0, middles), np.append(p * p, psi - p * (1 - p) * tail)
