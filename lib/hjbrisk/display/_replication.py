"""Holding computed numbers against printed ones: a paper's, or the book's own."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from hjbrisk.basics._checks import invalid
from hjbrisk.display._tables import table

__all__ = ["Comparison", "assert_quoted", "replication_summary", "replication_table"]

_CLOSE = 0.01
# A mark lets the eye run down a long column of verdicts, and needs no colour.
_MARKED = {
    "agrees": "✓ agrees",
    "close": "≈ close",
    "differs": "✗ differs",
    "unchecked": "? unchecked",
}


def _parse(printed: str) -> Decimal:
    try:
        result = Decimal(printed.replace("−", "-").replace(",", "").replace(" ", ""))
    except (InvalidOperation, AttributeError):
        result = Decimal("nan")
    if not result.is_finite():
        raise invalid("the printed number", printed, "be a string such as '1.37' or '4e-9'")
    return result


def _rounds_to(value: float, printed: str) -> bool:
    number = _parse(printed)
    last_digit = 10.0 ** int(number.as_tuple().exponent)
    return abs(value - float(number)) <= 0.5 * last_digit * (1 + 1e-9)


def assert_quoted(value: float, quoted: str) -> None:
    """Raise ``AssertionError`` unless ``value`` rounds to the number that the prose quotes.

    Examples
    --------
    >>> assert_quoted(2.2256914, "2.226")
    """
    if not _rounds_to(float(value), quoted):
        raise AssertionError(f"the text says {quoted}, but the computed value is {float(value)!r}")


@dataclass(frozen=True)
class Comparison:
    """One result in a paper, and ours.

    Parameters
    ----------
    quantity : str
        What the result is, and where the paper gives it.
    printed : str
        The result as printed.
    ours : float, str or None
        A number; a string for a claim in words; or None if it cannot be computed.
    reason : str
        Why they differ; needed unless they agree.
    digits : int, optional
        Significant digits of ours to show; by default one more than the paper prints.

    Examples
    --------
    >>> Comparison("κ", "7.49", 7.4886187).verdict
    'agrees'
    """

    quantity: str
    printed: str
    ours: float | str | None
    reason: str = ""
    digits: int | None = None

    def __post_init__(self) -> None:
        if self.verdict != "agrees" and not self.reason:
            gap = f"{self.quantity} is {self.ours}, not {self.printed}"
            raise invalid("reason", self.reason, f"say why {gap}")

    @property
    def verdict(self) -> str:
        """Whether ours "agrees" to the printed digits, is "close" (within 1%) or "differs"."""
        if self.ours is None:
            return "unchecked"
        if isinstance(self.ours, str):
            return "agrees" if self.ours == self.printed else "differs"
        if _rounds_to(float(self.ours), self.printed):
            return "agrees"
        close = math.isclose(self.ours, float(_parse(self.printed)), rel_tol=_CLOSE)
        return "close" if close else "differs"

    def _ours_as_text(self) -> str:
        if self.ours is None or isinstance(self.ours, str):
            return self.ours or "none"
        digits = self.digits or len(_parse(self.printed).as_tuple().digits) + 1
        return f"{float(self.ours):#.{digits}g}".rstrip(".").replace("-", "−")


def replication_table(comparisons: Iterable[Comparison]) -> None:
    """Display comparisons with their verdicts.

    Examples
    --------
    >>> replication_table([Comparison("V(0)", "1.37", 1.3616, reason="A coarse grid.")])
    Result  Printed  Ours   Verdict  Reason
    V(0)    1.37     1.362  ≈ close  A coarse grid.
    """
    rows = [
        [c.quantity, c.printed, c._ours_as_text(), _MARKED[c.verdict], c.reason]
        for c in comparisons
    ]
    table(["Result", "Printed", "Ours", "Verdict", "Reason"], rows)


def replication_summary(papers: Mapping[str, Iterable[Comparison]]) -> None:
    """Display how many of each paper's comparisons have each verdict.

    Examples
    --------
    >>> rows = [Comparison("κ", "7.49", 7.4886), Comparison("x", "6.7", 16.7, "A misprint.")]
    >>> replication_summary({"Our paper": rows})
    Paper      Results  ✓ agrees  ≈ close  ✗ differs  ? unchecked
    Our paper  2        1         0        1          0
    """
    counts = {paper: Counter(c.verdict for c in rows) for paper, rows in papers.items()}
    table(
        ["Paper", "Results", *_MARKED.values()],
        [[paper, n.total(), *(n[verdict] for verdict in _MARKED)] for paper, n in counts.items()],
    )
