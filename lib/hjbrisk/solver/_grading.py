"""Choose the mesh: solve on a trial one, see where its errors come from, and mend those places.

An error made at a node matters as often as the chain visits that node. The same count says
whether the chain ever comes near the place where an endless domain was cut.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.numerics._interpolation import Parabolas, nearest
from hjbrisk.numerics._mesh import subdivide
from hjbrisk.problem._statement import Terms
from hjbrisk.solver import _survey
from hjbrisk.solver._choices import Choices
from hjbrisk.solver._ends import edge_at, first_sizes, last_node
from hjbrisk.solver._linear import infinite_value
from hjbrisk.solver._mesh import CONTINUE, PUSH, SLACK, Mesh, Policy, Table, carried
from hjbrisk.solver._settle import solve_on, steps_in_time
from hjbrisk.solver._spacing import GROWTH, Spacing
from hjbrisk.solver._steps import Step

__all__: list[str] = []

_CELLS, _STEPS, _REACH = 24, 12, 16.0
_BOUNDARY = 1 / 256
"""The size of the cells at a switch of strategy, as a share of the range wanted."""


class _Verdict(NamedTuple):
    """By what factor each node's cells should shrink; errors relative to the value `scale`."""

    shrink: Floats
    worst: float
    cut_errors: list[float]
    scale: float


def graded(terms: Terms, on: tuple[float, float], tol: float) -> tuple[Mesh, Table, float]:
    """A mesh, the solution on it halved, and a bound on the error from cutting the domain."""
    edges = tuple(edge_at(terms, e, i, on) for e, i in zip(terms.ends, (1, -1), strict=True))
    points, span = np.linspace(*on, _CELLS + 1), on[1] - on[0]
    _survey.check_terms(terms, subdivide(points, 4)[1:-1])
    times, reach = _times(terms, points[1:-1:3]), [_REACH, _REACH]
    rare_jumps = 0 < _survey.most_jumps(terms, points[1:-1], times) <= 4
    hairlines = [e.end.position for e in edges if terms.pushes and not e.cut]
    sizes = np.full(len(points), span / _CELLS)
    spacing = Spacing(points, sizes, np.array([*on, 0.0]), np.array(hairlines), SLACK * tol * span)
    lasts = [last_node(terms, edge, on, _REACH) for edge in edges]
    spacing = _extended(terms, spacing, times, on, lasts, first=True)
    for edge in edges:
        if not edge.cut:
            # An infinite slope at an end makes an error of first order, in the last cell's size.
            clearance = abs(on[edge.inward < 0] - edge.end.position) or np.inf
            layer = max(min(first_sizes(terms, edge), clearance / 64), spacing.hairline)
            spacing = spacing.finer(np.array([edge.end.position]), np.array([layer]))

    table, scales, passes = None, [0.0], 0
    while True:
        mesh = Mesh(*spacing.nodes(), times, edges, on, rare_jumps)
        table = solve_on(terms, mesh.halved(), tol, table)
        verdict, passes = _judge(terms, mesh, table, tol), passes + 1
        cut_errors = verdict.cut_errors
        if max(reach) > 1e15:  # So far out, what the last widening changed is the better guide.
            if verdict.scale > 1.1 * scales[-1]:
                raise infinite_value("it keeps growing as more of the domain is taken in")
            cut_errors = [min(error, abs(1 - scales[-1] / verdict.scale)) for error in cut_errors]
        short = [bool(error > tol / 10) for error in cut_errors]
        spent = passes >= 8 or len(mesh.x) > most_nodes(terms) // 16
        if not any(short) and (spent or verdict.shrink.min() > 0.6):
            return mesh, table, sum(cut_errors)
        if not spent:
            here = np.interp(mesh.x, spacing.points, spacing.sizes)
            spacing = spacing.finer(mesh.x, here * np.maximum(verdict.shrink, _least(mesh)))
        # A mesh that is still far too coarse says nothing about where to cut.
        if any(short) and (spent or verdict.worst < 0.01):
            reach = [r**2 if wider else r for r, wider in zip(reach, short, strict=True)]
            lasts = [last_node(terms, edge, on, r) for edge, r in zip(edges, reach, strict=True)]
            if max(reach) > 1e80 or lasts == list(mesh.x[[0, -1]]):
                raise ConvergenceError(
                    f"the value still depends on what happens beyond {mesh.x[-short[1]]:.1e}: "
                    "give the value's limit at that end with hr.Absorb, or bound the domain"
                )
            spacing, passes = _extended(terms, spacing, times, on, lasts, first=False), 4
            scales.append(verdict.scale)


def most_nodes(terms: Terms) -> int:
    """The finest mesh that time and memory allow."""
    return 8_000 if terms.jumps else 30_000 if np.isfinite(terms.horizon) else 400_000


def _least(mesh: Mesh) -> Floats:
    """The most that cells shrink in one pass. At an end the slope may be infinite."""
    least = np.full(len(mesh.x), 1 / 6)
    least[[0, -1]] = 1e-3
    return least


