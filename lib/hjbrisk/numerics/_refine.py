"""The loops that every solver runs: improve a policy, split panels, refine until accurate."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError

__all__: list[str] = []

Answer = TypeVar("Answer")
Policy = TypeVar("Policy")
Value = TypeVar("Value")


def until_accurate(
    attempts: Iterable[tuple[Answer, float]], tol: float, advice: str = ""
) -> tuple[Answer, float]:
    """The first answer whose error is within `tol`.

    A solver is a generator of ever finer answers with their errors, which ends at its size limit.
    """
    least = math.inf
    for answer, error in attempts:
        if error <= tol:
            return answer, float(error)
        least = min(least, error)
    reached = f"is still {least:.1e}" if least < math.inf else "could not be estimated"
    raise ConvergenceError(
        f"the error {reached} on the finest mesh, above tol = {tol:g}" + (advice and f": {advice}")
    )


def policy_iteration(
    evaluate: Callable[[Policy], Value],
    improve: Callable[[Value, Policy], Policy],
    policy: Policy,
    *,
    distance: Callable[[Value, Value], float],
    tol: float,
    rounds: int,
) -> tuple[Value, Policy, float]:
    """Take turns until the value moves by at most `tol`. Returns it, its policy and that move."""
    value, change = evaluate(policy), math.inf
    for _ in range(rounds):
        policy = improve(value, policy)
        value, previous = evaluate(policy), value
        if not (change := distance(value, previous)) > tol:
            break
    return value, policy, change


def split_panels(
    judge: Callable[[Floats, Floats], tuple[NDArray[np.bool_], Any]],
    edges: Floats,
    *,
    parts: int = 2,
    rounds: int = 40,
    most: int = 20_000,
) -> tuple[Floats, Any, NDArray[np.bool_]]:
    """Cut each panel into `parts` until it passes, or `rounds` or `most` open panels are reached.

    `judge(left, right)` says which panels pass, and returns an array with a row for each.
    The result is the final edges, those rows in order, and which panels passed.
    """
    left, right, kept = edges[:-1], edges[1:], []
    for rounds_left in range(rounds - 1, -1, -1):
        passed, rows = judge(left, right)
        final = passed | (rounds_left == 0 or parts * np.count_nonzero(~passed) > most)
        kept.append((left[final], rows[final], passed[final]))
        if final.all():
            break
        left, right = left[~final, None], right[~final, None]
        cuts = np.hstack([left + (right - left) / parts * np.arange(parts), right])
        left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    left, rows, passed = (np.concatenate(column) for column in zip(*kept, strict=True))
    order = np.argsort(left, kind="stable")
    return np.append(left[order], edges[-1]), rows[order], passed[order]
