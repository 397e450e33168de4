"""The hidden test. It runs in the student's kernel, and takes only the answers from there."""

import sys

UNANSWERED = "Not answered."


def as_numbers(answer):
    """The answer as a flat list of real numbers, or None if it is not one."""
    import numpy as np

    try:
        numbers = np.real_if_close(np.asarray(answer, dtype=complex), tol=1e-9).ravel()
    except Exception:
        return None
    return numbers.tolist() if np.isrealobj(numbers) and np.isfinite(numbers).all() else None


def _shown(numbers: list[float]) -> str:
    text = ", ".join(f"{number:.5g}" for number in numbers)
    return text if len(numbers) == 1 else f"[{text}]"


def form(size: int) -> str:
    return "a number" if size == 1 else f"a list of {size} numbers"


def fault(answer: object, right: list[float], tolerance: float) -> str | None:
    """What is wrong with an answer, if anything."""
    if answer is ...:
        return UNANSWERED
    numbers = as_numbers(answer)
    if numbers is None or len(numbers) != len(right):
        return f"This is not {form(len(right))}."
    if any(abs(a - b) > tolerance * abs(b) for a, b in zip(numbers, right, strict=True)):
        return f"You have {_shown(numbers)}."
    return None


def mark(answers: list[dict]) -> int:
    """Print a line on each of the caller's answers. nbgrader takes the result as the score."""
    notebook, score = sys._getframe(1).f_globals, 0
    for answer in answers:
        name, marks, right = answer["name"], answer["marks"], answer["right"]
        if wrong := fault(notebook.get(name, ...), right, answer["tolerance"]):
            advice = f"The answer is {_shown(right)}. {answer['hint']}"
            print(f"✗ {name}, 0 of {marks}. {wrong} {advice}")
        else:
            print(f"✓ {name}, {marks} of {marks}.")
            score += marks
    return score
