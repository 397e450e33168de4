"""The Markov chain that stands in for the controlled motion. No rate in it is negative.

From a node it hops up or down, with the motion's mean and variance; jumps or changes regime,
landing between two nodes; or ends, which is how it discounts.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._interpolation import cell_of
from hjbrisk.problem._statement import Terms
from hjbrisk.solver._jumps import Short, landings, shortness, within_a_cell
from hjbrisk.solver._mesh import Edge, Mesh

__all__: list[str] = []

FORBIDDEN = 1e300
"""The leak of a control under which some term is not finite."""


@dataclass
class Moves:
    """The chain's rates, with a row for each control tried and a column for each node.

    `far` lists (regime, places, rates). `leak` is positive where the control would take the state
    past an end that is never to be reached. `alive` is 0 where the state is absorbed at once.
    The coefficients were read at `centre`. Hops cannot copy the third moment of jumps shorter than
    a cell, which makes an error like moving the state by `lag`.
    """

    up: Floats
    down: Floats
    ending: Floats
    reward: Floats
    leak: Floats
    alive: Floats
    centre: Floats
    lag: Floats
    far: list[tuple[int, Floats, Floats]] = field(default_factory=list)

    @property
    def leaving(self) -> Floats:
        """The rate of all hops and jumps."""
        return self.up + self.down + sum(rates.sum(axis=0) for _, _, rates in self.far)


def moves(terms: Terms, mesh: Mesh, t: float, regime: int, nodes: np.ndarray, u: Floats) -> Moves:
    """The chain at some `nodes`. The axes of `u` are the control, the trial and the node."""
    x, below, above = mesh.x[nodes], mesh.gaps[nodes], mesh.gaps[nodes + 1]
    state, zero = (u, t, regime), np.zeros(u.shape[1:])

    def motion(at: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        drift = terms.drift.unchecked(at, *state) + zero
        variance = terms.volatility.unchecked(at, *state) ** 2 + zero
        events = terms.discount.unchecked(at, *state) + terms.switching[regime].sum()
        events = events + sum(jump.rate.unchecked(at, *state) for jump in terms.jumps)
        return drift, variance, events, np.where(drift > 0, above, below)

    drift, variance, events, gap = at_node = motion(x)
    centre, shift = x + zero, zero
    short = within_a_cell(terms, mesh, nodes, state, drift, variance) if terms.jumps else Short()
    # With a horizon, what the drift adds to the error must halve with the mesh, to be extrapolated.
    share = 0.5**mesh.level if mesh.times.size else 1.0
    if mesh.times.size and not terms.jumps:
        spare = (1 - share) * variance + share * _spare(drift, variance, gap / share)
    else:
        local = drift + short.drift, share * variance + short.variance, events - short.rate
        if (shift := _downstream(*local, below, above, short.shift)).any():
            centre = np.clip(x + shift, mesh.x[0], mesh.x[-1])
            shift = centre - x
            drift, variance, events, gap = motion(centre)
        spare = _spare(drift, variance, gap)

    reward = terms.sign * terms.running.unchecked(centre, *state) + zero
    ending = terms.discount.unchecked(centre, *state) + zero
    lag = zero + short.skew * (1 if mesh.times.size else (1 - short.share) / 2)
    result = Moves(zero, zero, ending, reward, zero.copy(), zero + 1, centre, lag)
    for other in terms.regimes:
        if other != regime:
            result.far.append((other, centre[None], terms.switching[regime, other] + zero[None]))
    mean = drift - events * shift
    if terms.jumps:
        rate, first, second = _add_jumps(result, terms, mesh, nodes, state)
        square = variance + (2 * drift - events * shift) * shift + second
        mean = mean + first
        gap = np.where(mean > 0, above, below)
        spare = np.where(rate > 0, np.maximum(square - abs(mean) * gap, 0), spare)

    # The rates that match the mean, and a second moment of |mean| × gap + spare.
    against = spare / (above + below)
    result.up = (np.maximum(mean, 0) + against) / above
    result.down = (np.maximum(-mean, 0) + against) / below
    for edge, node in zip(mesh.edges, (0, len(mesh.x) - 1), strict=True):
        for at in (nodes == node).nonzero()[0]:
            amount = terms.sign * edge.end.amount(mesh.x[node], (), t, regime)
            motion_there = at_node[0][:, at], at_node[1][:, at]
            _close(result, edge, at, above[at], *motion_there, amount)

    leaving = result.leaving
    if not mesh.times.size:  # To stand still for ever, for nothing, is to end with nothing.
        result.ending[(leaving == 0) & (result.ending == 0) & (result.reward == 0)] = 1.0
    result.leak[~np.isfinite(leaving + result.ending + result.reward + result.leak)] = FORBIDDEN
    return result


def _spare(drift: Floats, variance: Floats, gap: Floats) -> Floats:
    """The variance left over once the hops downstream have carried the drift.

    Central differences leave variance − |drift| × gap. From half-way to zero this decays
    exponentially instead, as the true chance of moving against the drift does.
    """
    used = abs(drift) * gap
    return np.where(
        2 * used <= variance, variance - used, variance / 2 * np.exp(1 - 2 * used / variance)
    )


def _downstream(
    drift: Floats, variance: Floats, events: Floats, below: Floats, above: Floats, wanted: Any
) -> Floats:
    """How far from its node to read the equation, so that the added variance is no error.

    Where the noise leaves room, that is the shift `wanted` by short jumps.
    """
    gap, speed, way = np.where(drift > 0, above, below), abs(drift), np.copysign(1, drift)
    if not (np.any(wanted) or (2 * speed * gap > variance).any()):
        return 0 * gap
    least = (gap + (np.minimum(_spare(drift, variance, gap), variance / 2) - variance) / speed) / 2
    least = np.fmin(least, speed / abs(events))
    shift = way * np.fmax(np.where(speed > 0, least, -np.inf), way * wanted)
    return np.where(np.isfinite(shift), shift, 0.0)


def _add_jumps(
    result: Moves, terms: Terms, mesh: Mesh, nodes: np.ndarray, state: tuple[Floats, float, int]
) -> Floats:
    """Add the long jumps to `result`. Return the rate of all, and two moments left to the hops."""
    x, (_, t, regime) = mesh.x[nodes], state
    interior = (nodes > 0) & (nodes < len(mesh.x) - 1)
    most_blur = interior * mesh.gaps[nodes] * mesh.gaps[nodes + 1] / 4
    moments: Any = 0.0
    for jump in terms.jumps:
        rate = jump.rate.unchecked(result.centre, *state)
        rate = np.where(rate < 0, np.nan, rate)
        inside, *beyond = landings(jump, mesh, result.centre, *state)
        assert inside is not None
        # Interpolation would blur a short jump by a whole cell; its moments do not.
        step, rates = inside.places - x, rate * inside.chances
        short = rates * shortness(mesh, nodes, inside.places - result.centre)
        moments += np.array([rates.sum(0), (short * step).sum(0), (short * step**2).sum(0)])
        rates = rates - short
        # A long jump is shared between two nodes, so the hops give up the variance that this adds.
        cell = cell_of(mesh.x, inside.places)
        blur = (inside.places - mesh.x[cell]) * (mesh.x[cell + 1] - inside.places)
        moments[2] -= (rates * np.minimum(blur, most_blur)).sum(0)
        result.far.append((regime, inside.places, rates))
        for edge, wall, landing in zip(mesh.edges, mesh.x[[0, -1]], beyond, strict=True):
            if landing is None:
                continue
            end, rates = edge.end, rate * landing.chances
            places = np.where(rates > 0, landing.places, wall)
            if end.kind == "absorb":
                amounts = end.amount.unchecked(places, (), t, regime)
                result.ending += rates.sum(0)
            else:
                amounts = end.amount(wall, (), t, regime) * abs(places - wall)
                result.far.append((regime, np.full((1, 1, 1), wall), rates.sum(0, keepdims=True)))
            result.reward += terms.sign * (rates * amounts).sum(0)
            if end.kind == "never":
                depth = edge.inward * (end.position - places) - 1e-9 * np.ptp(mesh.on)
                result.leak += (rates * np.maximum(depth, 0)).sum(0)
    return moments


def _close(
    result: Moves,
    edge: Edge,
    at: int,
    gap: float,
    drift: Floats,
    variance: Floats,
    amount: Floats,
) -> None:
    """Apply an end's condition to the column `at`."""
    inward, outward = (result.up, result.down)[:: edge.inward]
    drift, hops = edge.inward * drift, inward[:, at] + outward[:, at]
    rate = np.where(drift > 0, hops, variance / gap**2)
    if edge.end.kind == "reflect":
        result.reward[:, at] += amount * (rate - inward[:, at] + outward[:, at]) * gap
    inward[:, at], outward[:, at] = rate, 0.0
    if edge.end.kind == "never":
        exposure = variance / gap + np.maximum(-drift, 0)
        # At a cut, to all but stand still is enough: standing still may cost without bound.
        slack = 1e-3 * gap * abs(result.ending[:, at]) if edge.cut else edge.slack
        result.leak[:, at] += np.where(exposure <= slack, 0, exposure)
    elif edge.end.kind == "absorb":
        waits = (drift == 0) & (result.leaving[:, at] + result.ending[:, at] > 0) & bool(result.far)
        stays = (variance <= 1e-12 * drift * gap) & ((drift > 0) | waits) & (not edge.cut)
        pace = np.where((hops > 0) & (hops < np.inf), hops, 1.0)
        absorbed = (inward, 0), (result.ending, pace), (result.reward, pace * amount)
        for part, then in (*absorbed, (result.alive, 0), (result.leak, 0)):
            part[:, at] = np.where(stays, part[:, at], then)
        for _, _, rates in result.far:
            rates[..., at] = np.where(stays, rates[..., at], 0)
