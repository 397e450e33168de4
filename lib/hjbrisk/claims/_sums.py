"""Sums of independent claims on a lattice, through their Fourier transforms."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

_BATCH = 150_000


def batches(count: int, cost: int) -> Iterator[slice]:
    """Slices of `count` items, of `cost` numbers each, that fit in the processor's cache."""
    size = max(1, _BATCH // cost)
    return (slice(start, start + size) for start in range(0, count, size))


class Transform:
    """The Fourier transform of lattice laws on `count` points, damped against wrapping round.

    Of the mass beyond `padding` times as many points, the share `wrapped` comes back. The price
    is rounding error, which is magnified by `wrapped` to the power −1 / `padding`.
    """

    def __init__(self, count: int, padding: int, wrapped: float) -> None:
        self.count = count
        self.size = 2 * next_fast_len(padding * count // 2 + 1, real=True)
        self.damping = wrapped ** (np.arange(count) / self.size)

    def forward(self, mass: Floats) -> Any:
        return np.fft.rfft(mass * self.damping, self.size)

    def back(self, spectrum: Any) -> Floats:
        return np.fft.irfft(spectrum, self.size)[..., : self.count] / self.damping

    def dual(self, values: Floats) -> Any:
        """Weights w with Re(w · spectrum) = values · back(spectrum)."""
        weights = np.fft.rfft(values / self.damping, self.size).conj() / self.size
        weights[..., 1:-1] *= 2
        return weights

    def averaged(self, dual: Any, spectrum: Any) -> Floats:
        """For each k, the mean of the values at k plus a claim with this spectrum."""
        product = (dual * spectrum).conj() * self.size
        product[..., 1:-1] /= 2
        return np.fft.irfft(product, self.size)[..., : self.count] * self.damping


def compound(rates: Floats, spectra: Sequence[Any]) -> Any:
    """The sum, over sets of lines, of the set's rate times the product of its lines' spectra."""
    if not spectra:
        return float(rates)
    missed = compound(rates[..., 0], spectra[:-1])
    if not np.count_nonzero(rates[..., 1]):
        return missed
    return missed + spectra[-1] * compound(rates[..., 1], spectra[:-1])


def every_compound(rates: Floats, spectra: Sequence[Any], dual: Any) -> Floats:
    """Re(dual · compound) for each choice of one of every line's spectra (row, option, frequency).

    The result has the axes (row, option of line 0, option of line 1, …). Half the lines meet the
    other half in one matrix product, so no array has both all choices and all frequencies.
    """
    # A line's extra first option, with a spectrum of 1, stands for an event that misses it.
    sizes = [1 + spectrum.shape[1] for spectrum in spectra]
    cut = min(range(len(sizes)), key=lambda k: math.prod(sizes[:k]) + math.prod(sizes[k:]))
    first = _products(dual.conj(), [spectrum.conj() for spectrum in spectra[:cut]])
    second = _products(np.ones_like(dual), spectra[cut:])
    means = first.view(float) @ second.view(float).swapaxes(1, 2)
    return _weigh(rates, means.reshape(len(dual), *sizes))


def _products(start: Any, spectra: Sequence[Any]) -> Any:
    result = start[:, None]
    for spectrum in reversed(spectra):
        wider = np.empty((len(start), 1 + spectrum.shape[1], *result.shape[1:]), complex)
        wider[:, 0] = result
        np.multiply(spectrum[:, :, None], result[:, None], out=wider[:, 1:])
        result = wider.reshape(len(start), -1, start.shape[-1])
    return result


def _weigh(rates: Floats, means: Floats) -> Floats:
    """Sum over the sets of lines hit; `rates` has an axis for each of the last axes of `means`."""
    if rates.ndim == 0:
        return rates * means
    earlier = (slice(None),) * (means.ndim - rates.ndim)
    missed, hit = means[(*earlier, slice(1))], means[(*earlier, slice(1, None))]
    return _weigh(rates[0], missed) + _weigh(rates[1], hit)
