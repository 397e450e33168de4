"""A coefficient: a number, or a function whose parameter names say what it depends on."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.basics._functions import UserFunction

__all__: list[str] = []

_NEEDS = {"u": "controls=", "t": "a finite horizon=", "regime": "generator="}


class Coefficient:
    """Called with the whole state, it hands the user's function only what that `uses`.

    `u` always has a leading axis over the controls, and `regime` is one integer. The answer
    broadcasts against the state, but need not have its shape. `limits` go to `UserFunction`.
    """

    def __init__(self, name: str, given: Any, offered: Sequence[str], **limits: Any) -> None:
        self.name, self.given, self.limits = name, given, limits
        self.uses, self._by_position = _parameters(name, given, offered)
        self._constant = None if callable(given) else UserFunction(name, given, **limits)()
        self._adapters: dict[tuple[int, int], UserFunction] = {}

    def __call__(self, x: Any, u: Any = (), t: Any = 0.0, regime: int = 0, **more: Any) -> Floats:
        """The answer, or a `ValueError` that shows where it is out of bounds or not finite."""
        if self._constant is not None:
            return self._constant
        return self._adapter(regime, len(u))(*self._arguments(x, u, t, more))

    def unchecked(self, x: Any, u: Any = (), t: Any = 0.0, regime: int = 0, **more: Any) -> Floats:
        """The answer, which is NaN or infinite wherever the function is."""
        if self._constant is not None:
            return self._constant
        adapter = self._adapter(regime, len(u))
        if adapter.trusted_with_arrays and not (adapter.rows or self._by_position):
            # A solver asks thousands of times, and most answers need no adapting.
            control = u[0] if len(u) == 1 and not self._indexes_u else u
            state = {"x": x, "u": control, "t": t, "regime": int(regime)} | more
            with suppress(Exception), np.errstate(all="ignore"):
                answer = self.given(**(used := {name: state[name] for name in self.uses}))
                shape = np.broadcast(*(u[0] if n == "u" else used[n] for n in used)).shape
                if type(answer) is np.ndarray and (answer.dtype, answer.shape) == (float, shape):
                    return answer
        return adapter.unchecked(*self._arguments(x, u, t, more), gaps=True)

    def _arguments(self, x: Any, u: Any, t: Any, more: dict[str, Any]) -> list[Any]:
        state = {"x": [x], "u": u, "t": [t], "regime": []} | {k: [v] for k, v in more.items()}
        return [part for name in self.uses for part in state[name]]

    def _adapter(self, regime: int, controls: int) -> UserFunction:
        if (regime, controls) not in self._adapters:
            spread = {"u": ["u"] if controls == 1 else [f"u[{i}]" for i in range(controls)]}
            names = [n for name in self.uses if name != "regime" for n in spread.get(name, [name])]
            label = self.name + f" in regime {regime}" * ("regime" in self.uses)
            function = partial(self._by_name, regime, controls)
            self._adapters[regime, controls] = UserFunction(
                label, function, **self.limits, variables=names
            )
        return self._adapters[regime, controls]

    def _by_name(self, regime: int, controls: int, *flat: Any) -> Any:
        """Call the user's function, with several controls gathered into one array again."""
        rest, state = iter(flat), dict[str, Any]()
        for name in self.uses:
            if name == "u" and (controls > 1 or self._indexes_u):
                state[name] = np.array(np.broadcast_arrays(*(next(rest) for _ in range(controls))))
            else:
                state[name] = int(regime) if name == "regime" else next(rest)
        return self._call(state)

    def _call(self, state: dict[str, Any]) -> Any:
        return self.given(*state.values()) if self._by_position else self.given(**state)

    @cached_property
    def _indexes_u(self) -> bool:
        """Whether a single control is read as `u[0]`, as the first of several would be."""

        def gives_a_number(u: Any) -> bool:
            state = dict.fromkeys(self.uses, np.float64(0.5)) | {"u": u, "regime": 0}
            with suppress(Exception), np.errstate(all="ignore"):
                return np.ndim(self._call({name: state[name] for name in self.uses})) == 0
            return False

        return "u" in self.uses and not gives_a_number(np.float64(0.5)) and gives_a_number([0.5])


class Steered(Coefficient):
    """A coefficient whose `u` is always what a strategy's `control` says, within `bounds`."""

    def __init__(
        self, term: Coefficient, control: Coefficient, bounds: tuple[Floats, Floats]
    ) -> None:
        self.name, self.given, self.limits = term.name, term.given, term.limits
        self.term, self.control, self.bounds = term, control, bounds
        self.uses = sorted({*term.uses, *control.uses} - {"u"})

    def __call__(self, x: Any, u: Any = (), t: Any = 0.0, regime: int = 0, **more: Any) -> Floats:
        return self.term(x, self._control(x, t, regime), t, regime, **more)

    def unchecked(self, x: Any, u: Any = (), t: Any = 0.0, regime: int = 0, **more: Any) -> Floats:
        return self.term.unchecked(x, self._control(x, t, regime), t, regime, **more)

    def _control(self, x: Any, t: Any, regime: int) -> Floats:
        u = controls_at(self.control, x, t, regime, checked=False)
        if (wrong := abs(u.T - np.clip(u.T, *self.bounds)) > 1e-9 * abs(u.T)).any():
            at = np.broadcast_to(x, u.shape).T[wrong][0]
            name = f"the strategy's control(x={at:.6g})"
            raise invalid(name, float(u.T[wrong][0]), "lie within the problem's controls")
        return u


def controls_at(control: Coefficient, x: Any, t: Any, regime: int, checked: bool = True) -> Floats:
    """A strategy's control with a row for each, in the shape to which `x` and `t` broadcast."""
    u = (control if checked else control.unchecked)(x, (), t, regime)
    rows = u if control.limits["rows"] else [u]
    return np.array(np.broadcast_arrays(*rows, x, t)[:-2])


def _parameters(name: str, given: Any, offered: Sequence[str]) -> tuple[list[str], bool]:
    """The offered names that a function takes, and whether it takes them only by position."""
    if not callable(given):
        return [], False
    listed = ", ".join(offered)
    parameters = _signature(given)
    if parameters is None:
        raise ValueError(
            f"{name} does not name its parameters: wrap it, as in lambda x: f(x), "
            f"with names from {listed}"
        )
    for parameter in parameters:
        if parameter.name not in offered and parameter.default is parameter.empty:
            need = _NEEDS.get(parameter.name)
            hint = f" (where {parameter.name} has a meaning, it needs {need})" if need else ""
            raise ValueError(
                f"{name} has a parameter called {parameter.name!r}, but here its parameters "
                f"must be named from {listed}{hint}"
            )
    used = [parameter for parameter in parameters if parameter.name in offered]
    return [p.name for p in used], any(p.kind is p.POSITIONAL_ONLY for p in used)


def _signature(function: Callable[..., Any]) -> list[inspect.Parameter] | None:
    try:
        # `np.vectorize` hides the names of the function that it wraps.
        every = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except ValueError:
        return None
    named = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return named if named or not every else None
