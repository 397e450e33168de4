"""Piecewise polynomials that match given functions to nearly the last digit."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from scipy.interpolate import PPoly

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.numerics._refine import split_panels

__all__: list[str] = []

_TERMS = 12
_ACCURACY = 1e-13
_MOST_ROUNDS = 24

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

    def judge(left: Floats, right: Floats) -> tuple[Any, Floats]:
        values, rounding = function(left[:, None] + (right - left)[:, None] * _NODES)
        series = values.transpose(0, 2, 1) @ _TO_CHEBYSHEV
        last_terms = np.maximum(abs(series[..., -1]), abs(series[..., -2]) / 8)
        tail = last_terms / values.min(axis=1)
        noise = rounding.max(axis=1, keepdims=True)
        return (tail <= _ACCURACY + noise).all(axis=1), np.dstack([series, tail + noise])

    edges, rows, passed = split_panels(judge, edges, parts=4, rounds=_MOST_ROUNDS)
    if not passed.all():
        raise ConvergenceError("the integrand varies too sharply to resolve in double precision")
    powers = rows[..., :-1] @ _TO_POWERS / np.diff(edges)[:, None, None] ** np.arange(_TERMS)
    return PPoly(powers.transpose(2, 0, 1)[::-1], edges), rows[..., -1].max(axis=1)
