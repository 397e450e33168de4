"""Why a row cannot be used, and what leaving it out would do."""

import reprlib
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from hjbrisk.data._reader._amounts import BLANKS, UNCALCULATED, is_blank
from hjbrisk.data._reader._rows import Rows

__all__: list[str] = []

TOTALS = "it looks like a totals row (if it is a claim, list it in keep_rows=)"
_NEVER_CALCULATED = "is a formula that was never calculated (open the workbook and save it)"
_MISSING, _HEADER_AGAIN = "is missing", "is not a number, but the header again"
_NETTING = (
    "If the rows are payments, give claim= the column that names their claims: "
    "leaving out a reversal keeps the payment that it cancels"
)
_ROWS_LISTED = 10


def bad_amounts(rows: Rows, cells: Sequence[Sequence[Any]], names: Sequence[str]) -> dict[int, str]:
    negative = (rows.amounts < 0) & (rows.claims is None)
    faults: dict[int, str] = {}
    for line, i in np.argwhere(negative | ~np.isfinite(rows.amounts)).tolist():
        cell = cells[line][i]
        if cell is UNCALCULATED:
            cause = _NEVER_CALCULATED
        elif str(cell).strip() == names[line]:
            cause = _HEADER_AGAIN
        elif not is_blank(cell):
            kind = "negative" if negative[line, i] else "not a number"
            cause = f"is {kind}: {reprlib.repr(cell)}"
        elif all(is_blank(column[i]) for column in cells):
            cause = _MISSING
        else:
            cause = "is missing (if that means zero, give blank_is_zero=True)"
        faults.setdefault(i, f"the amount in {names[line]!r} {cause}")
    return faults


def bad_dates(rows: Rows, cells: Sequence[Any]) -> dict[int, str]:
    def cause(cell: Any) -> str:
        if cell is UNCALCULATED:
            return f"the date {_NEVER_CALCULATED}"
        text = str(cell).strip()[:40]
        missing = text in BLANKS
        return "the date is missing" if missing else f"{text!r} is not a date such as 2020-03-31"

    return {i: cause(cells[i]) for i in np.flatnonzero(~rows.dated).tolist()}


def by_number(rows: Rows, faults: dict[int, str]) -> dict[int, str]:
    return {int(rows.numbers[i]): faults[i] for i in sorted(faults)}


def listing(faults: dict[int, str], separator: str) -> str:
    listed = [f"row {row}: {cause}" for row, cause in islice(faults.items(), _ROWS_LISTED)]
    more = [f"and {len(faults) - len(listed):,} more"] if len(faults) > len(listed) else []
    return separator.join(listed + more)


def refusal(rows: Rows, faults: dict[int, str], guessed_encoding: bool) -> ValueError:
    """The report, which advises skipping only rows that hold no claim."""
    advice = ["Correct the file"]
    lost, refunds = _possible_claims(rows, faults), _refunds(rows, faults)
    if len(refunds):
        advice.append(_NETTING)
    if rows.dates is not None and not rows.dated[lost].all():
        advice.append("To count claims that have no date, give years= in place of date=")
    if len(faults) < len(rows.numbers) and not np.isin(refunds, rows.amounts).any():
        if lost:
            share = _share(rows, faults)
            advice.append(f"Using skip_bad_rows=True would bias the result, by dropping {share}")
        else:
            advice[0] += ", or give skip_bad_rows=True to leave these rows out"
    if guessed_encoding:
        advice.append("If a currency sign looks garbled, give encoding=")
    heading = f"{len(faults):,} of {len(rows.numbers):,} rows cannot be used:"
    listed = listing(by_number(rows, faults), "\n  ")
    return ValueError(f"{heading}\n  {listed}\n{'. '.join(advice)}")


def losses(rows: Rows, faults: dict[int, str]) -> dict[str, str]:
    """Notes on what went with the rows that were left out."""
    notes = {"money left out": "none: these rows hold no claims"} if faults else {}
    if _possible_claims(rows, faults):
        notes["money left out"] = _share(rows, faults)
    if len(_refunds(rows, faults)):
        notes["check the negative amounts"] = _NETTING
    return notes


def _possible_claims(rows: Rows, faults: dict[int, str]) -> list[int]:
    """The faulty rows, apart from totals, headers, and remarks with no date and no amount."""
    empty = ~rows.dated & (rows.dates is not None) & np.isnan(rows.amounts).all(axis=0)
    return [
        i
        for i, cause in faults.items()
        if not (cause.endswith((TOTALS, _HEADER_AGAIN)) or (empty[i] and cause.endswith(_MISSING)))
    ]


def _refunds(rows: Rows, faults: dict[int, str]) -> Any:
    amounts = rows.amounts[:, _possible_claims(rows, faults) if rows.claims is None else []]
    return -amounts[amounts < 0]


def _share(rows: Rows, faults: dict[int, str]) -> str:
    lost, money = _possible_claims(rows, faults), np.nansum(abs(rows.amounts), axis=0)
    whole = np.delete(money, list(faults)).sum() + money[lost].sum()
    count = len(money) - len(faults) + len(lost)
    share = f"{100 * money[lost].sum() / (whole or 1):.3g}% of the money"
    if unknown := int(np.isnan(rows.amounts[:, lost]).any(axis=0).sum()):
        known = f", and {share} that can be read" if money[lost].any() else ""
        share = f"an unknown amount in {unknown:,}{known}"
    return f"{len(lost):,} of {count:,} rows, with {share}"
