"""Run every speed benchmark, and store the results for the book's page on speed.

Usage: python -m tests.benchmarks.speed [MODULE ...]
"""

import dataclasses
import importlib
import json
import os
import platform
import sys
from pathlib import Path

from tests.benchmarks.robustness import RESULTS


def main(names):
    path = RESULTS / "speed.json"
    stored = json.loads(path.read_text("utf-8")) if names and path.exists() else {}
    stored["machine"] = (
        f"{os.cpu_count()} cores ({platform.machine()}), {platform.system()}, "
        f"Python {platform.python_version()}"
    )
    modules = sorted(file.stem for file in Path(__file__).parent.glob("speed_*.py"))
    for name in names or modules:
        results = importlib.import_module(f"tests.benchmarks.{name}").measure()
        print(*results, sep="\n", flush=True)
        rows = [{"kind": type(row).__name__, **dataclasses.asdict(row)} for row in results]
        stored.setdefault("modules", {})[name] = rows
        path.write_text(json.dumps(stored, indent=1, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
