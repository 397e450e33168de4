"""The solution of f″ + z f′ − ν f = 0 that vanishes as z → ∞.

It is H(z) = ∫₀^∞ u^ν exp(−(u + z)²/2) du. SciPy's Kummer and parabolic cylinder functions
overflow or cancel once ν or z runs into the hundreds; this integrand is positive, so its
logarithm can be had to rounding error at any size.
"""

import math

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

STEP = 0.04
_CHUNK = 2_000


def gaussian_tail(order: float, origin: float, offsets: Floats, step: float = STEP) -> Floats:
    """log(H/H(origin)), log(−H′/H) and H″/H at z = origin + offsets.

    Keeping the offset apart keeps its digits when `origin` is large.
    """
    shifts = np.append(0.0, offsets)
    z = origin + shifts
    chunks = np.array_split(z, math.ceil(z.size / _CHUNK))
    log_size, log_decay, curvature = np.hstack([_integrate(order, part, step) for part in chunks])
    # Restore the Gaussian factor that was left out for positive z.
    rise = np.where((z > 0) & (origin > 0), shifts, np.maximum(z, 0) - max(origin, 0))
    log_size = log_size - log_size[0] - rise * (np.maximum(z, 0) + max(origin, 0)) / 2
    return np.array([log_size, log_decay, curvature])[:, 1:].reshape(3, *np.shape(offsets))


def _integrate(order: float, z: Floats, step: float) -> Floats:
    """log H + (z⁺)²/2, log(−H′/H) and H″/H, by the trapezoid rule in a stretched log u."""
    z = z[:, None]
    larger = (abs(z) + np.sqrt(z**2 + 4 * (order + 1))) / 2
    peak = np.where(z > 0, (order + 1) / larger, larger)
    shifted_peak = (order + 1) / peak  # peak + z, without cancellation
    width = 1 / np.sqrt(order + 1 + peak**2)
    reach = math.asinh(60 / (min(order or 1, 1) * width.min()))
    stretched = step * np.arange(-math.ceil(reach / step), math.ceil(3.5 / step))
    log_ratio = width * np.sinh(stretched)
    excess = peak * np.expm1(log_ratio)
    gaussian = -excess * (shifted_peak + excess / 2)
    measure = step * width * np.cosh(stretched)
    weights = measure * np.exp((order + 1) * log_ratio + gaussian)
    total = weights.sum(axis=1, keepdims=True)
    at_peak = np.where(z > 0, -peak * (z + peak / 2), -(shifted_peak**2) / 2)
    log_size = (order + 1) * np.log(peak) + at_peak + np.log(total)
    if order:  # −H′ is ν times the same integral with ν − 1
        lower = (measure * np.exp(order * log_ratio + gaussian)).sum(axis=1, keepdims=True)
        log_decay = np.log(order * lower / (peak * total))
    else:
        log_decay = -(np.minimum(z, 0) ** 2) / 2 - log_size
    curvature = (weights * ((shifted_peak + excess) ** 2 - 1)).sum(axis=1, keepdims=True) / total
    return np.hstack([log_size, log_decay, curvature]).T
