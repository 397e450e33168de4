"""Policy iteration on one mesh: evaluate a policy, improve it, and repeat."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._interpolation import between
from hjbrisk.problem._statement import Terms
from hjbrisk.solver._chain import FORBIDDEN, Moves
from hjbrisk.solver._choices import Choices, Rows
from hjbrisk.solver._linear import Equations, infinite_value
from hjbrisk.solver._mesh import CONTINUE, SLACK, Mesh, Policy, Table, carried, first_policy
from hjbrisk.solver._search import Gain, best_controls

__all__: list[str] = []

_ROUNDING = 4 * np.finfo(float).eps
_MOST_NUMBERS = 200_000
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class Step:
    """The discrete HJB equation. With a horizon it is that of one implicit step in time.

    Such a step is a stationary problem too: at the rate `pace`, 1/Δt, it ends and pays `later`.
    """

    choices: Choices
    later: Floats
    pace: float
    tol: float
    _last: list[Any] = field(default_factory=lambda: [None, None])

    def evaluate(self, policy: Policy) -> Floats:
        """The value of following `policy` for ever."""
        value = self.equations(policy).solve().reshape(policy.action.shape)
        if not abs(value).max() < 1e250:
            raise infinite_value("it grows without bound as the strategy improves")
        return value

    def improve(self, value: Floats, policy: Policy, scan: bool) -> Policy:
        """The best reply to `value`: first the control, then whether to go on, stop or push."""
        if len(self.choices.terms.controls):
            regimes = self.choices.terms.regimes
            found = [self._best_controls(value, policy, regime, scan) for regime in regimes]
            control, rival = (np.stack(part, axis=-1) for part in zip(*found, strict=True))
            policy = policy._replace(control=control, rival=rival)
        return self.improve_actions(value, policy)

    def improve_actions(self, value: Floats, policy: Policy) -> Policy:
        """The best actions under the present controls. What gains only rounding is not changed."""
        terms = self.choices.terms
        if terms.stop is None and not terms.pushes:
            return policy
        rows = self._rows(self.choices, policy.control)
        rise, total = self._rise(rows, value)
        going_on = np.where(rows.blocked, -np.inf, rise / np.where(total > 0, total, 1.0))
        gains, targets = self.choices.gains(value, going_on)
        action = gains.argmax(axis=0)
        change = gains.max(axis=0) > 4 * _ROUNDING * abs(value) + 1e-300
        change |= rows.blocked & (policy.action == CONTINUE)
        target = np.where(change, np.take_along_axis(targets, action[None], 0)[0], policy.target)
        action = np.where(change, action, policy.action)
        if np.array_equal(action, policy.action) and np.array_equal(target, policy.target):
            return policy
        return policy._replace(action=action, target=target)

    def equations(self, policy: Policy) -> Equations:
        """The chain under `policy`. To stop is to end at once, and to push is to hop at once."""
        rows, (_, regimes) = self._rows(self.choices, policy.control), policy.action.shape
        to, rates, (ending, reward) = rows.to, rows.rates, self._timed(rows, self.later)
        acts = policy.action != CONTINUE
        may_be_endless = ending.min() <= 0 or len(self.choices.terms.pushes) > 1
        if acts.any():
            ends, amounts = self.choices.outcomes(policy)
            ending, reward = np.where(acts, ends, ending), np.where(acts, amounts, reward)
            to, rates = to.copy(), rates * ~acts
            if (pushed := acts & ~ends).any():
                cell, share = between(self.choices.mesh.x, policy.target[pushed])
                to[:2, pushed] = np.array([cell, cell + 1]) * regimes + np.nonzero(pushed)[1]
                rates[:2, pushed] = 1 - share, share
        flat = to.reshape(len(to), -1), rates.reshape(len(to), -1), ending.ravel(), reward.ravel()
        return Equations(*flat, may_be_endless or self.choices.terms.prescribed is not None)

    def _rows(self, choices: Choices, control: Floats) -> Rows:
        """The chain under `control`. A rare jump ends the step, and pays `later` where it lands."""
        rows = choices.rows(control)
        if not choices.mesh.rare_jumps:
            return rows
        if self._last[0] is not rows:
            to, rates = rows.to[2:], rows.rates[2:]
            ending = rows.ending + rates.sum(axis=0)
            reward = rows.reward + (rates * self.later.ravel()[to]).sum(axis=0)
            hops = rows._replace(to=rows.to[:2], rates=rows.rates[:2], ending=ending, reward=reward)
            self._last[:] = rows, hops
        return self._last[1]

    def _timed(self, chain: Rows | Moves, later: Floats) -> tuple[Floats, Floats]:
        """The rates of ending and of reward, with the step in time among the ways to end."""
        if not self.pace:
            return chain.ending, chain.reward
        pace, ending = self.pace * chain.alive, chain.ending
        if ending.min() < 0:
            # A negative discount is compounded exactly, or a long step would lose monotonicity.
            ending = np.where(ending < 0, pace * np.exp(ending / self.pace), ending + pace)
            return ending, chain.reward + pace * later
        return ending + pace, chain.reward + pace * later

    def _rise(self, rows: Rows, value: Floats) -> tuple[Floats, Floats]:
        """The left side of the HJB equation under the present controls, and the total rate."""
        ending, reward = self._timed(rows, self.later)
        hops = (rows.rates * (value.ravel()[rows.to] - value)).sum(axis=0)
        return reward - ending * value + hops, rows.rates.sum(axis=0) + ending

    def _best_controls(
        self, value: Floats, policy: Policy, regime: int, scan: bool
    ) -> tuple[Floats, Floats]:
        terms, mesh = self.choices.terms, self.choices.mesh
        nodes, v = np.arange(len(mesh.x)), value[:, regime]
        present, rival = policy.control[..., regime], policy.rival[..., regime]
        nearby = [present, rival] if scan else [present]
        known = [present, rival]
        known += [u.take(nodes + side, axis=1, mode="clip") for u in nearby for side in (-1, 1)]
        slope = np.gradient(v, mesh.x)
        if terms.best_control is not None:
            shape = {"value": v, "slope": slope, "curvature": np.gradient(slope, mesh.x)}
            shape = {name: terms.sign * part for name, part in shape.items()}
            formula = terms.best_control.unchecked(mesh.x, (), self.choices.t, regime, **shape)
            formula = terms.controls.clip(np.reshape(formula, (len(present), -1)))
            known.append(np.where(np.isfinite(formula), formula, present))

        rows = self._rows(self.choices.rough, policy.control)
        rise, total = (part[:, regime] for part in self._rise(rows, value))
        drift = rows.rates[1, :, regime] * mesh.gaps[1:] - rows.rates[0, :, regime] * mesh.gaps[:-1]
        size = abs(rows.reward[:, regime]) + abs(drift * slope)
        size += (abs(rows.ending[:, regime]) + 1 / terms.horizon) * abs(v)
        enough = SLACK * self.tol * size + 4 * _ROUNDING * total * abs(v)
        # What happens on a cut hardly matters.
        enough[[0, -1]] *= [30 / self.tol if edge.cut else 1 for edge in mesh.edges]
        gain = self._gain(value, regime, rise, total, rows.leak[:, regime])
        best, other = best_controls(gain, terms.controls, np.stack(known, 1), nodes, enough, scan)
        return best, rival if other is None else other

    def _gain(self, value: Floats, regime: int, rise: Floats, total: Floats, leak: Floats) -> Gain:
        """How much a control beats the present one, which has this `rise`, `total` and `leak`."""
        choices, v = self.choices.rough, value[:, regime]
        terms, mesh = choices.terms, choices.mesh
        steps, landed = np.pad(np.diff(v), 1), self.later if mesh.rare_jumps else value
        # Against a poor value the best control may be infinite, so the chain speeds up by stages.
        limit = 16 * np.where(total > 0, total, np.inf)

        def gain(u: Floats, nodes: np.ndarray) -> Floats:
            width = 1 + 2 * mesh.slices * len(terms.jumps)
            if u[0].size * width > _MOST_NUMBERS and len(nodes) > 1:
                halves = zip(np.array_split(u, 2, -1), np.array_split(nodes, 2), strict=True)
                return np.concatenate([gain(*half) for half in halves], axis=-1)
            chain, here = choices.moves(regime, nodes, u), v[nodes]
            ending, reward = self._timed(chain, self.later[nodes, regime])
            result = (
                reward - ending * here + chain.up * steps[nodes + 1] - chain.down * steps[nodes]
            )
            for other, places, rates in chain.far:
                result += (rates * (np.interp(places, mesh.x, landed[:, other]) - here)).sum(axis=0)
            rate = chain.leaving + ending
            result -= rise[nodes] + _ROUNDING * abs(here) * np.maximum(rate - total[nodes], 0)
            result = np.where(
                (result > 0) & (rate > limit[nodes]), result * (limit[nodes] / rate) ** 2, result
            )
            # Keeping the state in its domain comes before any gain.
            mended = np.where(chain.leak > 0, 1 - chain.leak / leak[nodes], leak[nodes] > 0)
            result = np.where(mended > 1e-6, 1e280 * mended, result)
            return np.where(
                (mended >= -1e-12) & (chain.leak < FORBIDDEN) & (result == result), result, -np.inf
            )

        return gain


def settle(step: Step, policy: Policy, scan: bool) -> tuple[Floats, Policy, float]:
    """Policy iteration: the best value and policy, and any move of the value still going on."""
    choices, wanted = step.choices, step.choices.mesh.wanted
    if choices.terms.prescribed is not None:
        policy = choices.prescribed(policy)
        return step.evaluate(policy), policy, 0.0
    # What one step in time leaves undone, the next makes up.
    tol, change = step.tol * (0.1 if step.pace else 1e-2), np.inf
    value = step.evaluate(policy)
    for rounds in range(_MOST_ROUNDS):
        before, leak = value, choices.rows(policy.control).leak
        better = step.improve(value, policy, scan and change > 0.01)
        # A boundary creeps by one node at a time, which needs no search for controls.
        hurried = change > 0.01 and len(choices.terms.controls)
        for _ in range(8 if hurried else len(wanted)):
            if better is policy:
                break
            policy, value = better, step.evaluate(better)
            better = step.improve_actions(value, policy)
        size = abs(value[wanted]).max() + 1e3 * abs(value) * ~wanted[:, None] + 1e-300
        change = (abs(value - before) / size).max()
        if (choices.rows(policy.control).leak < 0.5 * leak).any():
            change = np.inf
        settled = better is policy
        if (change <= tol and (settled or not hurried)) or (settled and not policy.control.size):
            return value, policy, 0.0
        if rounds > 12 and change < 0.03 * step.tol:  # The search's own noise keeps it moving.
            break
    return value, policy, change


def steps_in_time(terms: Terms, mesh: Mesh, backwards: bool) -> list[tuple[int, float]]:
    """The number and the pace of each step."""
    paces = list(enumerate(1 / np.diff(mesh.times))) or [(0, 0.0)]
    return paces[::-1] if backwards else paces


def solve_on(terms: Terms, mesh: Mesh, tol: float, guess: Table | None) -> Table:
    """Solve on one mesh, backwards from any horizon. `guess` is a solution on another mesh."""
    policy = first_policy(terms, mesh.x)
    if guess is not None:
        # Near an old cut the policy holds the state back, which would hide a wider mesh's far part.
        kept = guess.mesh.trusted | np.array_equal(guess.mesh.x[[0, -1]], mesh.x[[0, -1]])
        known = Policy(*(part[..., kept, :] for part in guess.policies[-1]))
        policy = carried(terms, known, guess.mesh.x[kept], mesh.x)
    values = np.zeros((max(len(mesh.times), 1), *policy.action.shape))
    policies, unsettled, lagging, choices = [], 0.0, 0.0, None
    # Fine meshes inherit the hills that coarse ones found, unless a jump can fall off an end.
    cliffs = bool(terms.jumps) and any(end.kind == "absorb" for end in terms.ends)
    if mesh.times.size:
        values[-1] = Choices(terms, mesh, terms.horizon).final()
    for number, pace in steps_in_time(terms, mesh, backwards=True):
        choices = Choices.at(terms, mesh, number, choices)
        step = Step(choices, values[min(number + 1, len(values) - 1)], pace, tol)
        scan = (number + 1) % 2**mesh.level == 0 if pace else mesh.level <= 1 or cliffs
        values[number], policy, change = settle(step, policy, scan)
        choices.check(policy)
        policies.append(policy)
        unsettled += change
        if terms.jumps and number < mesh.promised:
            lagging = max(lagging, _lagging(choices, values[number], policy))
    return Table(mesh, values, policies[::-1], unsettled + lagging)


def _lagging(choices: Choices, value: Floats, policy: Policy) -> float:
    """The relative error from jumps far shorter than a cell, which halving does not show."""
    mesh, lag = choices.mesh, choices.rows(policy.control).lag * (policy.action == CONTINUE)
    turns = np.gradient(np.gradient(value, mesh.x, axis=0), axis=0)
    return abs(lag * turns)[mesh.wanted].sum(0).max() / (2 * abs(value[mesh.wanted]).max() + 1e-300)
