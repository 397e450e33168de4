"""Contracts as functions of the surplus: the solver's table, and what a user writes."""

import math
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid, number
from hjbrisk.basics._functions import UserFunction
from hjbrisk.models._multiline_dividends._bands import Bands
from hjbrisk.models._multiline_dividends._parameters import Parameters

__all__: list[str] = []


class PolicyTable:
    """Interpolates between nodes, except where the optimum jumps to another kind of contract."""

    def __init__(self, x: Floats, policy: Floats, model: Parameters) -> None:
        x = np.append(0.0, x[1:])
        lines = model._treaties[: policy.shape[1]]
        is_priority = np.array([[not treaty.is_share, False] for treaty in lines])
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

    def __init__(self, retention: Any, limit: Any, model: Parameters, barrier: float) -> None:
        self.treaties, self.shared, self.given = model._treaties, model.shared, retention
        self.retentions = _for_each_line("strategy", retention, len(self.treaties), barrier)
        self.limits = _for_each_line("limit", limit, len(self.treaties), barrier)

    def __call__(self, x: Floats) -> Floats:
        contracts = np.full((len(x), len(self.treaties), 2), np.inf)
        for part, rules in enumerate([self.retentions, self.limits]):
            answers = np.vstack([rule(x) for rule in rules]).T
            chosen = [t.has_limit if part else t.has_choice for t in self.treaties]
            contracts[..., part] = np.where(chosen, answers, np.inf)
        largest = np.broadcast_to([(t.no_cover, np.inf) for t in self.treaties], contracts.shape)
        if (wrong := (contracts < 0) | (contracts > largest)).any():
            name = "the strategy's " + ("retention", "limit")[np.argwhere(wrong)[0, 2]]
            raise invalid(name, float(contracts[wrong][0]), f"lie in [0, {largest[wrong][0]:g}]")
        covered = contracts[:, [treaty.has_choice for treaty in self.treaties]]
        if self.shared and (covered != covered[:, :1]).any():
            raise invalid("strategy", self.given, "be the same on all lines of a shared treaty")
        return contracts


def _for_each_line(name: str, rule: Any, lines: int, at: float) -> list[UserFunction]:
    """Functions whose answers, stacked, have one row for all lines or one for each."""
    sample = rule(at) if callable(rule) else rule
    if not (isinstance(sample, list | tuple) or np.ndim(sample)):
        return [UserFunction(name, rule, infinite=True)]
    if len(sample) != lines:
        raise invalid(name, sample, f"have one entry for each of the {lines} lines")
    if callable(rule):
        return [UserFunction(name, rule, infinite=True, rows=lines)]
    return [UserFunction(f"{name}[{j}]", part, infinite=True) for j, part in enumerate(rule)]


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
