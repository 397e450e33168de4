"""Errors, argument checks, users' functions and summaries. Internal."""

__all__: list[str] = []
