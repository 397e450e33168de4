"""Policy iteration on a mesh and a claim lattice, both refined until the value settles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._multiline_dividends import _search as search
from hjbrisk.models._multiline_dividends._bands import Banded, evaluate
from hjbrisk.models._multiline_dividends._equation import Equation, NeededSlope
from hjbrisk.models._multiline_dividends._panels import DEGREE, Panels
from hjbrisk.numerics._refine import policy_iteration

__all__: list[str] = []

MOST_NODES = 4000
_FEWEST_CELLS = 60
"""Divisible by 2, ..., 6, so that equal priorities can add up to the surplus on the lattice."""
_MOST_CELLS = _FEWEST_CELLS * 2**8
_TOTAL_CELLS = 16
"""How much finer than the solver's lattice the law of an event's total is tabulated."""
_MOST_ROUNDS = 60
_LEAST_ERROR = 1e-7
_ROUGH = 0.03
"""A rise in the value below which the first rounds end: the next would gain about its square."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A policy at the nodes of the halved mesh, and how finely to evaluate and improve it."""

    equation: Equation
    tol: float
    mesh: Panels
    policy: Floats
    unsettled: NDArray[np.bool_]
    """The nodes at which a finer search may still find something."""
    cells: int = _FEWEST_CELLS
    search_cells: int = _FEWEST_CELLS

    @cached_property
    def typical_claim(self) -> float:
        """E[Z²] / E[Z] for claims capped at the mesh's end: the size that carries the variance."""
        end, rates = self.mesh.edges[-1], self.equation.line_rates
        first, second = np.array([line.sizes.integrals(end) for line in self.equation.lines]).T
        return float(2 * rates @ (end * first - second) / (rates @ first))

    @property
    def precision(self) -> float:
        """How closely to place contracts: near a smooth optimum the loss is of second order."""
        return min(0.3 * math.sqrt(self.tol), 0.03)

    def with_cells(self, cells: int, search_cells: int) -> "Plan":
        if cells != self.cells:
            self = replace(
                self, equation=self.equation.merged(min(_TOTAL_CELLS * cells, _MOST_CELLS))
            )
        return replace(self, cells=cells, search_cells=search_cells)

    def with_edges(self, edges: Floats) -> "Plan":
        """Panels dropped from the end, or added there without cover."""
        count = 2 * DEGREE * (len(edges) - 1) + 1
        policy = np.concatenate([self.policy, self.equation.no_cover(count)])[:count]
        unsettled = np.append(self.unsettled, np.ones(count, dtype=bool))[:count]
        return replace(self, mesh=Panels(edges), policy=policy, unsettled=unsettled)

    def halved(self) -> "Plan":
        """Every panel cut in two. Each new node takes the contracts of the node before it."""
        before = np.arange(2 * len(self.policy) - 1) // 2
        policy, unsettled = self.policy[before], self.unsettled[before]
        return replace(self, mesh=self.mesh.halved, policy=policy, unsettled=unsettled)


@dataclass(frozen=True, eq=False)
class Answer:
    """A plan with its value, on the halved mesh and on the mesh itself."""

    plan: Plan
    found: Banded
    coarse: Banded

    @cached_property
    def mesh_error(self) -> float:
        return self.distance(self.coarse) + max(self.found.dips.values())

    @cached_property
    def complete(self) -> bool:
        """Whether the mesh holds all the bands."""
        return bool(self.covers(self.plan.mesh.edges[-1]))

    def distance(self, other: Banded) -> float:
        x = self.found.nodes
        return float(abs((other.value(x) - self.found.value(x)) / self.scale(x)).max())

    def scale(self, x: Floats) -> Floats:
        """What errors are relative to. Atoms make V rough near 0, where it is also smallest."""
        return self.found.value(
            np.maximum(x, self.found.bands[-1][0] * self.plan.equation.has_atoms)
        )

    def sensitivity(self, x: Floats) -> Floats:
        """Roughly, the relative error in the value from a unit error in its rise near x."""
        reach = x + self.plan.typical_claim
        slope = np.interp(x, self.found.nodes, self.found.slope)
        return (1 + self.found.value(x) / (slope * reach)) / self.scale(x)

    def covers(self, end: Floats) -> NDArray[np.bool_]:
        """Whether there is provably no band beyond `end`."""
        inside = self.found.bands[-1][0] < 0.95 * end
        return inside & (self.found.value(end) >= self.plan.equation.ceiling(end))

    def choice(self, plan: Plan, rows: slice | NDArray[np.bool_] = slice(None)) -> search.Choice:
        """Some of a plan's contracts, ready to be improved for this value."""
        x = plan.mesh.halved.nodes[rows]
        objective = NeededSlope(plan.equation, x, self.found.value, plan.search_cells)
        return search.Choice.of(objective, plan.policy[rows])


