"""The part of a claim law that has no atoms, known by its survival function S.

No formula for a moment is used. S is followed as far as it can be trusted, and from there it is
continued as z⁻ᵏ exp(−rz), which tells what is finite.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._quadrature import (
    LADDER,
    LOBATTO_POINTS,
    LOBATTO_WEIGHTS,
    POINTS,
    UNDERFLOW,
    WEIGHTS,
    spread,
)
from hjbrisk.numerics._refine import split_panels

__all__: list[str] = []

Function = Callable[[Floats], Floats]
Sampler = Callable[[np.random.Generator, int], Floats]

_PROBES = 4.0 ** np.arange(-100, 240)
_BOTH_RULES = np.append(POINTS, LOBATTO_POINTS)


class FarTail(NamedTuple):
    """S beyond `start`, fitted to how it falls just before.

    At the `distance` of `start` from the law's origin, S falls like that distance to the minus
    `power`; of that, `rate` is exponential. E Zⁿ is finite for n below `moments`, and E exp(aZ)
    for a below `decay`.
    """

    start: float
    distance: float
    log_height: float
    power: float
    rate: float
    moments: float
    decay: float

    def log(self, size: Floats) -> Floats:
        excess = np.minimum(np.maximum(size - self.start, 0), 1e200) / self.distance
        exponential = self.rate * self.distance * (excess - np.log1p(excess))
        return self.log_height - self.power * np.log1p(excess) - exponential


@dataclass(frozen=True, eq=False)
class ContinuousPart:
    """A law on [`lower`, `upper`], from which a claim comes with probability `weight`.

    `given` is its survival function, which rounding spoils below `floor`. `draw` samples it
    without using any integral from here. `origin` is the smallest claim, if not `lower`.
    """

    given: Function
    lower: float
    upper: float
    draw: Sampler
    weight: float = 1.0
    floor: float = UNDERFLOW
    origin: float | None = None

    def survival(self, size: Floats) -> Floats:
        if self.far is None or not (beyond := size > self.far.start).any():
            return self.given(size)
        result = np.array(np.exp(self.far.log(size)))
        result[~beyond] = self.given(size[~beyond])
        return result

    def log_survival(self, size: Floats) -> Floats:
        """The logarithm of S, also where S underflows."""
        with np.errstate(divide="ignore"):
            near = np.log(self.survival(size))
        return np.where(size > self.far.start, self.far.log(size), near) if self.far else near

    def beyond(self, size: float, order: int) -> float:
        """∫ S d(z^order) from a size, at or past the last edge, to infinity."""
        if self.far is None:
            return 0.0
        if self.far.moments <= order:
            return math.inf
        power = self.far.power + self.far.rate * max(size - self.far.start, 0)
        return order * size**order * math.exp(self.far.log(np.array(size))) / (power - order)

    @cached_property
    def bulk(self) -> float:
        """The distance from `lower` within which all but one claim in a thousand lie."""
        size = last_above(self.given, 1e-3, self.lower, self.upper)
        return max(size - self.lower, 1e-15 * self.lower, _PROBES[0])

    @cached_property
    def far(self) -> FarTail | None:
        if self.upper < math.inf:
            return None
        origin = self.lower if self.origin is None else self.origin
        reach = last_above(self.given, self.floor, self.lower, self.upper)
        distance = self._settled(self.given, reach) - origin
        ratio = min(max(0.8, ((self.lower + self.bulk - origin) / distance) ** 0.25), 1 - 1e-9)
        step = -math.log(ratio)
        sizes = distance * ratio ** np.arange(4.0, -1, -1)
        logs = np.log(np.maximum(self.given(origin + sizes), 1e-320))
        powers = -np.diff(logs) / step
        rates = np.diff(powers) * step / np.diff(sizes, 2)
        start, power, rate = origin + distance, float(powers[-1]), float(rates[-1])
        if rate * distance < 1e-2:
            # A power that still drifts down, as in 1 / (z log z), is judged by where it is going.
            drift = 2 * min(powers[-1] - powers[-2], 0) / step * math.log(distance / self.bulk)
            return FarTail(start, distance, logs[-1], power, 0.0, power + drift - 1e-5, 0.0)
        power += rate * (distance - (sizes[-1] - sizes[-2]) / step)
        # Aitken's extrapolation: under Weibull and lognormal tails the rate is on its way to zero.
        first, second = np.diff(rates)
        limit = rate - second**2 / (second - first) if first < second < 0 else rate
        decay = limit * (1 - 1e-5) if limit > rate / 2 else 0.0
        return FarTail(start, distance, logs[-1], power, rate, power, decay)

    @cached_property
    def edges(self) -> Floats:
        """Panels within which S is smooth, up to where it underflows or has settled."""
        end = self._settled(self.survival, self.upper) if self.far else self.upper
        corners = [self.lower, min(self.far.start, end) if self.far else end, end]
        edges = np.union1d(np.minimum(self._ladder, end), corners)
        edges = edges[: np.count_nonzero(self.survival(edges) > UNDERFLOW) + 1]
        return split_panels(self._is_smooth, edges, most=4_000)[0]

    @property
    def _ladder(self) -> Floats:
        return self.lower + self.bulk / 8 * LADDER

    def _settled(self, survival: Function, most: float) -> float:
        """A remote size from which S is a pure power, or adds nothing to the variance."""
        sizes = self._ladder[LADDER >= 2.0**75]
        sizes = sizes[sizes <= most]
        if len(sizes) < 3:
            return most
        logs = np.log(np.maximum(survival(sizes), 1e-320))
        negligible = logs[2:] + 2 * np.log(sizes[2:] / self.bulk) < -70
        settled = negligible | (abs(np.diff(logs, 2)) < 1e-10)
        return float(sizes[2:][settled][0] if settled.any() else sizes[-1])

    def _is_smooth(self, left: Floats, right: Floats) -> tuple[NDArray[np.bool_], Floats]:
        half = (right - left) / 2
        heights = self.survival(spread(left, right, _BOTH_RULES))
        area = half * (heights[:, : len(POINTS)] @ WEIGHTS)
        miss = abs(area - half * (heights[:, len(POINTS) :] @ LOBATTO_WEIGHTS))
        noise = max(1e-6 * self.floor, UNDERFLOW) * half
        # Relative accuracy is out of reach at a singularity, and where S is itself noisy.
        narrow = half < np.maximum(right / 200, 1e-9 * self.bulk)
        return (miss <= 1e-12 * area + noise) | (narrow & (miss < 1e-14 * self.bulk)), area


def last_above(
    survival: Function, level: float, lower: float, upper: float, rounds: int = 3
) -> float:
    """The size at which a survival function first falls to a level. A round adds two digits."""
    sizes, found = np.minimum(lower + _PROBES, upper), lower
    for _ in range(rounds):
        above = survival(sizes) > level
        if not above.any():
            break
        fallen = np.maximum.accumulate(above) & ~above
        count = int(fallen.argmax()) or len(sizes)
        found = float(sizes[count - 1])
        if count == len(sizes):
            break
        sizes = np.linspace(found, sizes[count], 257)
    return found
