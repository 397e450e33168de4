"""Numerical methods that know nothing of insurance. Internal."""

__all__: list[str] = []
