"""Solve a model at many random parameter sets, and hold each error estimate to the true error.

Usage: python -m tests.benchmarks.robustness MODEL [--count 1000]
"""

import argparse
import importlib
import json
import statistics
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import hjbrisk as hr

RESULTS = Path(__file__).parent / "results"
SEED = 2011
TOL = 1e-4


def judge(cases, index):
    """The outcome of one case, its details and the solve's processor time."""
    model = cases.draw(np.random.default_rng([SEED, index]))
    start = time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            solution = model.solve()
    except hr.ConvergenceError as error:
        return "refused", str(error), time.process_time() - start
    except Exception as error:
        return "crashed", repr(error), time.process_time() - start
    seconds = time.process_time() - start
    try:
        true_error = cases.true_error(model, solution)
    except hr.ConvergenceError as error:
        return "unchecked", f"the finer solve failed: {error}", seconds
    details = f"true error {true_error:.2e}, estimate {solution.error:.2e}"
    if not true_error <= 3 * TOL:
        return "wrong", details, seconds
    return ("honest" if true_error <= 3 * solution.error else "optimistic"), details, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="the part of a module's name after robustness_")
    parser.add_argument("--count", type=int, default=1000)
    arguments = parser.parse_args()
    cases = importlib.import_module(f"tests.benchmarks.robustness_{arguments.model}")
    outcomes, seconds, exceptions = Counter(), [], {}
    for index in range(arguments.count):
        outcome, details, elapsed = judge(cases, index)
        outcomes[outcome] += 1
        seconds.append(elapsed)
        if outcome != "honest":
            exceptions[index] = f"{outcome}: {details}"
            print(f"case {index} {exceptions[index]}", flush=True)
    result = {
        "count": arguments.count,
        "outcomes": dict(outcomes),
        "median_seconds": round(statistics.median(seconds), 4),
        "longest_seconds": round(max(seconds), 2),
    }
    print(result)
    RESULTS.mkdir(exist_ok=True)
    text = json.dumps({**result, "exceptions": exceptions}, indent=2, ensure_ascii=False)
    (RESULTS / f"robustness_{arguments.model}.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
