"""What a model supplies in order to be simulated, and the methods that its solution then has."""

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from typing import Any

import numpy as np

from hjbrisk.basics._checks import number, path_count
from hjbrisk.simulation._estimate import Estimate, Sampler, draw, generator, mean_of
from hjbrisk.simulation._path import SamplePath

__all__: list[str] = []


class Process(ABC):
    """A model's surplus under one strategy."""

    @abstractmethod
    def sampler(self, x: Any, paths: int) -> Sampler:
        """The outcomes of paths from `x`, with a bias that so many of them cannot show."""

    @abstractmethod
    def history(self, x: Any, horizon: float, rng: np.random.Generator) -> SamplePath:
        """One path as it happens, with none of the devices that speed up a sampler."""

    def estimate(self, x: Any, paths: int, seed: int | None, executor: Executor | None) -> Estimate:
        return mean_of(draw(self.sampler(x, path_count(paths)), paths, seed, executor))

    def sample_path(self, x: Any, horizon: float, seed: int | None) -> SamplePath:
        return self.history(x, number("horizon", horizon, above=0), generator(seed))


class Simulated(ABC):
    """A solution whose paths need nothing but a surplus to start from."""

    @abstractmethod
    def _surplus(self) -> Process: ...

    def simulate(
        self,
        x: float,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> Estimate:
        """Estimate ``value(x)`` by following this strategy on simulated paths.

        An ``executor`` shares out the paths, without changing the result for a ``seed``.
        """
        return self._surplus().estimate(x, paths, seed, executor)

    def sample_path(self, x: float, *, horizon: float, seed: int | None = None) -> SamplePath:
        """One path under this strategy from surplus ``x``, up to the horizon or to any ruin."""
        return self._surplus().sample_path(x, horizon, seed)
