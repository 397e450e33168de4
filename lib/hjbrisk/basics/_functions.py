"""The one adapter for whatever a user may give as a number or as a function."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.basics._summary import describe

__all__: list[str] = []


class UserFunction:
    """A number or a function, called on arrays, with every answer checked.

    Answers lie in [`low`, `high`], and are finite unless `infinite` allows a bound itself.
    A function that answers for several lines at once gives that many `rows`. Errors name the
    `variables`, if they are given.
    """

    def __init__(
        self,
        name: str,
        given: Any,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        infinite: bool = False,
        rows: int | None = None,
        variables: Sequence[str] = (),
    ) -> None:
        self.name, self.given, self.rows, self.variables = name, given, rows, variables
        self.low, self.high, self.infinite = low, high, infinite
        self.trusted_with_arrays = False
        if not callable(given):
            self()

    def __call__(self, *state: Any) -> Floats:
        answer = self.unchecked(*state)
        allowed = (answer >= self.low) & (answer <= self.high)
        if not self.infinite:
            allowed &= np.isfinite(answer)
        if not allowed.all():
            case = tuple(np.broadcast_to(part, answer.shape)[~allowed][0].item() for part in state)
            raise invalid(self._label(case), float(answer[~allowed][0]), self._condition())
        return answer

    def unchecked(self, *state: Any, gaps: bool = False) -> Floats:
        """The answers, in the shape to which `state` broadcasts, after any axis for `rows`.

        With `gaps`, a failure of arithmetic gives NaN, as it would on arrays.
        """
        shape = np.broadcast(*state).shape if state else ()
        if not callable(self.given):
            return self._numbers(self.given, shape, ())
        with np.errstate(all="ignore"):
            # A function may be written for one number at a time. A real fault shows again below.
            with suppress(Exception):
                answer = self._numbers(self.given(*state), shape, ())
                if self.trusted_with_arrays or self._agrees_one_by_one(answer, state, shape):
                    return answer
            cases = list(
                zip(*(p.ravel().tolist() for p in np.broadcast_arrays(*state)), strict=True)
            ) or [()] * math.prod(shape)
            rows = () if self.rows is None else (self.rows,)
            with suppress(Exception):
                answers = np.array([self.given(*case) for case in cases])
                return _real(answers.T.reshape((*rows, *shape)), (*rows, *shape))
            answers = np.array([self._one(self.given, case, gaps) for case in cases])
        return answers.T.reshape((*rows, *shape))

    def _agrees_one_by_one(self, answer: Floats, state: Any, shape: tuple[int, ...]) -> bool:
        """A stray `np.sum` or `np.max` mixes the points of an array, and raises nothing."""
        size, parts = math.prod(shape), np.broadcast_arrays(*state)
        for place in (0, size // 2, size - 1) if size > 1 else ():
            index: Any = (..., *np.unravel_index(place, shape))
            try:
                alone = self._numbers(self.given(*(part[index][()] for part in parts)), (), ())
            except Exception:  # It takes arrays only, and may mix their points by indexing.
                try:
                    single = (part[index].reshape((1,) * len(shape)) for part in parts)
                    alone = self._numbers(self.given(*single), (1,) * len(shape), ()).squeeze()
                except Exception:
                    break
            if not np.allclose(alone, answer[index], rtol=1e-6, atol=0, equal_nan=True):
                return False
        self.trusted_with_arrays = size > 2
        return True

    def _one(self, function: Callable[..., Any], case: tuple[float, ...], gaps: bool) -> Floats:
        try:
            answer = function(*case)
        except (ArithmeticError, IndexError, TypeError, ValueError) as error:
            if gaps and isinstance(error, ArithmeticError | ValueError):
                return np.full(self.rows or (), np.nan)
            raise ValueError(f"{self._label(case)} failed: {error}") from error
        return self._numbers(answer, (), case)

    def _numbers(self, answer: Any, shape: tuple[int, ...], case: tuple[float, ...]) -> Floats:
        try:
            if self.rows is None:
                return _real(answer, shape)
            return np.array([_real(row, shape) for row in answer]).reshape(self.rows, *shape)
        except (TypeError, ValueError):
            count = "two" if self.rows == 2 else self.rows
            wanted = "be a real number" if self.rows is None else f"give {count} numbers"
            otherwise = "" if callable(self.given) else ", or a function that gives that"
            raise invalid(self._label(case), answer, wanted + otherwise) from None

    def _label(self, case: tuple[float, ...]) -> str:
        if self.variables and case:
            pairs = zip(self.variables, case, strict=True)
            return f"{self.name}({', '.join(f'{name}={describe(at)}' for name, at in pairs)})"
        return self.name + describe(case) if case else self.name

    def _condition(self) -> str:
        if self.infinite or math.isfinite(self.high):
            return f"lie in [{self.low:g}, {self.high:g}]"
        return "be finite and not negative" if self.low == 0 else "be finite"


def solution_behind(strategy: Any) -> Any:
    """The solution, if `strategy` is one or is its `retention`; otherwise None."""
    if getattr(strategy, "__name__", None) == "retention":
        strategy = getattr(strategy, "__self__", None)
    return strategy if hasattr(strategy, "model") and hasattr(strategy, "retention") else None


def _real(answer: Any, shape: tuple[int, ...]) -> Floats:
    result = np.asarray(answer).astype(float, casting="same_kind", copy=False)
    return result if result.shape == shape else np.broadcast_to(result, shape)
