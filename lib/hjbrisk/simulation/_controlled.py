"""Simulate any control problem under any strategy: survey it, tabulate it, walk, and settle up."""

import math
import warnings
from concurrent.futures import Executor
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.problem._statement import Rule, Terms
from hjbrisk.simulation._estimate import Estimate, draw, generator, mean_of
from hjbrisk.simulation._loop import Paths
from hjbrisk.simulation._path import SamplePath
from hjbrisk.simulation._survey import FAULT, GO, LOWER, STOP, UPPER, Survey
from hjbrisk.simulation._table import tabulate
from hjbrisk.simulation._walk import CUT_THE_DOMAIN, Walk

__all__: list[str] = []

_USUAL_PATHS = 10_000
_PLOTTED_STEPS = 1_000


def estimate(
    terms: Terms,
    rule: Rule,
    x: float,
    *,
    t: float = 0.0,
    regime: int = 0,
    paths: int = _USUAL_PATHS,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """The objective under `rule`. Only the jumps' sizes and `to` must pickle for an executor."""
    # More paths mean a smaller sampling error, which the bias must stay below.
    fineness = min(1, _USUAL_PATHS / _checks.path_count(paths)) ** 0.25
    survey, walk = _prepare(terms, rule, x, t, regime, math.inf, fineness)
    _check_that_paths_end(walk)
    outcomes = draw(walk, paths, seed, executor, batch=_USUAL_PATHS)
    _warn_of_missed_returns(walk, outcomes)
    return mean_of(_settle(survey, walk, outcomes))


def sample_path(
    terms: Terms,
    rule: Rule,
    x: float,
    *,
    t: float = 0.0,
    regime: int = 0,
    horizon: float | None = None,
    seed: int | None = None,
) -> SamplePath:
    """One path for `horizon` units of time, or until it ends.

    By default that is the problem's own horizon, or else three times the inverse of the discount.
    """
    span = math.inf if horizon is None else _checks.number("horizon", horizon, above=0)
    survey, walk = _prepare(terms, rule, x, t, regime, span, 1.0)
    (table, until), rows = walk.periods[-1], list[tuple[float, ...]]()
    if until == math.inf:
        if (discount := np.max(table.columns["discount"])) <= 0:
            raise invalid("horizon", None, "be given, since the problem has no discount or horizon")
        until = t + 3 / discount
        walk = replace(walk, periods=[(table, until)])

    def record(paths: Paths) -> None:
        row = (paths.t[0], paths.x[0], paths.regime[0], paths.raised[0], paths.lowered[0])
        rows.extend([row] if rows[-1:] != [row] else [])

    walk = replace(walk, longest=(until - t) / _PLOTTED_STEPS, record=record)
    _settle(survey, walk, walk(generator(seed), 1))
    time, state, regimes, raised, lowered = np.array(rows).T
    state, control = _on_ends(terms, state), np.zeros((len(terms.controls), len(time)))
    for now in terms.regimes:
        if rule.control and (then := regimes == now).any():
            inside = np.clip(state[then], *walk.domain)
            control[:, then] = rule.control.unchecked(inside, (), time[then], now)
    ways = [push.direction for push in terms.pushes]
    ways += [way for way, end in zip((1, -1), terms.ends, strict=True) if end.kind == "reflect"]
    return SamplePath(
        time=time,
        surplus=state,
        retention=control[0] if len(control) == 1 else control,
        injections=raised if 1 in ways else None,
        dividends=lowered if -1 in ways else None,
        environment=regimes if len(terms.regimes) > 1 else None,
    )


def _prepare(
    terms: Terms, rule: Rule, x: float, t: float, regime: int, span: float, fineness: float
) -> tuple[Survey, Walk]:
    lower, upper = terms.ends
    x = _checks.number(
        "x",
        x,
        at_least=lower.position if lower.kind == "never" else -math.inf,
        at_most=upper.position if upper.kind == "never" else math.inf,
    )
    t = _checks.number("t", t, at_least=0, at_most=terms.horizon)
    regime = _checks.integer("regime", regime, at_least=0, at_most=len(terms.regimes) - 1)
    survey = Survey(terms, rule, min(max(x, lower.position), upper.position))
    last = min(t + span, terms.horizon)
    with np.errstate(all="ignore"):
        scale = survey.scale(t, regime)
        nodes = survey.first_nodes(scale)
        cuts = survey.times(nodes, t, last) if terms.horizon < math.inf else np.array([t, last])
        periods = [(a if len(cuts) == 2 else (a + b) / 2, b) for a, b in pairwise(cuts)]
        # A strategy may act at the first or the last instant.
        if len(cuts) > 2 and (rule.stop or rule.push_to):
            periods = [(t, t), *periods, (last, last)]
        tables = [(tabulate(survey, nodes, when, scale, fineness), end) for when, end in periods]
    domain = lower.position, upper.position
    return survey, Walk(tables, terms.jumps, terms.switching, domain, (x, t, regime))


def _check_that_paths_end(walk: Walk) -> None:
    table, until = walk.periods[-1]
    prices = [table.read(p, np.flatnonzero(table.kind == GO)) for p in ("low_price", "high_price")]
    if (
        until == math.inf
        and (table.kind == GO).any()
        and np.max(table.columns["discount"]) <= 0
        and np.min(table.columns["importance"]) == 1
        and not (walk.jumps or (table.kind == STOP).any() or any(np.isnan(p).any() for p in prices))
    ):
        raise invalid("discount", 0.0, "be positive, since these paths never end")


def _warn_of_missed_returns(walk: Walk, outcomes: Floats) -> None:
    """Roulette has no bias, but a sample has no path from beyond the last few that it followed."""
    table, (x, _, regimes, weight, *_) = walk.periods[-1][0], outcomes.T
    for side in (x < walk.start[0], x > walk.start[0]):
        if (dropped := side & (weight == 0)).any():
            cells = table.locate(x[dropped], regimes[dropped].astype(np.intp))
            share = dropped.mean()
            missed = share * np.sort(table.read("comeback", cells), axis=None)[:5].max()
            if missed > math.sqrt((share * (1 - share) + 1 / len(x)) / len(x)) / 2:
                warnings.warn(
                    f"about {missed:.2%} of the paths would come back by one large jump from "
                    "further than a simulation can follow them, so the estimate may be off by "
                    f"more than its standard error. Give a horizon, or {CUT_THE_DOMAIN}",
                    stacklevel=4,
                )


def _settle(survey: Survey, walk: Walk, outcomes: Floats) -> Floats:
    """Add what each path gets at its end, from the user's own functions."""
    terms, (x, t, regimes, weight, total, kinds) = survey.terms, outcomes.T
    x, kinds = _on_ends(terms, x), np.where(weight > 0, kinds, -1)
    for path in np.flatnonzero(kinds == FAULT)[:1]:
        table = next(table for table, until in walk.periods if until >= t[path])
        edge = np.searchsorted(table.edges, x[path])
        for state in [x[path], *table.edges[max(edge - 2, 0) : edge + 2]]:
            with np.errstate(all="ignore"):
                survey.at(np.array([state]), table.time, int(regimes[path]), strict=True)
        raise ValueError(f"a coefficient or a control is too large, near x = {x[path]:.6g}")
    amounts = {STOP: terms.stop, GO: terms.terminal}
    for kind, end in zip((LOWER, UPPER), terms.ends, strict=True):
        amounts[kind] = end.amount
        if end.kind != "absorb" and (kinds == kind).any():
            remedy = "hr.Absorb(amount)" + " or hr.Reflect(price)" * math.isfinite(end.position)
            raise invalid(end.name, None, f"be {remedy}, since a path reaches {end.position:g}")
    for kind, amount in amounts.items():
        for regime in terms.regimes:
            if amount and (who := (kinds == kind) & (regimes == regime)).any():
                total[who] += weight[who] * amount(x[who], (), t[who], regime)
    return total


def _on_ends(terms: Terms, x: Floats) -> Floats:
    """A path that creeps to an end is left a rounding error beyond it. Put it back."""
    for end in terms.ends:
        if math.isfinite(end.position):
            x = np.where(
                abs(x - end.position) <= 4 * abs(np.spacing(end.position)), end.position, x
            )
    return x
