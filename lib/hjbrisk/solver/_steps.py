"""The two steps of policy iteration: evaluate a policy, and improve it."""

from dataclasses import dataclass, field

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._interpolation import between, shifted
from hjbrisk.solver._chain import FORBIDDEN, Moves
from hjbrisk.solver._choices import Choices, Rows
from hjbrisk.solver._jumps import landing_count
from hjbrisk.solver._linear import Equations, Links, infinite_value
from hjbrisk.solver._mesh import CONTINUE, SLACK, Policy
from hjbrisk.solver._search import Gain, best_controls

__all__: list[str] = []

_ROUNDING = 4 * np.finfo(float).eps
_MOST_NUMBERS = 200_000


@dataclass
class Step:
    """The discrete HJB equation. With a horizon it is that of one implicit step in time.

    Such a step is a stationary problem too: at the rate `pace`, 1/Δt, it ends and pays `later`.
    With `rare_jumps` a jump ends it too, and pays `later` where it lands.
    """

    choices: Choices
    later: Floats
    pace: float
    tol: float
    rare_jumps: bool = False
    _last: tuple[Rows, Rows] | None = field(default=None, init=False)

    def evaluate(self, policy: Policy) -> Floats:
        """The value of following `policy` for ever."""
        value = self.equations(policy).solve().reshape(policy.action.shape)
        if not abs(value).max() < 1e250:
            raise infinite_value("it grows without bound as the strategy improves")
        return value

    def improve(self, value: Floats, policy: Policy, scan: bool) -> Policy:
        """The best reply to `value`: first the control, then whether to go on, stop or push."""
        return self.improve_actions(value, self.improve_controls(value, policy, scan))

    def improve_controls(self, value: Floats, policy: Policy, scan: bool) -> Policy:
        """The best controls near the present ones or, with a `scan`, anywhere."""
        terms = self.choices.terms
        if not len(terms.controls):
            return policy
        control, rival = np.empty((2, *policy.control.shape))
        for r in terms.regimes:
            control[..., r], rival[..., r] = self._best_controls(value, policy, r, scan)
        return policy._replace(control=control, rival=rival)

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
        links, (ending, reward) = rows.links, self._timed(rows, self.later)
        acts = policy.action != CONTINUE
        may_be_endless = ending.min() <= 0 or len(self.choices.terms.pushes) > 1
        if acts.any():
            ends, amounts = self.choices.outcomes(policy)
            ending, reward = np.where(acts, ends, ending), np.where(acts, amounts, reward)
            to, rates = rows.to.copy(), rows.rates * ~acts
            if (pushed := acts & ~ends).any():
                cell, share = between(self.choices.mesh.x, policy.target[pushed])
                to[:2, pushed] = np.array([cell, cell + 1]) * regimes + np.nonzero(pushed)[1]
                rates[:2, pushed] = 1 - share, share
            links = Links(to, rates)
        may_be_endless |= self.choices.terms.prescribed is not None
        return Equations(links, ending.ravel(), reward.ravel(), may_be_endless)

    def _rows(self, choices: Choices, control: Floats) -> Rows:
        """The chain under `control`."""
        rows = choices.rows(control)
        if not self.rare_jumps:
            return rows
        if self._last is None or self._last[0] is not rows:
            to, rates = rows.to[2:], rows.rates[2:]
            ending = rows.ending + rates.sum(axis=0)
            reward = rows.reward + (rates * self.later.ravel()[to]).sum(axis=0)
            to, rates = rows.to[:2], rows.rates[:2]
            hops = rows._replace(to=to, rates=rates, links=Links(to, rates))
            self._last = rows, hops._replace(ending=ending, reward=reward)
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
        rise, leaving = rows.links.rise(value.ravel()), rows.links.leaving
        return reward - ending * value + rise.reshape(value.shape), ending + leaving.reshape(
            value.shape
        )

    def _best_controls(
        self, value: Floats, policy: Policy, regime: int, scan: bool
    ) -> tuple[Floats, Floats]:
        terms, mesh, v = self.choices.terms, self.choices.mesh, value[:, regime]
        rows = self._rows(self.choices.rough, policy.control)
        rise, total = (part[:, regime] for part in self._rise(rows, value))
        going_on = policy.action[:, regime] == CONTINUE
        gain = self._gain(value, regime, rise, total, rows.leak[:, regime], going_on)

        # The search may leave a small share of the equation's terms, or their rounding.
        (down, up), below, above = rows.rates[:2, :, regime], mesh.gaps[:-1], mesh.gaps[1:]
        slope = (shifted(v, 1) - shifted(v, -1)) / (below + above)
        size = abs(rows.reward[:, regime]) + abs((up * above - down * below) * slope)
        size += (abs(rows.ending[:, regime]) + 1 / terms.horizon) * abs(v)
        enough = SLACK * self.tol * size + 4 * _ROUNDING * total * abs(v)
        for edge, node in zip(mesh.edges, (0, -1), strict=True):
            enough[node] *= 30 / self.tol if edge.cut else 1  # What happens there hardly matters.
        known = self._promising(v, policy, regime, scan)
        best, rival = best_controls(gain, terms.controls, known, np.arange(len(v)), enough, scan)
        return best, policy.rival[..., regime] if rival is None else rival

    def _promising(self, v: Floats, policy: Policy, regime: int, scan: bool) -> Floats:
        """Trials for the search: the present control, its neighbours, and any formula."""
        terms, x = self.choices.terms, self.choices.mesh.x
        present, rival = policy.control[..., regime], policy.rival[..., regime]
        known = [present, rival]
        for side in (-1, 1):
            known.append(near := shifted(present, side))
            if scan:
                known.append(shifted(rival, side))
            if terms.jumps:  # A summit at the edge of a cliff is found by following its trend.
                known.append(terms.controls.clip(near + 1.5 * (near - shifted(near, side))))
        if terms.best_control is not None:
            slope = np.gradient(v, x)
            shape = {"value": v, "slope": slope, "curvature": np.gradient(slope, x)}
            shape = {name: terms.sign * part for name, part in shape.items()}
            formula = terms.best_control.unchecked(x, (), self.choices.t, regime, **shape)
            formula = terms.controls.clip(np.reshape(formula, (len(present), -1)))
            known.append(np.where(np.isfinite(formula), formula, present))
        return np.array(known).swapaxes(0, 1)

    def _gain(
        self,
        value: Floats,
        regime: int,
        rise: Floats,
        total: Floats,
        leak: Floats,
        going_on: np.ndarray,
    ) -> Gain:
        """How much a control beats the present one, which has this `rise`, `total` and `leak`."""
        choices, v = self.choices.rough, value[:, regime]
        mesh, landed = choices.mesh, self.later if self.rare_jumps else value
        above, below = shifted(v, 1) - v, shifted(v, -1) - v
        width = 1 + landing_count(choices.terms, mesh)

        def gain(u: Floats, nodes: np.ndarray) -> Floats:
            if u[0].size * width > _MOST_NUMBERS and len(nodes) > 1:
                halves = zip(np.array_split(u, 2, -1), np.array_split(nodes, 2), strict=True)
                return np.concatenate([gain(*half) for half in halves], axis=-1)
            chain, here, usual = choices.moves(regime, nodes, u), v[nodes], total[nodes]
            ending, reward = self._timed(chain, self.later[nodes, regime])
            result = reward - ending * here + chain.up * above[nodes] + chain.down * below[nodes]
            for other, places, rates in chain.far:
                result += (rates * (np.interp(places, mesh.x, landed[:, other]) - here)).sum(axis=0)
            rate = chain.leaving + ending
            result -= rise[nodes] + _ROUNDING * abs(here) * np.maximum(rate - usual, 0)
            # Any positive weight leaves the same optimum. Favouring slow chains reaches it in fewer
            # rounds, and keeps the control finite where a poor value calls for an infinite one.
            speed = np.where(rate * usual > 0, rate / usual, 1.0)
            result /= (
                np.where(going_on[nodes], np.sqrt(speed), 1) + (result > 0) * (speed / 16) ** 2
            )
            result[~(chain.leak < FORBIDDEN) | np.isnan(result)] = -np.inf
            if chain.leak.any() or leak.any():
                return _within_the_domain(result, chain.leak, leak[nodes], rise[nodes])
            return result

        return gain


def _within_the_domain(gain: Floats, leak: Floats, present_leak: Floats, size: Floats) -> Floats:
    """A smaller leak comes before any gain, and a larger one is ruled out."""
    mended = np.where(leak > 0, 1 - leak / present_leak, present_leak > 0)
    rank = np.arcsinh(gain / (abs(size) + 1e-300)).clip(-99, 99)
    first = 1e280 * np.where(mended == 1, 2 + rank / 100, mended)
    return np.where(mended > 1e-6, first, np.where(mended >= -1e-12, gain, -np.inf))
