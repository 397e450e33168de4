"""Nodes that follow a wanted cell size, pass through kinks and straddle jumps."""

from dataclasses import dataclass, replace

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

GROWTH = 0.4
"""The most by which the size of cells changes, for each unit of distance."""


@dataclass(frozen=True, eq=False)
class Spacing:
    """The cell size wanted at each of some sorted `points`, which include both ends.

    Each of `pins` gets a node, and each of `jumps` a cell of width `hairline` at most.
    """

    points: Floats
    sizes: Floats
    pins: Floats
    jumps: Floats
    hairline: float

    def finer(self, points: Floats, sizes: Floats) -> "Spacing":
        """The spacing with cells no larger than `sizes` at `points`, which may extend it."""
        every = np.union1d(self.points, points)
        size = np.interp(every, self.points, self.sizes, left=np.inf, right=np.inf)
        np.minimum.at(size, np.searchsorted(every, points), sizes)
        size = np.maximum(size, 1e-11 * abs(every) + 1e-100)
        rightwards = np.minimum.accumulate(size - GROWTH * every) + GROWTH * every
        leftwards = np.minimum.accumulate((size + GROWTH * every)[::-1])[::-1] - GROWTH * every
        return replace(self, points=every, sizes=np.minimum(rightwards, leftwards))

    def nodes(self) -> tuple[Floats, np.ndarray]:
        """The nodes, and which cells are hairlines."""
        ends = self.points[[0, -1]]
        pins = ends
        for group in (self.jumps, self.pins):
            for pin in group[(group > ends[0]) & (group < ends[1])]:
                if abs(pins - pin).min() > 1e-4 * np.interp(pin, self.points, self.sizes):
                    pins = np.append(pins, pin)
        pins, x = np.sort(pins), np.union1d(self.points, pins)
        size = np.interp(x, self.points, self.sizes)
        # The number of cells so far: the integral of 1 / size, which is linear between points.
        slope = np.diff(size) / np.diff(x)
        slope = np.where(abs(slope) < 1e-9, 1e-9, slope)
        cells = np.append(0, np.cumsum(np.log1p(slope * np.diff(x) / size[:-1]) / slope))
        marks = cells[np.searchsorted(x, pins)]
        counts = np.append(0, np.cumsum(np.ceil(np.diff(marks) - 0.01).clip(1))).astype(int)
        wanted = np.interp(np.arange(counts[-1] + 1), counts, marks)
        piece = np.searchsorted(cells[1:-1], wanted)
        result = (
            x[piece] + size[piece] * np.expm1(slope[piece] * (wanted - cells[piece])) / slope[piece]
        )
        result[counts] = pins

        straddled = counts[np.isin(pins, self.jumps)]
        gaps = np.pad(np.diff(result), 1, mode="edge")
        half = np.minimum(self.hairline, 0.01 * np.minimum(gaps[straddled], gaps[straddled + 1]))
        sides = np.clip(
            result[straddled] + np.outer([-1, 1], np.maximum(half, 1e-14 * abs(result[straddled]))),
            *ends,
        )
        result = np.union1d(np.delete(result, straddled), sides)
        return result, np.isin(result[:-1], sides[0])
