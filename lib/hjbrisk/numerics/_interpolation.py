"""Interpolation that is third-order where the data are smooth, and does not ring at a kink."""

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []


class Parabolas:
    """A parabola over each cell. `values` has the nodes along its first axis."""

    def __init__(self, nodes: Floats, values: Floats) -> None:
        self.nodes, self.values = nodes, values
        gaps = np.diff(nodes).reshape(-1, *[1] * (values.ndim - 1))
        self.chords = np.diff(values, axis=0) / gaps
        bends = np.diff(self.chords, axis=0) / (gaps[1:] + gaps[:-1])
        left, right = np.concatenate([bends[:1], bends]), np.concatenate([bends, bends[-1:]])
        left[0], right[-1] = bends[1], bends[-2]
        # Van Albada's mean: the average of two like numbers, and the smaller of two unlike.
        size = np.hypot(left, right) + 1e-300
        self.bends = left * (right / size) ** 2 + right * (left / size) ** 2

    def __call__(self, x: Floats) -> Floats:
        cell, past, short = self._locate(x)
        return self.values[cell] + past * (self.chords[cell] - short * self.bends[cell])

    def slope(self, x: Floats) -> Floats:
        cell, past, short = self._locate(x)
        return self.chords[cell] + (past - short) * self.bends[cell]

    def curvature(self, x: Floats) -> Floats:
        return 2 * self.bends[self._locate(x)[0]]

    def _locate(self, x: Floats) -> tuple[np.ndarray, Floats, Floats]:
        cell = cell_of(self.nodes, x)
        shape = np.shape(x) + (1,) * (self.values.ndim - 1)
        past, short = x - self.nodes[cell], self.nodes[cell + 1] - x
        return cell, np.reshape(past, shape), np.reshape(short, shape)


def cell_of(nodes: Floats, x: Floats) -> np.ndarray:
    """The cell that holds each point. The first and the last also hold what lies beyond."""
    return np.searchsorted(nodes[1:-1], x, side="right")


def between(nodes: Floats, x: Floats) -> tuple[np.ndarray, Floats]:
    """The cell of each point, and how far across it the point lies, from 0 to 1."""
    cell = cell_of(nodes, x)
    return cell, np.clip((x - nodes[cell]) / (nodes[cell + 1] - nodes[cell]), 0, 1)


def shifted(values: np.ndarray, side: int) -> np.ndarray:
    """Each entry's neighbour along the last axis, on the `side` −1 or 1. An end keeps its own."""
    return values.take(np.arange(side, values.shape[-1] + side), axis=-1, mode="clip")


def nearest(nodes: Floats, x: Floats) -> np.ndarray:
    return np.searchsorted((nodes[1:] + nodes[:-1]) / 2, x)
