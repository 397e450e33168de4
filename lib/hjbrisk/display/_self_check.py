"""Checking a reader's answers in a notebook, whatever else they have run there."""

import builtins
import inspect
import re
import traceback
from collections.abc import Callable
from types import FunctionType

__all__ = ["self_check"]


class _NotYet(AssertionError):
    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback through the check."""
        return [f"✗ {self}"]


def _empty_function() -> None: ...


class _EmptyClass: ...


def _is_blank(answer: object) -> bool:
    if isinstance(answer, FunctionType):
        code, empty = answer.__code__, _empty_function.__code__
        return (code.co_code, code.co_consts) == (empty.co_code, empty.co_consts)
    if isinstance(answer, type):
        return answer.__bases__ == (object,) and vars(answer).keys() <= vars(_EmptyClass).keys()
    if isinstance(answer, tuple | list):
        return any(map(_is_blank, answer))
    return answer is ... or answer is None


def _looks_rounded(answer: object) -> bool:
    if isinstance(answer, tuple | list):
        return any(map(_looks_rounded, answer))
    return isinstance(answer, float) and answer % 1 != 0 and answer == float(f"{answer:.4g}")


def _diagnosis(error: Exception, answers: dict[str, object]) -> str:
    if isinstance(error, AssertionError):
        # A hint names a mistake of method, which a rounded answer need not have.
        rounded = ", ".join(name for name, answer in answers.items() if _looks_rounded(answer))
        return f"Not right yet. {error}" + (
            rounded and f" If you rounded {rounded}, keep more digits."
        )
    if re.search("'NoneType'|'ellipsis'|NoneType object", str(error)):
        return "Not answered yet: part of the answer is None or `...`. Is a `return` missing?"
    return (
        f"The answer could not be checked ({type(error).__name__}: {error}). "
        "Has it the form that the exercise asks for?"
    )


def self_check(check: Callable[..., object]) -> None:
    """Run the decorated function at once, on the notebook's variables that its arguments name.

    It sees nothing else of the notebook, so it imports what it needs and states its own data.
    The message of an assertion that fails is shown as a hint, without a traceback.

    Raises
    ------
    AssertionError
        If an answer is missing, is still ``...``, is wrong or cannot be checked.

    Examples
    --------
    >>> root = 2**0.5
    >>> @self_check
    ... def _(root):
    ...     assert abs(root**2 - 2) < 1e-6, "Its square should be 2."
    ✓ Correct: root.
    """
    notebook, names = check.__globals__, list(inspect.signature(check).parameters)
    if missing := [name for name in names if name not in notebook]:
        raise _NotYet(f"Not defined yet: {', '.join(missing)}. Run a cell that uses these names.")
    if blank := [name for name in names if _is_blank(notebook[name])]:
        raise _NotYet(f"Not answered yet: {', '.join(blank)}. Fill in the blanks, and run again.")
    alone = FunctionType(check.__code__, {"__builtins__": builtins}, closure=check.__closure__)
    answers = {name: notebook[name] for name in names}
    try:
        alone(**answers)
    except Exception as error:
        # A traceback shows the check's source, so it is kept for a fault in the reader's code.
        if any(frame.f_globals is notebook for frame, _ in traceback.walk_tb(error.__traceback__)):
            raise AssertionError(
                f"The answer could not be checked: your own code raised {error!r}."
            ) from error
        raise _NotYet(_diagnosis(error, answers)) from None
    print(f"✓ Correct: {', '.join(names)}.")
