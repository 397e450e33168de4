"""Observed losses up to a threshold, and a generalised Pareto tail above it."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from hjbrisk.basics._checks import Floats, invalid, number
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._summary import Summarised
from hjbrisk.claims._losses import checked_losses

__all__ = ["SplicedLaw", "spliced"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SplicedLaw(Summarised, ComparedByValue):
    """The claim law that ``spliced`` returns. Its methods are named as SciPy's.

    Attributes
    ----------
    losses : ndarray
        The observed losses, in increasing order.
    threshold : float
        The size u above which the tail replaces them.
    shape, scale : float
        ξ and β in P(Z > u + y | Z > u) = (1 + ξy/β)^(−1/ξ).
    """

    losses: Floats
    threshold: float
    shape: float
    scale: float

    @property
    def exceedances(self) -> int:
        """The number of losses above the threshold."""
        return len(self.losses) - len(self._body)

    @property
    def tail(self) -> Any:
        """The law of a claim that exceeds the threshold, as a frozen SciPy distribution."""
        return stats.genpareto(self.shape, self.threshold, self.scale)

    def sf(self, size: ArrayLike) -> Floats:
        """The probability that a claim exceeds ``size``."""
        observed = len(self._body) - np.searchsorted(self._body, np.asarray(size), side="right")
        fitted = stats.genpareto.sf(size, self.shape, self.threshold, self.scale)
        return (observed + self.exceedances * fitted) / len(self.losses)

    def cdf(self, size: ArrayLike) -> Floats:
        """The probability that a claim is at most ``size``."""
        return 1 - self.sf(size)

    def mean(self) -> float:
        """The mean claim."""
        large = self.threshold + self.scale / (1 - self.shape)
        return float(self._body.sum() + self.exceedances * large) / len(self.losses)

    def rvs(self, size: Any = None, random_state: Any = None) -> Floats:
        """Independent claims. ``random_state`` is a seed or a NumPy generator."""
        rng = np.random.default_rng(random_state)
        claims = np.array(rng.choice(self.losses, size))
        large = claims > self.threshold
        claims[large] = self.tail.rvs(np.count_nonzero(large), rng)
        return claims[()]

    @property
    def _body(self) -> Floats:
        return self.losses[: np.searchsorted(self.losses, self.threshold, side="right")]

    def _summary(self) -> dict[str, Any]:
        return super()._summary() | {"losses": len(self.losses), "exceedances": self.exceedances}

    def __str__(self) -> str:
        tail = f"threshold={self.threshold:.6g}, shape={self.shape:.4g}, scale={self.scale:.4g}"
        return f"spliced({len(self.losses):,} losses, {tail})"


def spliced(
    losses: ArrayLike, threshold: float, *, shape: float | None = None, scale: float | None = None
) -> SplicedLaw:
    """A claim law that follows observed losses up to a threshold, and can exceed them all.

    Each loss up to the threshold keeps its probability. The rest is spread above the threshold
    by a generalised Pareto law. The result serves as ``claims`` in every model.

    Parameters
    ----------
    losses : array_like
        The observed losses.
    threshold : float
        Where the tail starts. Some losses must exceed it, and a fit needs dozens to mean much.
    shape, scale : float, optional
        The tail's ξ and β. Any that is not given is fitted to the excesses by maximum likelihood.
        The mean is finite only for ξ < 1, which is required, and the variance for ξ < 1/2.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> law = hr.spliced(hr.danish_fire().total, 10)
    >>> law.exceedances, round(law.shape, 2), round(law.scale, 2)
    (109, 0.5, 6.98)
    """
    losses = np.sort(checked_losses(losses, "losses", "be a one-dimensional array of losses"))
    losses.flags.writeable = False
    threshold = number("threshold", threshold, at_least=0, below=losses[-1])
    shape = None if shape is None else number("shape", shape, above=-1, below=1)
    scale = None if scale is None else number("scale", scale, above=0)
    if shape is None or scale is None:
        excesses = losses[losses > threshold] - threshold
        shape, scale = _most_likely(excesses, shape, scale)
        if not -1 < shape < 1:
            cause = "the likelihood has no maximum" if shape < 0 else "the mean would be infinite"
            reason = (
                f"leave a tail that can be fitted. With the {len(excesses)} losses above it "
                f"{cause} (shape {shape:.3g}): move the threshold, or give the shape"
            )
            raise invalid("threshold", threshold, reason)
    return SplicedLaw(losses=losses, threshold=threshold, shape=shape, scale=scale)


def _most_likely(excesses: Floats, shape: float | None, scale: float | None) -> tuple[float, float]:
    """SciPy's fit, in units that suit its optimiser and from a start that fits every excess."""
    unit = float(np.median(excesses))
    fixed = {"fc": shape} if shape is not None else {"fscale": scale / unit} if scale else {}
    start = max(1 / math.log(2), -2 * (shape or 0) * excesses.max() / unit)
    precise = partial(optimize.fmin, xtol=1e-9, ftol=1e-9, maxiter=2_000)
    found = stats.genpareto.fit(
        excesses / unit, 0.1, floc=0, scale=start, optimizer=precise, **fixed
    )
    return float(found[0]), scale or float(found[2]) * unit
