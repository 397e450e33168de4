"""Homework with each student's own numbers, marked by nbgrader. See book/homework/index.md."""


class HomeworkError(ValueError):
    """A fault in what the lecturer gave. The message says how to mend it."""
