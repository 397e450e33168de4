import zlib

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=15,
    # Shrinking a failure would repeat a solve hundreds of times.
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Hypothesis also draws literals from whatever modules are loaded, which would make the examples
# depend on the tests that are run and on their order.
providers._get_local_constants = lambda: providers._local_constants

# The benchmarks are scripts, and one needs a package that only `make bench` installs.
collect_ignore_glob = ["benchmarks/peer_*", "benchmarks/speed*", "benchmarks/robustness*"]


@pytest.fixture
def rng(request):
    """A generator that is seeded by the test's name, which includes the number from `draws`."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))
