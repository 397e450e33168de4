"""Claim laws, their integrals, and treaties. Internal."""

__all__: list[str] = []
