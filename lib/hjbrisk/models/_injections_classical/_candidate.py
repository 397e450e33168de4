"""Candidates for the classical model's value function, and for its strategy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from hjbrisk.basics._checks import Floats

__all__: list[str] = []


class Candidate(Protocol):
    """A function on a mesh, continued below 0 by its tangent."""

    nodes: Floats
    values: Floats
    slopes: Floats

    def value(self, x: Floats) -> Floats: ...

    def worth(self, x: Floats) -> Floats:
        """−V′: the injections that one more unit of surplus saves."""


class Cubic:
    """The candidate with given values and slopes at the nodes."""

    def __init__(self, nodes: Floats, values: Floats, slopes: Floats) -> None:
        self.nodes, self.values, self.slopes = nodes, values, slopes
        self._spline = CubicHermiteSpline(nodes, values, slopes)
        self._slope = self._spline.derivative()

    def value(self, x: Floats) -> Floats:
        return self._spline(np.clip(x, 0, self.nodes[-1])) + self.slopes[0] * np.minimum(x, 0)

    def worth(self, x: Floats) -> Floats:
        return -self._slope(np.clip(x, 0, self.nodes[-1]))


class Polygon:
    """The candidate that is linear between nodes. At a node, its slope is that on `side`."""

    def __init__(self, nodes: Floats, values: Floats, side: Literal["left", "right"]) -> None:
        self.nodes, self.values, self.side = nodes, values, side
        self.slopes = np.diff(values) / np.diff(nodes)

    def value(self, x: Floats) -> Floats:
        return np.interp(x, self.nodes, self.values) + self.slopes[0] * np.minimum(x, 0)

    def worth(self, x: Floats) -> Floats:
        return -self.slopes[np.searchsorted(self.nodes[1:-1], x, self.side)]


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A strategy that is linear between points, and on from the last to 0 at the safe level."""

    points: Floats
    retentions: Floats
    safe_level: float

    def __call__(self, x: Floats) -> Floats:
        points, retentions = np.append(self.points, self.safe_level), np.append(self.retentions, 0)
        capped = np.isfinite(retentions)
        uncapped = np.interp(x, points, ~capped) > 0.5
        return np.where(uncapped, np.inf, np.interp(x, points[capped], retentions[capped]))


class Iterate(NamedTuple):
    """Where policy iteration stopped, and by what share of V(0) its last round moved V."""

    candidate: Cubic
    strategy: Tabulated
    change: float


def distance(values: Floats, others: Floats) -> float:
    """The largest gap between two value functions, over V(0)."""
    return float(abs(values - others).max() / abs(values[0]))


def locate(nodes: Floats, x: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The cell that holds max(x, 0), its width, and how far along it the point lies."""
    inside = np.maximum(x, 0)
    cell = np.searchsorted(nodes[1:-1], inside, side="right")
    width = np.diff(nodes)[cell]
    return cell, width, (inside - nodes[cell]) / width


def gather(count: int, first: NDArray[np.intp], terms: Sequence[Floats]) -> Floats:
    """A matrix of `count` columns, in which terms[k][i, j] is added at (i, first[i, j] + k)."""
    places = (first + count * np.arange(len(first))[:, None]).ravel()
    matrix = np.zeros(len(first) * count)
    for offset, term in enumerate(terms):
        matrix += np.bincount(places + offset, term.ravel(), matrix.size)
    return matrix.reshape(len(first), count)
