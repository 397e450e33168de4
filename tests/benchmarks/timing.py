"""What a speed benchmark reports, and how it times."""

import signal
import time
import tracemalloc
from contextlib import contextmanager
from dataclasses import dataclass

import hjbrisk as hr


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


@contextmanager
def time_limit(seconds):
    """Give up like a solver after this much processor time, where the system can interrupt."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def give_up(*_):
        raise hr.ConvergenceError("out of time")

    signal.signal(signal.SIGPROF, give_up)
    start, outer = time.process_time(), signal.setitimer(signal.ITIMER_PROF, seconds)[0]
    try:
        yield
    finally:
        left = max(outer - (time.process_time() - start), 0.01) if outer else 0
        signal.setitimer(signal.ITIMER_PROF, left)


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
