"""The library's own exception."""

__all__ = ["ConvergenceError"]


class ConvergenceError(RuntimeError):
    """A solver could not reach the accuracy that was asked for.

    The message gives the accuracy that it did reach. A larger ``tol`` usually succeeds.
    """
