"""Ask a problem and a strategy what happens at many states, more closely where that changes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.problem._coefficient import Coefficient
from hjbrisk.problem._statement import Rule, Terms

__all__: list[str] = []

GO, PUSH, STOP, LOWER, UPPER, FAULT = range(6)
"""What is done at a state. A path that meets a `FAULT` has it explained by `Survey.at`."""

Columns = dict[str, Floats]

# Distances from a landmark, in units of the scale: 1.5% apart near 1, and from 1e-30 to 1e30.
_RATIOS = np.exp(3 * np.sinh(np.arange(-3.83, 3.83, 0.005)))
_SPLITS, _ROUNDS, _MOST_SPLIT = 32, 4, 60
_PROBED_TIMES, _PERIODS = 2_048, 48


@dataclass(frozen=True)
class Survey:
    """A problem under a strategy, seen from the state `start`."""

    terms: Terms
    rule: Rule
    start: float

    def at(self, x: Floats, t: float | Floats, regime: int, strict: bool = False) -> Columns:
        """The `kind` of each state, any push from it, and the coefficients where it goes on."""
        terms, rule, (lower, upper) = self.terms, self.rule, self.terms.ends

        def ask(function: Coefficient, where: Any, x: Floats = x, u: Floats = x[:0]) -> Floats:
            """The answers `where` they are needed, and zero elsewhere."""
            answer = np.zeros((function.limits.get("rows") or 1, len(x)))
            if where.any():
                state = (
                    x[where],
                    u[:, where] if len(u) else (),
                    np.take(t, *where.nonzero()) if np.ndim(t) else t,
                )
                given = (function if strict else function.unchecked)(*state, regime)
                answer[:, where] = np.reshape(given, (len(answer), -1))
            return answer if function is rule.control else answer[0]

        inside = (x >= lower.position) & (x <= upper.position)
        kind = np.where(inside, GO, np.where(x < lower.position, LOWER, UPPER))
        if rule.stop:
            kind[ask(rule.stop, inside) != 0] = STOP
        target = np.where(kind == GO, ask(rule.push_to, kind == GO), x) if rule.push_to else +x
        pushed = ~(abs(target - x) <= 1e-13 * abs(x))
        price, fixed = np.where(pushed, np.nan, 0.0), np.zeros(len(x))
        for push in terms.pushes:
            way = pushed & (push.direction * (target - x) > 0)
            way &= (target >= lower.position) & (target <= upper.position)
            points, weights = np.polynomial.legendre.leggauss(12 if push.per_unit.uses else 1)
            prices = [ask(push.per_unit, way, x + (target - x) * (p + 1) / 2) for p in points]
            mean, lump = weights @ prices / 2, ask(push.fixed, way)
            way &= ~(terms.sign * ((mean - price) * abs(target - x) + lump - fixed) <= 0)
            price[way], fixed[way] = mean[way], lump[way]
        if strict and np.isnan(price).any():
            condition = "lie in the domain, in a direction that the problem's pushes allow"
            raise invalid(f"the strategy's push_to(x={x[0]:.6g})", float(target[0]), condition)
        for end, beyond in zip(terms.ends, (kind == LOWER, kind == UPPER), strict=True):
            if end.kind == "reflect":
                target[beyond], pushed = end.position, pushed | beyond
                price += ask(end.amount, beyond, np.full(len(x), end.position))
        kind[pushed] = PUSH

        going = kind == GO
        u = ask(rule.control, going) if rule.control else np.empty((0, len(x)))
        low, high = terms.controls.low[:, None], terms.controls.high[:, None]
        wrong = going & (abs(u - np.clip(u, low, high)) > 1e-9 * abs(u)).any(axis=0)
        if strict and wrong.any():
            name = f"the strategy's control(x={x[0]:.6g})"
            raise invalid(name, u[:, 0].squeeze().tolist(), "lie within the problem's controls")
        columns = {"target": target, "price": price, "fixed": fixed}
        columns |= {f"u{i}": row for i, row in enumerate(u)}
        for name in ("drift", "volatility", "running", "discount"):
            columns[name] = ask(getattr(terms, name), going, u=u)
        columns["volatility"] = abs(columns["volatility"])
        for i, jumps in enumerate(terms.jumps):
            columns[f"rate{i}"] = ask(jumps.rate, going, u=u)
            wrong |= columns[f"rate{i}"] < 0
        wrong |= ~(abs(np.array(list(columns.values()))) < 1e140).all(axis=0)
        columns = {name: np.where(wrong, 0.0, column) for name, column in columns.items()}
        return {"kind": np.where(wrong, FAULT, kind), **columns}

    def scale(self, t: float, regime: int) -> float:
        """A length to start from. It may be wrong by many powers of ten, at little cost."""
        marks = np.array([0.0, *(end.position for end in self.terms.ends)])
        gaps = abs(marks[np.isfinite(marks)] - self.start)
        if gaps.any():
            return float(gaps[gaps > 0].min())
        here = self.at(np.array([self.start]), t, regime)
        drift, noise = abs(here["drift"][0]), here["volatility"][0]
        rates = sum(abs(here[name][0]) for name in here if name.startswith(("rate", "discount")))
        time = 1 / (rates + 1 / self.terms.horizon)
        lengths = np.array([noise**2 / drift, noise * np.sqrt(time) + drift * time])
        lengths = lengths[(lengths > 0) & (lengths < math.inf)]
        return float(lengths.min()) if lengths.size else 1.0

    def first_nodes(self, scale: float) -> Floats:
        """States that crowd towards the start, zero and the ends, and a few beyond the ends."""
        low, high = (end.position for end in self.terms.ends)
        marks = np.unique([m for m in (low, high, 0.0, self.start) if low <= m <= high])
        marks = marks[np.isfinite(marks)]
        halfway = np.concatenate([[low], (marks[1:] + marks[:-1]) / 2, [high]])
        nodes = [marks, halfway[1:-1]]
        for mark, left, right in zip(marks, halfway[:-1], halfway[1:], strict=True):
            nearest = 1e-13 * abs(mark) if mark in (low, high) else 1e-5 * scale
            gaps = scale * _RATIOS[scale * _RATIOS > nearest]
            nodes += [mark - gaps[gaps < mark - left], mark + gaps[gaps < right - mark]]
        for end, outwards in ((low, -math.inf), (high, math.inf)):
            if math.isfinite(end):
                far = math.copysign(scale, outwards) * np.logspace(-12, 30, 15)
                nodes += [end + far, np.nextafter([end], outwards)]
        return np.unique(np.concatenate(nodes))

    def refined(self, x: Floats, t: float) -> tuple[Floats, list[Columns], Floats]:
        """More nodes, each regime's columns at them, and the cells that still hold a break."""
        regimes = [self.at(x, t, regime) for regime in self.terms.regimes]
        for rounds_left in range(_ROUNDS, -1, -1):
            breaks = np.any([_breaks(x, columns) for columns in regimes], axis=0)
            cells = np.flatnonzero(breaks)
            cells = cells[np.argsort(abs(x[cells] - self.start))[:_MOST_SPLIT]]
            new = np.setdiff1d(np.linspace(x[cells], x[cells + 1], _SPLITS + 1), x)
            if not rounds_left or not new.size:
                break
            places = np.searchsorted(x, new)
            x = np.insert(x, places, new)
            for regime, columns in enumerate(regimes):
                for name, more in self.at(new, t, regime).items():
                    columns[name] = np.insert(columns[name], places, more)
        return x, regimes, breaks

    def times(self, x: Floats, first: float, last: float) -> Floats:
        """Cuts in time, between which so little changes that each period's middle stands for it."""
        terms = self.terms
        functions = [*self.rule, terms.drift, terms.volatility, terms.running, terms.discount]
        functions += [jumps.rate for jumps in terms.jumps]
        functions += [part for push in terms.pushes for part in (push.per_unit, push.fixed)]
        functions += [end.amount for end in terms.ends if end.kind == "reflect"]
        if first == last or not any(f and "t" in f.uses for f in functions):
            return np.array([first, last])
        shares = np.linspace(0, 1, _PROBED_TIMES + 1)
        t = first + (last - first) * shares**2 * (3 - 2 * shares)
        near = x[np.argsort(abs(x - self.start))[:1_500:100]]
        states, times = (grid.ravel() for grid in np.meshgrid(near, t))
        change = np.zeros(_PROBED_TIMES)
        for regime in terms.regimes:
            for column in self.at(states, times, regime).values():
                rows = column.reshape(len(t), -1)
                change += (abs(np.diff(rows, axis=0)) / (abs(rows).max(axis=0) + 1e-300)).mean(1)
        progress = shares + np.append(0, change.cumsum()) / max(change.sum(), 0.5)
        periods = _PERIODS * np.clip(np.sqrt(change.sum() / 4), 1, 8)
        stage = np.floor(progress * periods / progress[-1])
        # Both ends of an interval that holds a sudden change become cuts.
        cuts = np.append(np.flatnonzero(np.diff(stage)) + 1, np.flatnonzero(np.diff(stage) > 1))
        return np.unique([first, last, *t[cuts[cuts < _PROBED_TIMES]]])


def _breaks(x: Floats, columns: Columns) -> Floats:
    """Cells in which the action changes, a flow without noise turns, or a column jumps."""
    turning = np.sign(columns["drift"]) * (columns["volatility"] == 0)
    values = np.array(list(columns.values()))
    slopes = np.diff(values) / np.diff(x)
    beside = np.pad(slopes, ((0, 0), (1, 1)), mode="edge")
    left, right = beside[:, :-2], beside[:, 2:]
    excess = slopes - np.clip(slopes, np.minimum(left, right), np.maximum(left, right))
    jumps = abs(excess) * np.diff(x) > 0.003 * (abs(values[:, 1:]) + abs(values[:, :-1]))
    return (np.diff(columns["kind"]) != 0) | (np.diff(turning) != 0) | jumps.any(axis=0)
