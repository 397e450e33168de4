"""Netting the payments on each claim."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.data._reader._amounts import BLANKS
from hjbrisk.data._reader._rows import Rows

__all__: list[str] = []

# Rows that share such a name would be netted into one large claim. The last is a long number
# that a spreadsheet has rounded.
_NO_NAME = re.compile(r"(?i:#?n/a|nan|null|none|unknown)|\d(?:[.,]\d+)?E\+(?:1[1-9]|[2-9]\d)")


def claim_numbers(cells: Sequence[Any]) -> Any:
    """0, 1, 2, ... for the claims in the order of their first rows, and -1 for no name."""
    known: dict[str, int] = {}
    names = (str(cell).strip() for cell in cells)
    return np.array(
        [
            -1 if name in BLANKS or _NO_NAME.fullmatch(name) else known.setdefault(name, len(known))
            for name in names
        ]
    )


def unsound_claims(rows: Rows, faults: dict[int, str], totals: set[int]) -> dict[int, str]:
    """The further rows that netting cannot use. Part of a claim would pass for a small claim."""
    unnamed = "its claim is not named, or only by a rounded number such as 1.2E+15"
    found = dict.fromkeys(np.flatnonzero(rows.claims < 0).tolist(), unnamed)
    payments = rows.without([*totals, *found])
    negative = np.flatnonzero((_net(payments) < 0).any(axis=0))
    spoilt = rows.claims[[i for i in faults if i not in totals]]
    for claims, cause in [(negative, "nets to less than zero"), (spoilt, "has a bad row")]:
        for i in np.flatnonzero(np.isin(rows.claims, claims)).tolist():
            found.setdefault(i, f"its claim {cause}")
    return found


def netted(payments: Rows) -> tuple[Rows, dict[str, str]]:
    """One row for each claim, dated by its earliest payment, and notes on what was done."""
    by_date = () if payments.dates is None else (payments.dates,)
    order = np.lexsort((*by_date, payments.claims))
    claims, starts, counts = np.unique(
        payments.claims[order], return_index=True, return_counts=True
    )
    dates = None if payments.dates is None else payments.dates[order[starts]]
    rows = Rows(payments.numbers[order[starts]], _net(payments)[:, claims], dates, None)
    refunds = payments.claims[(payments.amounts < 0).any(axis=0)]
    cancelled = np.flatnonzero(np.isin(claims, refunds) & ~rows.amounts.any(axis=0)).tolist()
    if len(cancelled) == len(claims):
        raise ValueError("the payments on every claim net to zero")
    most = f"the most is {counts.max():,}, for the claim in row {rows.numbers[counts.argmax()]}"
    notes = {"payments": f"{len(order):,}, netted by claim; {most}"}
    if len(refunds):
        notes["reversals"] = f"{len(refunds):,}; a payment that is reversed in full nets to zero"
    if cancelled:
        first = rows.numbers[cancelled[0]]
        notes["claims that net to zero"] = f"{len(cancelled):,}, left out; one is in row {first}"
    return rows.without(cancelled), notes


def _net(payments: Rows) -> Floats:
    net = np.array([np.bincount(payments.claims, line) for line in payments.amounts])
    gross = np.array([np.bincount(payments.claims, abs(line)) for line in payments.amounts])
    return np.where(abs(net) <= 1e-12 * gross, 0.0, net)  # 0.1 + 0.2 − 0.3 is nothing
