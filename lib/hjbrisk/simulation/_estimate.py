"""Seeded batches of paths, and their mean with its standard error."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from hjbrisk.basics._checks import Floats, integer, path_count

__all__ = ["Estimate"]

Sampler = Callable[[np.random.Generator, int], Floats]
"""(generator, number of paths) → one outcome per path. It must pickle to run on an executor."""


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo mean.

    Attributes
    ----------
    value : float
        The mean over all paths.
    standard_error : float
        The standard deviation of that mean.
    paths : int
        The number of paths.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> hr.Estimate(value=1.25, standard_error=0.02, paths=10_000)
    1.250 ± 0.020
    """

    value: float
    standard_error: float
    paths: int

    def z_score(self, exact: float) -> float:
        """How many standard errors the estimate lies above `exact`."""
        gap = self.value - float(exact)
        if self.standard_error == 0:
            return math.copysign(math.inf, gap) if gap else 0.0
        return gap / self.standard_error

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        if not 0 < self.standard_error < math.inf:
            return f"{self.value:.6g} ± {self.standard_error:g}"
        decimals = max(0, 1 - math.floor(math.log10(self.standard_error)))
        return f"{self.value:.{decimals}f} ± {self.standard_error:.{decimals}f}"


def generator(seed: int | None) -> np.random.Generator:
    """The random stream for a single sample path."""
    return np.random.default_rng(_seed_sequence(seed))


def draw(
    sampler: Sampler, paths: int, seed: int | None, executor: Executor | None, batch: int = 5_000
) -> Floats:
    """Every path's outcome. Each batch has its own stream, so workers do not change the result."""
    paths = path_count(paths)
    sizes = [min(batch, paths - start) for start in range(0, paths, batch)]
    jobs = zip(_seed_sequence(seed).spawn(len(sizes)), sizes, strict=True)
    if executor is None:
        return np.concatenate([_run(sampler, *job) for job in jobs])
    futures = [executor.submit(_run, sampler, *job) for job in jobs]
    return np.concatenate([future.result() for future in futures])


def mean_of(outcomes: Floats) -> Estimate:
    """The mean of independent outcomes."""
    spread = float(outcomes.std(ddof=1))
    return Estimate(float(outcomes.mean()), spread / math.sqrt(len(outcomes)), len(outcomes))


def _seed_sequence(seed: int | None) -> np.random.SeedSequence:
    return np.random.SeedSequence(None if seed is None else integer("seed", seed, at_least=0))


def _run(sampler: Sampler, stream: np.random.SeedSequence, size: int) -> Floats:
    return sampler(np.random.default_rng(stream), size)