def attempts(equation: Equation, tol: float) -> Iterator[tuple[Answer, float]]:
    """Ever finer answers. The error adds up what the mesh, the lattice and the policy change."""
    answer = _settled(_first_plan(replace(equation, tol=tol), tol))
    if answer.plan.equation.covered:
        answer = _explored(answer)
        if (refined := _refined(answer)) is not answer:
            answer = _explored(refined)
    sharpness, growth = answer.plan.precision / 4, 2
    while answer.plan.cells < _MOST_CELLS:
        rough = _refined(answer)
        cells = 2 * rough.plan.cells
        finer = _evaluated(
            rough.plan.with_cells(cells, min(growth * rough.plan.search_cells, cells))
        )
        growth = 4
        answer = _sharpened(finer, sharpness)
        sharpness = max(sharpness / 4, tol / 8)  # at a corner the loss is of first order
        error = answer.mesh_error + finer.distance(rough.found) / 2 + answer.distance(finer.found)
        if answer.complete:
            yield answer, max(error, _LEAST_ERROR)
        if rough.mesh_error > tol:
            reached = f"the error is about {error:.1e} with {len(answer.found.nodes):,} nodes"
            raise ConvergenceError(f"{reached}, but tol = {tol:g}")


def last_useful_surplus(equation: Equation) -> float:
    """A surplus above which everything is paid out, with or without reinsurance."""
    found = _covering(_first_plan(equation, 1e-2)).found
    return float(found.nodes[(found.value(found.nodes) >= equation.ceiling(found.nodes)).argmax()])


def _evaluated(plan: Plan) -> Answer:
    return Answer(plan, *evaluate(plan.equation, plan.mesh, plan.policy, plan.cells, plan.tol / 10))


def _first_plan(equation: Equation, tol: float) -> Plan:
    """No cover, on panels that double in width from the finest scale to past the mean claims."""
    equation, model = equation.merged(_TOTAL_CELLS * _FEWEST_CELLS), equation.model
    end = 2 * max(line.sizes.mean for line in equation.lines)
    # Heavy discounting makes the solution for waiting grow on a scale of premium / discount.
    first = min(equation.finest_scale, (1 + model.loading) * equation.expected / model.discount)
    end = min(end, 8 * first) if first < equation.finest_scale else end
    edges = np.append(0.0, np.geomspace(first, end, 1 + math.ceil(math.log2(end / first))))
    empty = Plan(equation, tol, Panels(edges), equation.no_cover(0), np.ones(0, dtype=bool))
    return empty.with_edges(_longer(equation, edges, end))


def _longer(equation: Equation, edges: Floats, value: float) -> Floats:
    """Up to three more panels, given a lower bound on the value at the last edge."""
    ends = edges[-1] * 1.6 ** np.arange(1, 4)
    short = np.count_nonzero(value + ends - edges[-1] < equation.ceiling(ends))
    return np.append(edges, ends[: short + 1])


