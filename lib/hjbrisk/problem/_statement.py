"""A control problem's arguments, and the checked terms that solvers and simulators read."""

import itertools
import math
import numbers
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hjbrisk.basics._checks import Floats, choice, generator, invalid, number, store
from hjbrisk.basics._equality import ComparedByValue
from hjbrisk.basics._summary import Summarised
from hjbrisk.problem._coefficient import Coefficient, Steered
from hjbrisk.problem._controls import Controls, control_set
from hjbrisk.problem._parts import Absorb, Amount, Jumps, Push, Reflect, Strategy
from hjbrisk.problem._sizes import Sizes

__all__: list[str] = []


class End(NamedTuple):
    """`kind` is "absorb", "reflect" or "never". `amount` is the lump sum or the price per unit."""

    name: str
    position: float
    kind: str
    amount: Coefficient


class JumpTerms(NamedTuple):
    rate: Coefficient
    sizes: Sizes
    to: Coefficient


class PushTerms(NamedTuple):
    """`direction` is −1 for down and 1 for up."""

    direction: int
    per_unit: Coefficient
    fixed: Coefficient

    @property
    def impulse(self) -> bool:
        return callable(self.fixed.given) or self.fixed.given != 0


class Rule(NamedTuple):
    """A checked `Strategy`. `control` answers with a row for each control."""

    control: Coefficient | None
    stop: Coefficient | None
    push_to: Coefficient | None


@dataclass(frozen=True, eq=False)
class Terms:
    """The statement in one form. Amounts keep the user's sign; times `sign`, more is better.

    `switching[i, j]` is the rate from regime i to regime j, with zeros on the diagonal.
    """

    sign: int
    ends: tuple[End, End]
    horizon: float
    controls: Controls
    switching: Floats
    drift: Coefficient
    volatility: Coefficient
    running: Coefficient
    discount: Coefficient
    terminal: Coefficient
    stop: Coefficient | None
    best_control: Coefficient | None
    jumps: tuple[JumpTerms, ...]
    pushes: tuple[PushTerms, ...]
    prescribed: Rule | None = None

    @property
    def regimes(self) -> range:
        return range(len(self.switching))

    @cached_property
    def coefficients(self) -> list[Coefficient]:
        """Every term of the equation, and of any prescribed strategy."""
        own = [self.drift, self.volatility, self.running, self.discount, self.terminal, self.stop]
        groups: list[Any] = [own, *self.ends, *self.jumps, *self.pushes, self.prescribed or ()]
        every = itertools.chain(*groups)
        return [term for term in every if isinstance(term, Coefficient)]

    def rule(self, strategy: Any) -> Rule:
        """Check a `Strategy`, or a control that stands for one that never stops or pushes."""
        if not isinstance(strategy, Strategy):
            strategy = Strategy(control=strategy)
        allowed = {"control": len(self.controls), "stop": self.stop, "push_to": self.pushes}
        parts = {}
        for name, possible in allowed.items():
            given = getattr(strategy, name)
            if given is not None and not possible:
                raise invalid(f"the strategy's {name}", given, "be left out in this problem")
            if given is not None or (name == "control" and possible):
                rows = len(self.controls) if name == "control" and len(self.controls) > 1 else None
                state = ["x", "t", "regime"]
                parts[name] = Coefficient(f"the strategy's {name}", given, state, rows=rows)
        return Rule(*map(parts.get, allowed))

    def under(self, rule: Rule) -> "Terms":
        """The problem that is left once a strategy has made every choice."""

        def steered(term: Coefficient) -> Coefficient:
            bounds = self.controls.low, self.controls.high
            return (
                Steered(term, rule.control, bounds) if rule.control and "u" in term.uses else term
            )

        return replace(
            self,
            drift=steered(self.drift),
            volatility=steered(self.volatility),
            running=steered(self.running),
            discount=steered(self.discount),
            jumps=tuple(JumpTerms(steered(rate), z, steered(to)) for rate, z, to in self.jumps),
            controls=control_set(None),
            best_control=None,
            prescribed=rule._replace(control=None),
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Statement(Summarised, ComparedByValue):
    """The arguments of `ControlProblem`, which describes them."""

    goal: str
    domain: tuple[float, float]
    drift: Amount = 0.0
    volatility: Amount = 0.0
    running: Amount = 0.0
    discount: Amount = 0.0
    controls: Any = None
    best_control: Any = None
    jumps: Jumps | list[Jumps] | tuple[Jumps, ...] | None = None
    generator: Any = None
    horizon: float = math.inf
    terminal: Amount = 0.0
    stop: Amount | None = None
    pushes: Push | list[Push] | tuple[Push, ...] | None = None
    lower: Absorb | Reflect | None = None
    upper: Absorb | Reflect | None = None
    _terms: Terms = field(init=False)

    def __post_init__(self) -> None:
        store(
            self,
            goal=choice("goal", self.goal, ["max", "min"]),
            domain=interval("domain", self.domain),
            jumps=_several("jumps", self.jumps, Jumps),
            pushes=_several("pushes", self.pushes, Push),
        )
        if self.generator is not None:
            size = len(np.atleast_1d(np.asarray(self.generator, dtype=object)))
            store(self, generator=generator(self.generator, max(size, 1)))
        if self.horizon != math.inf:
            store(self, horizon=number("horizon", self.horizon, above=0))
        elif callable(self.terminal) or self.terminal != 0:
            raise invalid("horizon", math.inf, "be finite if there is a terminal amount")
        if self.best_control is not None and self.controls is None:
            raise invalid("controls", None, "give the bounds within which best_control lies")
        store(self, _terms=_terms(self))

    def _summary(self) -> dict[str, Any]:
        unset = (None, (), 0.0, math.inf)
        rows = super()._summary().items()
        return {k: v for k, v in rows if not any(type(v) is type(u) and v == u for u in unset)}


def interval(name: str, given: Any) -> tuple[float, float]:
    """A pair (low, high) with low < high, whose ends may be infinite."""
    ends = np.asarray(given, dtype=object)
    if ends.shape != (2,) or not all(isinstance(end, numbers.Real) for end in ends):
        raise invalid(name, given, "be a pair (low, high)")
    if not ends[0] < ends[1]:
        raise invalid(name, given, "have its low end below its high end")
    return float(ends[0]), float(ends[1])


def _several(name: str, given: Any, kind: type) -> tuple[Any, ...]:
    items = () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(item, kind) for item in items):
        raise invalid(name, given, f"be an hr.{kind.__name__}, or a list of them")
    return items


