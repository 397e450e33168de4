"""Solve a model at many random parameter sets, and hold each error estimate to the true error.

Usage: python -m tests.benchmarks.robustness MODEL [--count 1000] [--resume]
"""

import argparse
import importlib
import json
import warnings
from pathlib import Path

import numpy as np

import hjbrisk as hr

RESULTS = Path(__file__).parent / "results"
SEED = 2011
TOL = 1e-4


def judge(cases, index):
    """The outcome of one case, and its details."""
    model = cases.draw(np.random.default_rng([SEED, index]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            solution = model.solve()
    except hr.ConvergenceError as error:
        return "refused", str(error)
    except Exception as error:
        return "crashed", repr(error)
    try:
        true_error = cases.true_error(model, solution)
    except hr.ConvergenceError as error:
        return "unchecked", f"the finer solve failed: {error}"
    details = f"true error {true_error:.2e}, estimate {solution.error:.2e}"
    if not true_error <= 3 * TOL:
        return "wrong", details
    return ("honest" if true_error <= 3 * solution.error else "optimistic"), details


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="the part of a module's name after robustness_")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--resume", action="store_true", help="go on from the stored results")
    arguments = parser.parse_args()
    cases = importlib.import_module(f"tests.benchmarks.robustness_{arguments.model}")
    path = RESULTS / f"robustness_{arguments.model}.json"
    result = {"count": 0, "outcomes": {}, "exceptions": {}}
    if arguments.resume:
        result = json.loads(path.read_text("utf-8"))
    for index in range(result["count"], arguments.count):
        outcome, details = judge(cases, index)
        result["count"] += 1
        result["outcomes"][outcome] = result["outcomes"].get(outcome, 0) + 1
        if outcome != "honest":
            result["exceptions"][str(index)] = f"{outcome}: {details}"
            print(f"case {index} {outcome}: {details}", flush=True)
        # Stored after every case, since a run can take hours.
        path.write_text(json.dumps(result, indent=2, ensure_ascii=False) + "\n", "utf-8")
    print(arguments.model, result["outcomes"])


if __name__ == "__main__":
    main()