def _covering(plan: Plan) -> Answer:
    """Evaluate, with as many more panels and cells as it takes to hold all the bands."""
    while True:
        answer, edges = _evaluated(plan), plan.mesh.edges
        if not answer.found.value(0.0) > 0:
            # A contract that leaves almost no premium makes the slope swing within a panel.
            if 2 * len(plan.policy) > MOST_NODES:
                raise ConvergenceError("the value rises too steeply near 0 for the mesh to follow")
            plan = plan.halved()
            continue
        cells = _least_cells(answer)
        if answer.complete and cells <= plan.cells:
            return answer
        if edges[-1] > 1e12 * max(line.sizes.mean for line in plan.equation.lines):
            raise ConvergenceError("there is no last barrier in sight")
        plan = plan.with_cells(max(cells, plan.cells), max(cells // 4, plan.search_cells))
        if not answer.complete:
            plan = plan.with_edges(_longer(plan.equation, edges, answer.found.value(edges[-1])))


def _least_cells(answer: Answer) -> int:
    """The lattice must resolve the claims, and the rise of V if one claim can reach it."""
    found, equation, barrier = answer.found, answer.plan.equation, answer.found.bands[-1][0]
    length = answer.plan.typical_claim
    large = [line.sizes.survival(np.array(barrier / 2)) for line in equation.lines]
    if equation.line_rates @ large > equation.model.discount / 100:
        halfway = found.value(found.nodes[1:]) >= found.value([0, barrier]).mean()
        length = min(length, found.nodes[1 + halfway.argmax()])
    doublings = math.log2(min(max(1.6 * barrier / length / _FEWEST_CELLS, 1), 16))
    return _FEWEST_CELLS * 2 ** math.ceil(doublings)


def _settled(plan: Plan) -> Answer:
    """Policy iteration, until the mesh limits the accuracy more than the policy does."""

    def progress(new: Answer, old: Answer) -> float:
        # An exact step would only raise the value, so a fall shows what the mesh cannot resolve.
        x = new.found.nodes
        rise = (new.found.value(x) - old.found.value(x)) / new.scale(x)
        return rise.max() + min(rise.min(), 0) - min(new.mesh_error, 1e-2)

    rounds = _MOST_ROUNDS if plan.equation.covered else 0
    enough = max(_ROUGH, math.sqrt(plan.tol))
    return policy_iteration(
        _covering, _improved, plan, distance=progress, tol=enough, rounds=rounds
    )[0]


def _improved(answer: Answer, _: Plan) -> Plan:
    # Reinsurance can lower the barrier tenfold. Drop the panels and cells that this frees.
    edges, cells = answer.plan.mesh.edges, _least_cells(answer)
    plan = answer.plan.with_edges(edges[: max(answer.covers(edges).argmax() + 2, 3)])
    plan = plan.with_cells(cells, max(cells // 4, _FEWEST_CELLS))
    choice = search.polished(search.scanned(answer.choice(plan)), 0.1, 0.05)
    return replace(plan, policy=search.spread(choice).policy)


def _explored(answer: Answer) -> Answer:
    """Look for other kinds of contract at every third node, and pass on what is found."""
    plan, policy, sample = answer.plan, answer.plan.policy.copy(), slice(None, None, 3)
    found, held = answer.found, answer.choice(plan, sample)
    guide = NeededSlope(plan.equation, found.nodes[sample], found.value, _FEWEST_CELLS)
    policy[sample] = search.scanned(search.explored(held, guide, 0.05)).policy
    choice = search.spread(answer.choice(replace(plan, policy=policy)))
    choice = search.polished(choice, 0.03, plan.precision)
    return _covering(replace(plan, policy=choice.policy))


def _sharpened(answer: Answer, precision: float) -> Answer:
    """Search again, more finely, at the nodes where that mattered the last time."""
    plan, x = answer.plan, answer.found.nodes
    # An atom of the total is blurred less in each new table, so the best limits keep moving.
    rows = plan.unsettled | (plan.equation.has_atoms and plan.equation.separate is not None)
    if not (plan.equation.covered and rows.any()):
        return answer
    held, policy, shares = answer.choice(plan, rows), plan.policy.copy(), np.zeros(len(x))
    choice = search.spread(search.polished(search.on_peaks(held), 2 * plan.precision, precision))
    policy[rows] = choice.policy
    shares[rows] = (held.needed - choice.needed) * (np.gradient(x) * answer.sensitivity(x))[rows]
    better = _evaluated(replace(plan, policy=policy))
    # Apportion the change among the nodes, and let go of those that add up to little.
    order, unsettled = np.argsort(shares), np.empty(len(x))
    change = better.distance(answer.found)
    unsettled[order] = np.cumsum(shares[order]) * change > shares.sum() * plan.tol / 8
    near = np.convolve(unsettled, [1, 1, 1], "same") > 0
    return replace(better, plan=replace(better.plan, unsettled=near))


def _refined(answer: Answer) -> Answer:
    """Split panels until the mesh's error is within half the tolerance, or its size limit."""
    tol = answer.plan.tol
    if not answer.complete:
        answer = _covering(answer.plan)
    for _ in range(_MOST_ROUNDS):
        local, doubt = _local_errors(answer)
        if max(answer.mesh_error, local.max(), doubt.max()) <= tol / 2:
            break
        threshold = local.max() / 10 if answer.mesh_error > tol / 2 else tol / 2
        pieces = 1 + ((local > threshold) | (doubt > tol / 2))
        pieces[local > max(3 * threshold, 10 * tol)] = 4
        # Where waiting resumes the slope jumps, and the error only falls in step with the width.
        resumed = [end for _, end in answer.found.bands[:-1]]
        corners = answer.plan.mesh.edges[1:].searchsorted(resumed)
        pieces[corners] = np.where(pieces[corners] > 1, 4, 1)
        if 2 * DEGREE * pieces.sum() > MOST_NODES:
            break
        answer = _covering(_carried(answer, answer.plan.mesh.split(pieces)))
    return answer


def _local_errors(answer: Answer) -> tuple[Floats, Floats]:
    """Each panel's share of the error, and what a band hidden in it might be worth."""
    found, mesh = answer.found, answer.plan.mesh
    weight = mesh.widths * answer.sensitivity(mesh.edges[:-1] + mesh.widths / 2)
    local = mesh.roughness(found.slope) * weight / 4
    if answer.plan.equation.has_atoms:
        local = np.maximum(local, _aliased(answer) * weight)
    for node, dip in found.dips.items():
        beside = slice(max(node - 1, 0) // (2 * DEGREE), node // (2 * DEGREE) + 1)
        local[beside] = np.maximum(local[beside], dip)
    # Nearly free cover begins within the first cell, where the slope can swing unseen.
    bare = (answer.plan.policy[:2] == answer.plan.equation.no_cover(2)).reshape(2, -1).all(axis=1)
    if bare[0] and not bare[1]:
        local[0] = max(local[0], found.slope[0] * weight[0] / (20 * DEGREE))
    room = np.minimum.reduceat(found.needed[:-1], 2 * mesh.members[:, 0])
    room = np.minimum(room, found.needed[2 * mesh.members[:, -1]]) - 1
    doubt = (2 * mesh.roughness(found.needed) - room) * weight
    return local, np.where(found.slope[DEGREE :: 2 * DEGREE] == 1, doubt, 0.0)


def _aliased(answer: Answer) -> Floats:
    """Each panel's mean error in the slope, from sampling the chance of ruin only at the nodes.

    Nodes that keep step with evenly spaced atoms see a smooth slope, however rough it is.
    """
    equation, mesh, fine = answer.plan.equation, answer.plan.mesh, answer.plan.mesh.halved
    middles = answer.plan.policy[DEGREE :: 2 * DEGREE]
    bare = (middles == equation.no_cover(1)).all(axis=-1)
    missed = np.zeros(len(mesh.widths))
    for line, rate, uncovered in zip(equation.lines, equation.line_rates, bare.T, strict=True):
        sampled = fine.integral(0.0, line.sizes.survival(fine.nodes))(mesh.edges)
        missed += rate * uncovered * abs(np.diff(sampled - line.sizes.limited_mean(mesh.edges)))
    premium = (1 + equation.model.loading) * equation.expected
    return answer.found.value(0.0) * missed / (premium * mesh.widths)


def _carried(answer: Answer, mesh: Panels) -> Plan:
    """Carry the policy over to a finer mesh, and choose contracts at the new nodes."""
    old, old_x, x = answer.plan, answer.found.nodes, mesh.halved.nodes
    beside = np.searchsorted(old_x, x).clip(1, len(old_x) - 1)[:, None] + np.array([-1, 0])
    gaps = abs(old_x[beside] - x[:, None])
    nearest, new = beside[:, 0] + gaps.argmin(axis=1), gaps.min(axis=1) > 1e-13 * x
    policy = old.policy[nearest]
    plan = replace(old, mesh=mesh, policy=policy, unsettled=old.unsettled[nearest])
    if not (plan.equation.covered and new.any()):
        return plan
    choice = search.borrowed(answer.choice(plan, new), old_x[beside[new]], old.policy[beside[new]])
    policy[new] = search.polished(search.on_peaks(choice), 0.03, plan.precision).policy
    # Old nodes that lag behind their new neighbours would look like a rough slope.
    near = np.convolve(new, np.ones(5), "same") > 0
    policy[near] = search.spread(answer.choice(plan, near)).policy
    return plan
