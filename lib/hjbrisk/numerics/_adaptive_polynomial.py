"""Piecewise polynomials that match given functions to nearly the last digit."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError

__all__: list[str] = []

_TERMS = 12
_ACCURACY = 1e-13
_MOST_ROUNDS = 24
_MOST_PANELS = 20_000

_NODES = (chebyshev.chebpts1(_TERMS) + 1) / 2
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _TERMS - 1)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, _TERMS - 1 - k))
        for k in range(_TERMS)
    ]
)


def fit(function: Callable[[Floats], tuple[Floats, Floats]], edges: Floats) -> tuple[PPoly, Floats]:
    """Interpolate positive functions that are smooth between `edges`, quartering hard panels.

    `function` returns its values, with a last axis that runs over the functions, and their
    relative rounding error, below which nothing is gained by refining. The result is the
    interpolant and an estimate of its relative error on each panel.
    """
    left, width = edges[:-1], np.diff(edges)
    accepted = []
    for _ in range(_MOST_ROUNDS):
        values, rounding = function(left[:, None] + width[:, None] * _NODES)
        series = values.transpose(0, 2, 1) @ _TO_CHEBYSHEV
        tail = (np.abs(series[..., -1]) / values.min(axis=1)).max(axis=1)
        tail = np.maximum(tail, (np.abs(series[..., -2]) / values.min(axis=1)).max(axis=1) / 8)
        noise = rounding.max(axis=1)
        done = tail <= _ACCURACY + noise
        accepted.append((left[done], width[done], series[done], (tail + noise)[done]))
        if done.all():
            break
        width = np.repeat(width[~done] / 4, 4)
        left = np.repeat(left[~done], 4) + width * (np.arange(width.size) % 4)
        if width.size > _MOST_PANELS:
            break
    if not done.all():
        raise ConvergenceError("the integrand varies too sharply to resolve in double precision")

    left, width, series, error = (np.concatenate(part) for part in zip(*accepted, strict=True))
    order = np.argsort(left)
    powers = series @ _TO_POWERS / width[:, None, None] ** np.arange(_TERMS)
    coefficients = powers[order].transpose(2, 0, 1)[::-1]
    return PPoly(coefficients, np.append(left[order], edges[-1])), error[order]
