"""The pieces from which a reader builds a problem, and a strategy for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hjbrisk.basics._checks import choice, number
from hjbrisk.basics._equality import ComparedByValue

__all__ = ["Absorb", "Jumps", "Push", "Reflect", "Strategy"]

Amount = float | Callable[..., Any]


def _check_amounts(**amounts: Amount) -> None:
    for name, amount in amounts.items():
        if not callable(amount):
            number(name, amount)


@dataclass(frozen=True)
class Absorb:
    """An end beyond which the problem is over. At an infinite end, the limit of the value.

    A state on the end itself goes on if it has no noise there, and drifts inwards or waits for
    a jump.

    Parameters
    ----------
    amount : number or function of ``x``, ``t``, ``regime``
        What is added to the objective then. ``x`` is where the state lands.
    """

    amount: Amount = 0.0

    def __post_init__(self) -> None:
        _check_amounts(amount=self.amount)


@dataclass(frozen=True)
class Reflect:
    """An end at which the state is pushed back, by as little as keeps it in the domain.

    Parameters
    ----------
    per_unit : number or function of ``x``, ``t``, ``regime``
        What each unit of that push adds to the objective. ``x`` is the end.
    """

    per_unit: Amount = 0.0

    def __post_init__(self) -> None:
        _check_amounts(per_unit=self.per_unit)


@dataclass(frozen=True)
class Push:
    """The right to move the state at will, by any distance within the domain.

    Parameters
    ----------
    direction : "down" or "up"
    per_unit : number or function of ``x``, ``t``, ``regime``
        What each unit adds to the objective. A function is integrated along the way.
    fixed : number or function of ``x``, ``t``, ``regime``
        What each push adds, whatever its size; ``x`` is where it starts. It must count against
        the goal, so it is negative under ``"max"``. With it, a push is an impulse.
    """

    direction: str
    per_unit: Amount
    fixed: Amount = 0.0

    def __post_init__(self) -> None:
        choice("direction", self.direction, ["down", "up"])
        _check_amounts(per_unit=self.per_unit, fixed=self.fixed)


@dataclass(frozen=True, eq=False)
class Jumps(ComparedByValue):
    """Jumps of the state at the times of a Poisson process.

    Parameters
    ----------
    rate : number or function of ``x``, ``u``, ``t``, ``regime``
        The expected number of jumps in a unit of time.
    sizes : law, array or number
        The law of a jump's size ``z``, or a sample from it. Sizes may be negative.
    to : function of ``x``, ``u``, ``z``, ``t``, ``regime``, optional
        Where the state lands. By default ``x - z``, as after a claim.
    """

    rate: Amount
    sizes: Any
    to: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if not callable(self.rate):
            number("rate", self.rate, at_least=0)


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """A rule of one's own, for a problem that can stop or push. Otherwise ``control`` will do.

    Each part is a constant, or a function of ``x``, ``t`` and ``regime``.

    Parameters
    ----------
    control
        The control, or one for each of several.
    stop
        Whether to stop.
    push_to
        Where to move the state; ``x`` leaves it alone. ``lambda x: min(x, 8)`` is a barrier at 8,
        and ``lambda x: 5 if x >= 12 else x`` an impulse from 12 to 5.
    """

    control: Any = None
    stop: Any = None
    push_to: Any = None
