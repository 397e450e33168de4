import zlib

import numpy as np
import pytest

# The benchmarks are scripts, and one needs a package that only `make bench` installs.
collect_ignore_glob = ["benchmarks/peer_*", "benchmarks/speed*", "benchmarks/robustness*"]


@pytest.fixture
def rng(request):
    """A generator that is seeded by the test's name, which includes the number from `draws`."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))
