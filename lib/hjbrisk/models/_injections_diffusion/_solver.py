"""The closed forms of the diffusion model, evaluated without overflow or cancellation."""

import math

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.models._injections_diffusion._equation import (
    excess_exponent,
    reinsured_span,
    standard_form,
    threshold,
)
from hjbrisk.models._injections_diffusion._parameters import Parameters
from hjbrisk.numerics._gaussian_tail import STEP, gaussian_tail

__all__: list[str] = []

_ROUNDING = 1e-13


def quadrature_error(model: Parameters) -> float:
    """What a longer step in the quadrature changes in V, over V(0)."""
    x = np.array([0, threshold(model) / 2])
    fine, coarse = (derivatives(model, x, step)[0] for step in (STEP, 1.25 * STEP))
    return float(abs(fine - coarse).max() / fine[0]) + _ROUNDING


def constant_retention(model: Parameters, b: float, x: Floats) -> tuple[Floats, Floats]:
    """The cost of the constant retention b, and its slope, at x ≥ 0."""
    if b == 0:
        # The surplus runs down to 0, and the shortfall of premium is injected for ever.
        short, order = x < model.safe_level, model.discount / model.interest
        left = np.where(short, 1 - x / model.safe_level, 1.0)
        perpetuity = model.safe_level / order if order else math.inf
        return np.where(short, perpetuity * left**order, 0.0), -(left ** (order - 1)) * short
    order, origin, scale = standard_form(model, b)
    log_size, log_decay, _ = gaussian_tail(order, origin, scale * x)
    log_size = log_size - gaussian_tail(order, origin, np.zeros(()))[1]
    with np.errstate(over="ignore"):
        return np.exp(log_size) / scale, -np.exp(log_size + log_decay)


def derivatives(model: Parameters, x: Floats, step: float = STEP) -> Floats:
    """V, V′ and V″, scaled so that V′(0) = −1."""
    at = np.append(0.0, np.maximum(x, 0))
    low = at < threshold(model)
    logs, shape = np.zeros_like(at), np.zeros((3, at.size))
    logs[~low], shape[:, ~low] = _power_piece(model, at[~low])
    if low.any():
        from_zero, shape[:, low] = _unreinsured_piece(model, at[low], step)
        logs[low], logs[~low] = from_zero[:-1], logs[~low] + from_zero[-1]
    scaled = (np.exp(logs - logs[0]) * shape / -shape[1, 0])[:, 1:].reshape(3, *x.shape)
    scaled[0] += np.maximum(-x, 0)
    scaled[2] *= x >= 0
    return scaled


def _power_piece(model: Parameters, x: Floats) -> tuple[Floats, Floats]:
    """A multiple of (V, V′, V″) that is 1 in V at the threshold, as exp(log) × shape."""
    span, excess = model.safe_level - threshold(model), excess_exponent(model)
    kappa = 1 + excess
    inside = x < model.safe_level
    used = np.where(inside, np.minimum((x - threshold(model)) / span, 1 - 1e-16), 0.0)
    gap = span * (1 - used)
    shape = [np.ones_like(x), -kappa / gap, kappa * excess / gap**2]
    return np.where(inside, kappa * np.log1p(-used), -np.inf), np.array(shape)


def _unreinsured_piece(model: Parameters, x: Floats, step: float) -> tuple[Floats, Floats]:
    """Below the threshold: a falling and a rising solution, joined to the power smoothly.

    The logs count from 0, where V is large, and end with an extra one for the threshold.
    """
    order, origin, scale = standard_form(model, 1.0)
    offsets = scale * np.append(x, threshold(model))
    pieces = []
    for sign in (1, -1):
        log_size, log_decay, curvature = gaussian_tail(order, sign * origin, sign * offsets, step)
        slope = -sign * scale * np.exp(log_decay)
        pieces.append((log_size, np.array([np.ones_like(slope), slope, scale**2 * curvature])))
    (log_falling, falling), (log_rising, rising) = pieces
    wanted = -(1 + excess_exponent(model)) / reinsured_span(model)
    share = (wanted - falling[1, -1]) / (rising[1, -1] - falling[1, -1])
    ratio = np.exp(log_rising - log_rising[-1] - log_falling + log_falling[-1])
    return log_falling, ((1 - share) * falling + share * ratio * rising)[:, :-1]