def _after_claim(x: Floats, z: Floats) -> Floats:
    return x - z


def _terms(problem: Any) -> Terms:
    controls = control_set(problem.controls)
    state = ["x", *["t"] * (problem.horizon < math.inf), *["regime"] * bool(problem.generator)]
    motion = [*state, *["u"] * bool(len(controls))]

    def end(name: str, position: float) -> End:
        given = getattr(problem, name)
        if isinstance(given, Absorb):
            return End(name, position, "absorb", Coefficient(name, given.amount, state))
        if isinstance(given, Reflect) and math.isfinite(position):
            return End(name, position, "reflect", Coefficient(name, given.per_unit, state))
        if given is not None:
            raise invalid(name, given, "be hr.Absorb(amount), or at a finite end hr.Reflect(price)")
        return End(name, position, "never", Coefficient(name, 0.0, state))

    def optional(name: str, offered: list[str], **limits: Any) -> Coefficient | None:
        given = getattr(problem, name)
        return None if given is None else Coefficient(name, given, offered, **limits)

    return Terms(
        sign=1 if problem.goal == "max" else -1,
        ends=(end("lower", problem.domain[0]), end("upper", problem.domain[1])),
        horizon=problem.horizon,
        controls=controls,
        switching=np.maximum(problem.generator or [[0.0]], 0.0),
        drift=Coefficient("drift", problem.drift, motion),
        volatility=Coefficient("volatility", problem.volatility, motion),
        running=Coefficient("running", problem.running, motion),
        discount=Coefficient("discount", problem.discount, motion),
        terminal=Coefficient("terminal", problem.terminal, state),
        stop=optional("stop", state),
        best_control=optional(
            "best_control",
            [*state, "value", "slope", "curvature"],
            rows=len(controls) if len(controls) > 1 else None,
        ),
        jumps=tuple(
            JumpTerms(
                Coefficient("the jumps' rate", jumps.rate, motion, low=0),
                Sizes("the jumps' sizes", jumps.sizes),
                Coefficient("the jumps' to", jumps.to or _after_claim, [*motion, "z"]),
            )
            for jumps in problem.jumps
        ),
        pushes=tuple(
            PushTerms(
                1 if push.direction == "up" else -1,
                Coefficient("per_unit", push.per_unit, state),
                Coefficient("fixed", push.fixed, state),
            )
            for push in problem.pushes
        ),
    )
