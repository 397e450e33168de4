"""Repeat the two steps until the value settles, for each layer of time on one mesh."""

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.problem._statement import Terms
from hjbrisk.solver._choices import Choices, Rows
from hjbrisk.solver._mesh import CONTINUE, Mesh, Policy, Table, carried, first_policy
from hjbrisk.solver._steps import Step

__all__: list[str] = []

_MOST_ROUNDS = 100


def settle(step: Step, policy: Policy, scan: bool) -> tuple[Floats, Policy, float]:
    """Policy iteration: the best value and policy, and any move of the value still going on.

    The first round scans all controls if asked to, and a later one if the value moved much.
    """
    choices, wanted = step.choices, step.choices.mesh.wanted
    if choices.terms.prescribed is not None:
        policy = choices.prescribed(policy)
        return step.evaluate(policy), policy, 0.0
    # What one step in time leaves undone, the next makes up.
    tol, change = step.tol * (0.1 if step.pace else 1e-2), np.inf
    value = step.evaluate(policy)
    for rounds in range(_MOST_ROUNDS):
        before, old = value, choices.rows(policy.control)
        better = step.improve(value, policy, scan)
        # A boundary creeps by one node at a time, which needs no search for controls.
        hurried = change > 0.01 and len(choices.terms.controls)
        for _ in range(8 if hurried else len(wanted)):
            if better is policy:
                break
            policy, value = better, step.evaluate(better)
            better = step.improve_actions(value, policy)
        # Outside `on`, a few per cent will do.
        size = abs(value[wanted]).max() + 0.03 / tol * abs(value) * ~wanted[:, None] + 1e-300
        moved = (value - before) / size
        change, settled = abs(moved).max(), better is policy
        scan = change > 0.01
        if settled and not policy.control.size:
            return value, policy, 0.0
        if (hurried and not settled) or _in_flux(step, old, policy):
            continue
        if change <= tol:
            return value, policy, 0.0
        # An exact search could only raise the value, so a fall shows the search's own noise.
        if -moved.min() > change / 2 and (change < 0.1 * step.tol or rounds > 20):
            break
    return value, policy, change


def _in_flux(step: Step, old: Rows, policy: Policy) -> bool:
    """Whether the last round halved a leak, or slowed the chain sharply somewhere.

    Under a control that is far too large the value hardly moves, however poor it is.
    """
    new = step.choices.rows(policy.control)
    slowed = new.rates.sum(axis=0) + new.ending < 0.6 * old.rates.sum(axis=0)
    slowed &= (policy.action == CONTINUE) & step.choices.mesh.trusted[:, None]
    return bool((new.leak < 0.5 * old.leak).any() or (slowed[2:-2].any() and not step.pace))


def steps_in_time(terms: Terms, mesh: Mesh, backwards: bool) -> list[tuple[int, float]]:
    """The number and the pace of each step."""
    paces = list(enumerate(1 / np.diff(mesh.times))) or [(0, 0.0)]
    return paces[::-1] if backwards else paces


def solve_on(terms: Terms, mesh: Mesh, tol: float, guess: Table | None) -> Table:
    """Solve on one mesh, backwards from any horizon. `guess` is a solution on another mesh."""
    policy = first_policy(terms, mesh.x) if guess is None else carried(terms, guess, -1, mesh.x)
    values = np.zeros((max(len(mesh.times), 1), *policy.action.shape))
    policies, unsettled, lagging, choices = [], 0.0, 0.0, None
    # Fine meshes inherit the hills that coarse ones found, unless a jump can fall off an end.
    cliffs = bool(terms.jumps) and any(end.kind == "absorb" for end in terms.ends)
    if mesh.times.size:
        values[-1] = Choices(terms, mesh, terms.horizon).final()
    for number, pace in steps_in_time(terms, mesh, backwards=True):
        choices = Choices.at(terms, mesh, number, choices)
        step = Step(choices, values[min(number + 1, len(values) - 1)], pace, tol, mesh.rare_jumps)
        scan = (number + 1) % 2**mesh.level == 0 if pace else mesh.level <= 1 or cliffs
        values[number], policy, change = settle(step, policy, scan)
        choices.check(policy)
        rows = choices.rows(policy.control)
        policies.append(policy._replace(centre=np.where(rows.alive > 0, rows.centre, np.nan)))
        unsettled += change
        if terms.jumps and number < mesh.promised:
            lagging = max(lagging, _lagging(step, values[number], policy))
    return Table(mesh, values, policies[::-1], unsettled + lagging)


def _lagging(step: Step, value: Floats, policy: Policy) -> float:
    """The relative error from jumps far shorter than a cell, which halving does not show."""
    mesh, going_on = step.choices.mesh, policy.action == CONTINUE
    lag, weight = step.choices.rows(policy.control).lag * going_on, mesh.wanted[:, None] + 0 * value
    if not step.pace:  # Other states count by the time that the chain spends near them.
        equations = step.equations(policy)
        time = (equations.visits(weight.ravel()) / equations.total).reshape(value.shape)
        density = time * going_on / (mesh.gaps[1:] + mesh.gaps[:-1])[:, None]
        usual = (density * weight).max() + 1e-300
        weight = np.maximum(weight, np.minimum(density / usual, 1) * mesh.trusted[:, None])
    turns = np.gradient(np.gradient(value, mesh.x, axis=0), axis=0)
    return abs(weight * lag * turns).sum(0).max() / (2 * abs(value[mesh.wanted]).max() + 1e-300)
