"""Solve a model at many random parameter sets, and hold each error estimate to the true error.

Usage: python -m tests.benchmarks.robustness MODEL [--count 1000] [--seed N] [--resume]
"""

import argparse
import importlib
import json
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import hjbrisk as hr
from tests.benchmarks.timing import time_limit

RESULTS = Path(__file__).parent / "results"
TOL = 1e-4
MOST_SECONDS = 120


def judge(name, seed, index):
    """The outcome of one case, its details, and the time that `solve` took."""
    cases = importlib.import_module(f"tests.benchmarks.robustness_{name}")
    model, start = cases.draw(np.random.default_rng([seed, index])), time.process_time()
    try:
        with warnings.catch_warnings(), time_limit(MOST_SECONDS):
            warnings.simplefilter("error", RuntimeWarning)
            solution = model.solve()
    except Exception as error:
        outcome = "refused" if isinstance(error, hr.ConvergenceError) else "crashed"
        return outcome, repr(error), time.process_time() - start
    seconds = time.process_time() - start
    try:
        with time_limit(MOST_SECONDS):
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
    parser.add_argument("--seed", type=int, help="by default, that of the stored results")
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    parser.add_argument("--resume", action="store_true", help="go on from the stored results")
    arguments = parser.parse_args()
    path = RESULTS / f"robustness_{arguments.model}.json"
    result = json.loads(path.read_text("utf-8")) if path.exists() else {"seed": 0}
    seed = result["seed"] if arguments.seed is None else arguments.seed
    if not (arguments.resume and path.exists() and seed == result["seed"]):
        result = {"seed": seed, "count": 0, "outcomes": {}, "exceptions": {}, "milliseconds": []}
    indices = range(result["count"], arguments.count)
    with ProcessPoolExecutor(arguments.workers) as pool:
        for outcome, details, seconds in pool.map(partial(judge, arguments.model, seed), indices):
            if outcome != "honest":
                result["exceptions"][str(result["count"])] = f"{outcome}: {details}"
                print(f"case {result['count']} {outcome}: {details}", flush=True)
            result["count"] += 1
            result["outcomes"][outcome] = result["outcomes"].get(outcome, 0) + 1
            result.setdefault("milliseconds", []).append(round(1000 * seconds))
            # Stored after every case, since a run can take an hour.
            path.write_text(json.dumps(result, ensure_ascii=False) + "\n", "utf-8")
    print(arguments.model, result["outcomes"])


if __name__ == "__main__":
    main()
