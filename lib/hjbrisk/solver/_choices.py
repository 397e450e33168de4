"""What can be done at each node at one time: go on under some control, stop, or push."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._interpolation import between, shifted
from hjbrisk.problem._coefficient import Coefficient
from hjbrisk.problem._statement import Terms
from hjbrisk.solver._chain import FORBIDDEN, Moves, moves
from hjbrisk.solver._jumps import slices
from hjbrisk.solver._linear import Links
from hjbrisk.solver._mesh import CONTINUE, PUSH, STOP, Mesh, Policy

__all__: list[str] = []


class Rows(NamedTuple):
    """`Moves` for one control at each node and regime, with every landing shared between nodes.

    State (node, regime) has the number node × regimes + regime. The first two of `to` and `rates`
    are the hops down and up. `blocked` marks an end from which the state cannot go on.
    """

    to: np.ndarray
    rates: Floats
    ending: Floats
    reward: Floats
    leak: Floats
    alive: Floats
    centre: Floats
    lag: Floats
    blocked: np.ndarray
    links: Links


class Choices:
    """Every term is read at the time `t`, just after the start of a step."""

    def __init__(self, terms: Terms, mesh: Mesh, t: float) -> None:
        self.terms, self.mesh, self.t = terms, mesh, t
        self._last: tuple[Floats, Rows] | None = None

    @staticmethod
    def at(terms: Terms, mesh: Mesh, step: int, previous: "Choices | None") -> "Choices":
        """The choices in a step of time, which are the `previous` ones if no term depends on t."""
        if previous is not None and not any("t" in term.uses for term in terms.coefficients):
            return previous
        start, end = mesh.times[step : step + 2] if mesh.times.size else (0.0, 0.0)
        return Choices(terms, mesh, start + 1e-6 * (end - start))

    @cached_property
    def rough(self) -> "Choices":
        """The same with fewer jump sizes. A small error in a control hardly moves the value."""
        fewer = replace(self.mesh, slices=round(4 * self.mesh.slices**0.5))
        return Choices(self.terms, fewer, self.t) if self.terms.jumps else self

    def moves(self, regime: int, nodes: np.ndarray, u: Floats) -> Moves:
        return moves(self.terms, self.mesh, self.t, regime, nodes, u)

    def rows(self, control: Floats) -> Rows:
        if self._last is None or self._last[0] is not control:
            each = [self._rows(control[:, None, :, r], r) for r in self.terms.regimes]
            width = max(len(rows[0]) for rows in each)
            for rows in each:
                if len(rows[0]) < width:
                    rows[:2] = (np.pad(part, ((0, width - len(part)), (0, 0))) for part in rows[:2])
            parts = [
                np.concatenate([p[..., None] for p in part], -1) for part in zip(*each, strict=True)
            ]
            self._last = control, Rows._make([*parts, Links(*parts[:2])])
        return self._last[1]

    def _rows(self, u: Floats, regime: int) -> list[np.ndarray]:
        x, count = self.mesh.x, len(self.terms.regimes)
        nodes = np.arange(len(x))
        chain = self.moves(regime, nodes, u)
        to = [np.array([shifted(nodes, -1), shifted(nodes, 1)]) * count + regime]
        rates = [chain.down, chain.up]
        for other, places, rate in chain.far:
            cell, share = between(x, np.broadcast_to(places, rate.shape)[:, 0])
            to += [cell * count + other, (cell + 1) * count + other]
            rates += [rate[:, 0] * (1 - share), rate[:, 0] * share]
        # Under a forbidden control the chain just ends, until the search finds a better one.
        allowed, blocked = chain.leak[0] < FORBIDDEN, np.zeros(len(x), dtype=bool)
        blocked[[0, -1]] = (chain.leak[0, [0, -1]] > 0) & [not e.cut for e in self.mesh.edges]
        return [
            np.concatenate(to),
            np.where(allowed, np.concatenate(rates), 0.0),
            np.where(allowed, chain.ending[0], 1.0),
            np.where(allowed, chain.reward[0], 0.0),
            *(part[0] for part in (chain.leak, chain.alive, chain.centre, chain.lag)),
            blocked,
        ]

    def table(self, amount: Coefficient, x: Floats) -> Floats:
        """An amount at some points, with a column for each regime."""
        columns = [amount(x, (), self.t, regime) + 0 * x for regime in self.terms.regimes]
        return np.stack(columns, axis=-1)

    @cached_property
    def on_stopping(self) -> Floats:
        if self.terms.stop is None:
            return np.full((len(self.mesh.x), len(self.terms.regimes)), -np.inf)
        return self.terms.sign * self.table(self.terms.stop, self.mesh.x)

    @cached_property
    def prices(self) -> list[tuple[Floats, Floats]]:
        """For each push, P and K: from node i to node j it earns P[j] − P[i] + K[i]."""
        x, sign, result = self.mesh.x, self.terms.sign, []
        gaps, origin = np.diff(x), abs(x).argmin()
        for push in self.terms.pushes:
            gauss = (x[:-1] + gaps * (0.5 + side * 12**-0.5) for side in (-1, 1))
            cells = sum(self.table(push.per_unit, at) for at in gauss) * gaps[:, None] / 2
            # Summed outwards from zero, so that distant cells do not swamp near ones.
            left = -np.cumsum(cells[:origin][::-1], axis=0)[::-1]
            total = np.concatenate([left, 0 * cells[:1], np.cumsum(cells[origin:], axis=0)])
            result.append((sign * push.direction * total, sign * self.table(push.fixed, x)))
        return result

    def gains(self, value: Floats, going_on: Floats) -> tuple[Floats, Floats]:
        """What each action adds to `value`, and where it would move the state."""
        x, nodes = self.mesh.x, np.arange(len(value))[:, None]
        gains, targets = [going_on, self.on_stopping - value], [0 * value, 0 * value]
        for push, (price, fixed) in zip(self.terms.pushes, self.prices, strict=True):
            # In the order in which a push's targets come before its start.
            order = slice(None, None, -push.direction)
            worth = (value + price)[order]
            best = np.maximum.accumulate(worth)
            place = np.maximum.accumulate(np.where(worth == best, nodes, 0))
            gain = np.concatenate([np.full_like(best[:1], -np.inf), best[:-1] - worth[1:]])[order]
            gains.append(gain + fixed - 2e-15 * abs(price))
            far = x[order][np.roll(place, 1, axis=0)][order]
            targets.append(far if push.impulse else shifted(x, push.direction)[:, None] + 0 * value)
        return np.array(gains), np.array(targets)

    def outcomes(self, policy: Policy) -> tuple[np.ndarray, Floats]:
        """Where the policy stops, and what its stops and pushes earn."""
        stops = policy.action == STOP
        amounts = np.where(stops, self.on_stopping, 0.0)
        for number in range(len(self.prices)):
            pushed = policy.action == PUSH + number
            amounts = np.where(pushed, self._earned(number, policy.target), amounts)
        return stops, amounts

    def _earned(self, push: int, target: Floats) -> Floats:
        price, fixed = self.prices[push]
        there = [np.interp(target[:, r], self.mesh.x, price[:, r]) for r in self.terms.regimes]
        return np.transpose(there) - price + fixed

    def final(self) -> Floats:
        """The value just before the horizon, when there is still time to stop or push."""
        value = self.terms.sign * self.table(self.terms.terminal, self.mesh.x)
        if self.terms.prescribed is None:
            value = np.maximum(value, self.on_stopping)
            value = value + self.gains(value, 0 * value)[0].max(axis=0)
        return value

    def prescribed(self, policy: Policy) -> Policy:
        """The stops and pushes of a reader's strategy. Each push uses the best `Push` open."""
        rule, x = self.terms.prescribed, self.mesh.x
        assert rule is not None
        action, target = np.full_like(policy.action, CONTINUE), policy.target
        if rule.push_to is not None:
            wanted = self.table(rule.push_to, x)
            target, best = np.clip(wanted, x[0], x[-1]), np.full(action.shape, -np.inf)
            hairline = np.append(self.mesh.thin, False) | np.append(False, self.mesh.thin)
            barrier = hairline[:, None] & (abs(target - x[:, None]) <= self.mesh.gaps.min() * 4)
            for number, push in enumerate(self.terms.pushes):
                earned = self._earned(number, target)
                use = (push.direction * (target - x[:, None]) > 0) & (earned > best)
                use &= ~(barrier & push.impulse)
                action[use], best[use] = PUSH + number, earned[use]
            low, high = (end.position for end in self.terms.ends)
            wrong = (
                ((action == CONTINUE) & (target != x[:, None])) | (wanted < low) | (wanted > high)
            )
            if wrong.any():
                raise ValueError(
                    f"the strategy pushes from {x[np.nonzero(wrong)[0][0]]:.6g} to "
                    f"{wanted[wrong][0]:.6g}, which no Push of the problem allows: a push keeps "
                    "to its direction and to the domain, and a barrier needs one with no fixed cost"
                )
        if rule.stop is not None:
            action[self.table(rule.stop, x) != 0] = STOP
        return policy._replace(action=action, target=target)

    def check(self, policy: Policy) -> None:
        """Refuse a final policy that leaves the domain, or under which a term is not finite."""
        terms, x, leak = self.terms, self.mesh.x, self.rows(policy.control).leak
        faulty = (leak > 0) & (policy.action == CONTINUE)
        for edge, node in zip(self.mesh.edges, (0, -1), strict=True):
            faulty[node] &= (leak[node] == FORBIDDEN) | (not edge.cut)
        if not faulty.any():
            return
        node, regime = np.argwhere(faulty)[faulty.sum() // 2]
        state = x[node], policy.control[:, node, regime], self.t, int(regime)
        for term in (terms.drift, terms.volatility, terms.running, terms.discount):
            term(*state)
        places = [x[node : node + 1]]
        for jump in terms.jumps:
            jump.rate(*state)
            sizes = slices(jump.sizes, self.mesh.slices)[2].ravel()
            places.append(np.ravel(jump.to(*state, z=sizes)))
        landed = np.concatenate(places)
        for edge in self.mesh.edges:
            depth = edge.inward * (edge.end.position - landed)
            if edge.end.kind == "absorb":
                edge.end.amount(landed[depth > 0], (), *state[2:])
            elif edge.end.kind == "never" and depth.max() >= 0:
                how = f"a jump from {x[node]:.6g} can land beyond" if depth.max() > 0 else ""
                raise unguarded(edge.end.name, edge.end.position, how)
        raise ValueError(f"the problem's terms overflow at x = {x[node]:.6g}: bound the domain")


def unguarded(name: str, position: float, how: str = "") -> ValueError:
    return ValueError(
        f"{how or 'the state can reach'} the {name} end of the domain, {position:g}, which has no "
        f"condition: give {name}=hr.Absorb(amount) or {name}=hr.Reflect(per_unit), "
        "or widen the domain"
    )
