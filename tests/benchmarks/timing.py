"""What a speed benchmark reports, and how it times."""

import time
import tracemalloc
from dataclasses import dataclass


@dataclass
class Race:
    """Our solver against a peer, in one run and at equal error."""

    work: str
    peer: str
    target: float
    our_seconds: float
    peer_seconds: float
    our_error: float
    peer_error: float
    note: str = ""


@dataclass
class Growth:
    """Time and memory when one size is multiplied by `factor`."""

    work: str
    factor: float
    seconds: tuple[float, float]
    megabytes: tuple[float, float]


@dataclass
class Duration:
    """A single time, and the time aimed for."""

    work: str
    seconds: float
    aim: float


def timed(function, repeats=3):
    """The least processor time of several calls, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        best = min(best, time.process_time() - start)
    return best, result


def peak_megabytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def growth(work, function, size, factor=10):
    """Measure `function(size)` and `function(factor * size)`."""
    calls = [lambda: function(size), lambda: function(factor * size)]
    seconds = tuple(timed(call, repeats=2)[0] for call in calls)
    return Growth(work, factor, seconds, tuple(peak_megabytes(call) for call in calls))