def _times(terms: Terms, x: Floats) -> Floats:
    if np.isinf(terms.horizon):
        return np.empty(0)
    span = np.array([0, terms.horizon])
    points, sizes, kinks, jumps = _survey.features(terms, "t", lambda t: t, span, x)
    plain = terms.horizon * (1 - np.linspace(1, 0, _STEPS + 1) ** 2)
    if not len(points) + len(kinks) + len(jumps):
        return plain
    spacing = Spacing(plain, np.gradient(plain), np.append(jumps, kinks), np.empty(0), 0.0)
    return spacing.finer(points, np.maximum(2 * sizes, 1e-3 * terms.horizon)).nodes()[0]


def _extended(
    terms: Terms,
    spacing: Spacing,
    times: Floats,
    on: tuple[float, float],
    lasts: list[float],
    first: bool,
) -> Spacing:
    """The spacing carried on to new ends, with the features of the terms on the way."""
    middle, span = (on[0] + on[1]) / 2, on[1] - on[0]
    known = spacing.points[[0, -1]]
    ladder = span / _CELLS * (1 + GROWTH) ** np.arange(560)
    points = np.clip(np.append(on[0] - ladder, on[1] + ladder), lasts[0], lasts[1])
    # Towards an end that is left out, cells shrink with the distance to it.
    walls = np.array([end.position for end in terms.ends])
    sizes = np.where(walls == lasts, np.inf, GROWTH * abs(walls - lasts))
    spacing = spacing.finer(np.append(lasts, points), np.append(sizes, points + np.inf))
    for stretch in [lasts] if first else [(lasts[0], known[0]), (known[1], lasts[1])]:
        range_ = np.arcsinh((np.array(stretch) - middle) / span)
        if range_[1] - range_[0] > 1e-3:
            some = times[:: len(times) // 4] if times.size else np.zeros(1)
            points, sizes, kinks, jumps = _survey.features(
                terms, "x", lambda s: middle + span * np.sinh(s), range_, some
            )
            if times.size:  # A corner may not spread beyond a coarse cell before the horizon.
                corners = np.append(kinks, jumps)
                widths = np.maximum(_survey.spread(terms, corners), 30 * spacing.hairline)
                points, sizes = np.append(points, corners), np.append(sizes, widths)
            pins, jumps = np.append(kinks, spacing.pins), np.append(spacing.jumps, jumps)
            spacing = replace(spacing, pins=pins, jumps=jumps).finer(points, sizes)
    return spacing


def _judge(terms: Terms, mesh: Mesh, fine: Table, tol: float) -> _Verdict:
    """Put the finer solution into the coarser equations, and weigh what is left over."""
    x, wanted, promised = mesh.x, mesh.wanted[:, None], fine.mesh.promised
    values = fine.values[:, np.searchsorted(fine.mesh.x, x)]
    scale = abs(values[0, mesh.wanted]).max() + 1e-300
    coarse = replace(mesh, times=fine.mesh.times, slices=fine.mesh.slices)
    start = wanted / wanted.sum() + 0 * values[0]
    errors, weighed, seen = np.zeros((3, *start.shape))
    arriving, fading, choices = start, 0.0, None
    for number, pace in steps_in_time(terms, coarse, backwards=False):
        choices = Choices.at(terms, coarse, number, choices)
        policy = carried(terms, fine, number, x)
        if terms.prescribed is not None:
            policy = choices.prescribed(policy)
        value = values[number]
        later = values[min(number + 1, len(values) - 1)]
        equations = Step(choices, later, pace, tol).equations(policy)
        visits = equations.visits(arriving.ravel()).reshape(value.shape)
        # Visits go on after a rare jump, though the solver's own equations end there.
        own = (
            Step(choices, later, pace, tol, True).equations(policy)
            if mesh.rare_jumps
            else equations
        )
        left_over = own.residual(value.ravel()).reshape(value.shape)
        errors += visits * left_over / _outrun(choices, policy, pace) ** 2
        weighed, seen = weighed + visits * abs(value), seen + visits
        fading += (equations.fading * (visits * abs(value)).ravel()).sum()
        going_on = (policy.action == CONTINUE) * choices.rows(policy.control).alive
        arriving = visits * going_on * pace / equations.total.reshape(value.shape)
        arriving += start * (number < promised) / promised
        if number == 0:
            resting = visits * going_on * equations.ending.reshape(value.shape) > 0.1
            boundaries = _boundaries(terms, mesh, policy, value, visits, resting, tol * scale)
    if not fading <= 0.1 * scale:
        raise infinite_value("amounts keep coming for ever, with no discount and no end")

    between = Parabolas(x, values[:promised].swapaxes(0, 1))(fine.mesh.x).swapaxes(0, 1)
    misses = abs(between - fine.values[:promised]).max(axis=(0, 2)) * fine.mesh.wanted
    rough = np.zeros(len(x))
    for side in ("left", "right"):
        np.maximum.at(
            rough, np.searchsorted(x[1:], fine.mesh.x, side=side).clip(max=len(x) - 1), misses
        )
    rough[1:] = np.maximum(rough[1:], rough[:-1])
    # Where cells change size, errors of opposite signs stand side by side and cancel.
    errors[1:-1] = (errors[:-2] + 2 * errors[1:-1] + errors[2:]) / 4
    # Two halvings and an extrapolation will shrink the sum of the errors twentyfold.
    local = abs(errors).sum(axis=1) * len(x) / (20 * tol * scale)
    rough /= tol * scale
    excess, shrink = np.maximum(local, rough), boundaries
    for edge, (end, *inner) in zip(mesh.edges, ([0, 1, 2], [-1, -2, -3]), strict=True):
        worst = excess[[end, inner[0]]].max()
        if not edge.cut and excess[inner[0]] > 0.25 and worst >= excess[inner[1]]:
            shrink[end] = min(shrink[end], 0.125 / worst)
    # Over a longer stretch more of them cancel, and to chase those would only roughen the mesh.
    net = abs(ndimage.uniform_filter1d(errors, 1 + len(x) // 10, axis=0, mode="constant")).sum()
    enough = net < 30 * tol * scale and rough.max() < 8 and shrink.min() > 0.4
    shrink = np.minimum(shrink, 0.8 / np.cbrt(np.maximum(excess, 0.512)))
    shrink = np.ones(len(x)) if enough else shrink

    cut_errors = []
    for edge, node in zip(mesh.edges, (0, -1), strict=True):
        outer = mesh.outskirts(edge)
        if not edge.cut:
            cut_errors.append(0.0)
        elif edge.end.kind == "absorb":
            cut_errors.append(
                (seen * abs(values - values[:, node, None]).max(axis=0))[outer].sum() / scale
            )
        else:
            cut_errors.append(weighed[outer].sum() / scale + 0.01 * seen[node].sum())
    return _Verdict(shrink, abs(errors).sum(axis=1).max() / scale, cut_errors, scale)


def _outrun(choices: Choices, policy: Policy, pace: float) -> Floats | float:
    """How many times more a step in time blurs the drift than the hops do, and at least 1.

    Where that is large, smaller cells would gain nothing.
    """
    if not pace:
        return 1.0
    (down, up), gaps = choices.rows(policy.control).rates[:2], choices.mesh.gaps[:, None]
    drift, variance = up * gaps[1:] - down * gaps[:-1], up * gaps[1:] ** 2 + down * gaps[:-1] ** 2
    return np.fmax(2 * drift**2 / (pace * variance), 1)


def _leaps(terms: Terms, mesh: Mesh, u: Floats) -> np.ndarray:
    """The cells across which a control changes by much of its range."""
    box, usual = terms.controls, np.sort(abs(u[:, mesh.wanted]), axis=1)
    width, usual = (box.high - box.low)[:, None, None], usual[:, [usual.shape[1] // 2]]
    shares = np.where(np.isinf(width), u / (abs(u) + usual), u / width)
    return np.logical_or.reduce(abs(np.diff(shares, axis=1)) > 0.3 * (box.values is None))


def _boundaries(
    terms: Terms,
    mesh: Mesh,
    policy: Policy,
    value: Floats,
    visits: Floats,
    resting: np.ndarray,
    allowed: float,
) -> Floats:
    """How cells should shrink where the strategy switches, or the state is `resting`.

    Such a point falls anywhere in its cell, so its error is irregular and cannot be extrapolated.
    """
    x, (below, above) = mesh.x, (mesh.gaps[:-1, None], mesh.gaps[1:, None])
    acting = visits * (policy.action != CONTINUE)
    weight, switch = np.zeros_like(value), resting.copy()
    switch[[0, -1]] = False
    changes = np.diff(policy.action, axis=0) != 0
    across = changes * (acting[1:] + acting[:-1] + mesh.wanted[1:, None])
    changes |= _leaps(terms, mesh, policy.control) & (policy.action[1:] == CONTINUE)
    changes[[0, -1]] = False
    changes[mesh.thin] = False
    for side in (slice(1, None), slice(None, -1)):
        weight[side] += across * changes
        switch[side] |= changes
    for number, push in enumerate(terms.pushes, PUSH):
        if push.impulse and terms.prescribed is None:
            pushed = policy.action == number
            targets = nearest(x, policy.target[pushed]), np.nonzero(pushed)[1]
            np.add.at(weight, targets, visits[pushed])
            switch[targets] = True
    bend = np.pad(np.diff(np.diff(value, axis=0) / above[:-1], axis=0), ((1, 1), (0, 0)))
    excess = weight * abs(bend) * np.minimum(below, above) / (4 * allowed)
    span = np.maximum(x, mesh.on[1]) - np.minimum(x, mesh.on[0])
    matters = switch & (mesh.wanted[:, None] | (visits > 1e-3))
    sharp = np.where(matters, _BOUNDARY * span[:, None] / np.minimum(below, above), 1.0)
    return np.minimum(np.minimum(sharp, 1), excess.clip(1) ** -0.7).min(axis=1)
