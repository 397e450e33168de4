"""The Bellman equation once more, with its own integrals and its own search."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, signal

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._covers import terms_of
from hjbrisk.claims._laws import ClaimLaw
from hjbrisk.models._yearly_renewal._parameters import Parameters

__all__: list[str] = []


def residual(
    model: Parameters, value: Callable[[Floats], Floats], x: Floats, top: float, unit: float
) -> Floats:
    """The best of one year followed by `value`, less `value`. That is linear above `top`."""
    best, (sizes, weights) = np.zeros(x.shape), _as_points(model._law)
    top = max(top, float(x.max(initial=0)))
    # The total is sought from its smallest likely value to the most that can be paid.
    capped = np.minimum(sizes, model.premium + top)
    mean = model.claim_rate * float(weights @ capped)
    deviation = math.sqrt(model.claim_rate * model.dispersion * (weights @ capped**2))
    width = min(model.premium, max(model.premium - mean, 0) + 16 * deviation) + top
    width += model._small_amount
    step = width / 2**16
    step = unit * 2 ** math.floor(math.log2(step / unit)) if unit else step
    for share, priority, limit, price in map(terms_of, (None, *model.covers)):
        retained = share * (np.minimum(sizes, priority) + np.maximum(sizes - priority - limit, 0))
        first, chances = _total(model, retained / step, weights, math.ceil(width / step) + 2)
        # Keeping kept[i] and losing first + i steps ends the year with nothing.
        start = first * step + price - model.premium
        index = np.arange(math.floor(-start / step), math.ceil((top - start) / step) + 1)
        reach = np.arange(index[0] - len(chances) + 1, index[-1] + 1)
        ends = value(step * reach) * np.where(reach == 0, 1 if unit else 0.5, 1)
        worth = math.exp(-model.discount) * signal.fftconvolve(ends, chances, "valid")
        kept = np.append(0, start + step * index[1:])
        gain = np.interp(kept, start + step * index, worth) - kept
        best = np.maximum(best, x + np.interp(x, kept, np.maximum.accumulate(gain)))
    return np.where(x < 0, 0.0, best - value(x))


def _as_points(law: ClaimLaw) -> tuple[Floats, Floats]:
    """The atoms, and what is left in thin slices of the survival function."""
    edges = np.append(0, law.mean * np.geomspace(1e-7, 1e9, 200_000))
    atoms_above = np.append(law.weights[::-1].cumsum()[::-1], 0)
    rest = law.survival(edges) - atoms_above[np.searchsorted(law.atoms, edges, side="right")]
    sizes = np.concatenate([law.atoms, (edges[:-1] + edges[1:]) / 2, edges[-1:]])
    weights = np.concatenate([law.weights, -np.diff(rest, append=0)])
    return sizes[weights > 0], weights[weights > 0]


def _total(model: Parameters, claims: Floats, weights: Floats, length: int) -> tuple[int, Floats]:
    """The first lattice point and the chances of a year's total, by doubling a short period."""
    claims = np.minimum(claims, length)
    part, below = np.modf(claims)
    # Three lattice points keep a claim's variance too, so rounding does not build up over many.
    shares = [(1 - part) * (2 - part) / 2, part * (2 - part), part * (part - 1) / 2]
    places = below.astype(int) + np.arange(3)[:, None]
    claim = np.bincount(places.ravel(), (weights * shares).ravel(), length)
    doublings = math.ceil(math.log2(1 + 16 * model.claim_rate * (weights @ claims) / length))
    size = fft.next_fast_len(4 * length, real=True)
    # Overdispersed claims come in clusters however short the period, and those must not wrap round.
    fading = np.exp(-4 * np.arange(length) / length)
    log_transform = model._log_pgf(fft.rfft(claim[:length] * fading, size))
    first, chances = 0, fft.irfft(np.exp(log_transform / 2**doublings), size)[:length] / fading
    for _ in range(doublings):
        chances = signal.fftconvolve(chances, chances)
        negligible = int(np.argmax(abs(chances).cumsum() > 1e-12))
        first, chances = 2 * first + negligible, chances[negligible:][:length]
    return first, chances
