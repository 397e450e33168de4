"""Random tests that draw the same cases whatever else is run or loaded."""

import pytest


def draws(count):
    """Run a test `count` times, each with a seeded generator of its own as the argument `rng`."""
    return pytest.mark.parametrize("rng", range(count), indirect=True)
