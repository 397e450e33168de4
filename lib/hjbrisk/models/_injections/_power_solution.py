"""The exponent κ of the diffusion model's power solution."""

import math

__all__: list[str] = []


def excess_exponent(gain: float, discount: float, interest: float) -> float:
    """κ − 1, the positive root of r k² + (r − δ − gain) k − gain, for gain = λθ²μ²/(2μ₂)."""
    linear = interest - discount - gain
    root = math.hypot(linear, 2 * math.sqrt(interest * gain))
    return 2 * gain / (linear + root) if linear > 0 else (root - linear) / (2 * interest)
