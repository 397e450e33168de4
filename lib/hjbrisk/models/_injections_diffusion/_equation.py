"""The HJB equation of the diffusion model, and the constants of its solution.

    min over 0 ≤ b ≤ 1 of {½λμ₂b² V″ + (a(b) + rx) V′} = δV,    a(b) = λμ(bθ − θ + η),

with V′(0) = −1 and V(x̄) = 0. Above the threshold x̃, V is a multiple of (x̄ − x)^κ. Below it b = 1.
"""

import math

from hjbrisk.models._injections_diffusion._parameters import Parameters
from hjbrisk.numerics._roots import quadratic_roots

__all__: list[str] = []


def excess_exponent(model: Parameters) -> float:
    """κ − 1, where rκ − gain κ/(κ − 1) = δ and gain = λμ²θ²/(2μ₂)."""
    price = model.reinsurer_loading * model.claim_mean
    gain = model.claim_rate * price**2 / (2 * model.claim_second_moment)
    return max(quadratic_roots(model.interest, model.interest - model.discount - gain, -gain))


def reinsured_span(model: Parameters) -> float:
    """The best retention is (x̄ − x)/span, until that reaches 1."""
    price = model.reinsurer_loading * model.claim_mean
    return model.claim_second_moment * excess_exponent(model) / price


def threshold(model: Parameters) -> float:
    """x̃, or 0 if the best retention never reaches 1."""
    return max(model.safe_level - reinsured_span(model), 0.0)


def standard_form(model: Parameters, b: float) -> tuple[float, float, float]:
    """ν, z(0) and dz/dx, which turn the equation at a constant b into f″ + z f′ = ν f."""
    theta, r = model.reinsurer_loading, model.interest
    a = model.claim_rate * model.claim_mean * (b * theta - (theta - model.loading))
    scale = math.sqrt(2 * r / (model.claim_rate * model.claim_second_moment)) / b
    return model.discount / r, scale * a / r, scale
