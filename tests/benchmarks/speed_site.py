"""The time to build the site with nothing cached, running every notebook."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.timing import Duration
from tools import ROOT


def measure():
    builder = Path(sys.executable).with_name("jupyter-book")
    with tempfile.TemporaryDirectory() as output:
        start = time.perf_counter()
        subprocess.run([builder, "build", ROOT, "-q", "--path-output", output], check=True)
        return [Duration("A cold `make book`, by the clock", time.perf_counter() - start, 300)]
