"""Contracts as functions of the surplus: the solver's table, and what a user writes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, feedback, invalid, number, rows_at
from hjbrisk.models._multiline_dividends._lines import Line

__all__: list[str] = []

Bands = tuple[tuple[float, float], ...]


class PolicyTable:
    """Interpolates between nodes, except where the optimum jumps to another kind of contract."""

    def __init__(self, x: Floats, policy: Floats, lines: Sequence[Line]) -> None:
        x = np.append(0.0, x[1:])
        is_priority = np.array([[line.treaty != "proportional", False] for line in lines])
        policy = policy.copy()
        policy[0, is_priority & np.isfinite(policy[0])] = 0
        bought = np.isfinite(policy)
        finite = np.where(bought, policy, 0.0)
        widths = np.diff(x)[:, None, None]
        steps = np.diff(finite, axis=0)
        larger = np.maximum(finite[1:], finite[:-1])
        growth = np.where(is_priority, 1.01, 2 * larger / x[1:, None, None])
        allowed = 0.1 * larger + growth * widths
        smooth = ((bought[1:] == bought[:-1]) & (abs(steps) <= allowed)).all(axis=(1, 2))
        # At a jump each node keeps its half of the gap, with priorities in step with the surplus.
        in_step = is_priority * finite / np.where(x > 0, x, np.inf)[:, None, None]
        slopes = [
            np.where(smooth[:, None, None], steps / widths, own)
            for own in (in_step[:-1], in_step[1:])
        ]
        self.starts = np.column_stack([x[:-1], (x[:-1] + x[1:]) / 2]).ravel()
        self.anchors = np.column_stack([x[:-1], x[1:]]).ravel()
        self.contracts = np.stack([policy[:-1], policy[1:]], axis=1).reshape(-1, len(lines), 2)
        self.slopes = np.stack(slopes, axis=1).reshape(self.contracts.shape)

    def __call__(self, x: Floats) -> Floats:
        piece = np.searchsorted(self.starts, x, side="right") - 1
        offset = (x - self.anchors[piece])[:, None, None]
        return np.maximum(self.contracts.take(piece, 0) + offset * self.slopes.take(piece, 0), 0)


class UserPolicy:
    """A user's retentions and limits, checked at every call."""

    def __init__(self, retention: Any, limit: Any, treaties: Sequence[str], shared: bool) -> None:
        self.treaties, self.shared = treaties, shared
        self.rules = [self._checked("strategy", retention), self._checked("limit", limit)]

    def __call__(self, x: Floats) -> Floats:
        contracts = np.full((len(x), len(self.treaties), 2), np.inf)
        retentions, limits = (self._ask(rule, x) for rule in self.rules)
        covered = [j for j, treaty in enumerate(self.treaties) if treaty != "none"]
        for j in covered:
            largest = 1.0 if self.treaties[j] == "proportional" else math.inf
            contracts[:, j, 0] = feedback(_same, largest)(retentions[j])
            if self.treaties[j] == "limited_xl":
                contracts[:, j, 1] = feedback(_same, math.inf)(limits[j])
        if self.shared and (contracts[:, covered] != contracts[:, covered[:1]]).any():
            raise invalid("strategy", self.rules[0], "be the same on all lines of a shared treaty")
        return contracts

    def _checked(self, name: str, rule: Any) -> Any:
        if isinstance(rule, list | tuple | np.ndarray) and np.shape(rule)[:1] != (
            len(self.treaties),
        ):
            raise invalid(name, rule, f"have one entry for each of the {len(self.treaties)} lines")
        return rule

    def _ask(self, rule: Any, x: Floats) -> Floats:
        """The rule's answers, with shape (line, surplus)."""
        count = len(self.treaties)
        if isinstance(rule, list | tuple | np.ndarray):
            return np.array([feedback(part, math.inf)(x) for part in rule])
        if callable(rule) and np.ndim(answer := rule(float(x[0]))):
            self._checked("the strategy's answer", answer)
            return np.array(rows_at(rule, x), dtype=float)
        return np.broadcast_to(feedback(rule, math.inf)(x), (count, len(x)))


def _same(answer: Floats) -> Floats:
    return answer


def checked_bands(bands: Any) -> Bands:
    """A barrier, or intervals on which dividends are paid, as intervals."""
    if not isinstance(bands, list | tuple | np.ndarray):
        return ((number("bands", bands, at_least=0), math.inf),)
    condition = (
        "be a barrier, or increasing pairs (start, end) from 0 or more, the last ending at inf"
    )
    try:
        ends = np.array(bands, dtype=float).reshape(len(bands), 2).ravel()
    except (TypeError, ValueError):
        raise invalid("bands", bands, condition) from None
    increasing = np.isfinite(ends[:-1]).all() and (np.diff(ends, prepend=0) >= 0).all()
    if not (ends.size and increasing and ends[-1] == math.inf):
        raise invalid("bands", bands, condition)
    return tuple(zip(ends[::2].tolist(), ends[1::2].tolist(), strict=True))
