"""`read_claims`, stage by stage: bytes → header → cells → numbers → faults → claims → period."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from hjbrisk.basics._checks import choice, integer, invalid, number
from hjbrisk.data._reader._amounts import BLANKS, parse_amounts
from hjbrisk.data._reader._dates import ORDERS, parse_dates
from hjbrisk.data._reader._faults import TOTALS, bad_amounts, bad_dates, by_number, losses, refusal
from hjbrisk.data._reader._formats import load, readings
from hjbrisk.data._reader._header import Header, find_header
from hjbrisk.data._reader._payments import claim_numbers, netted, unsound_claims
from hjbrisk.data._reader._period import doubts, period
from hjbrisk.data._reader._result import ClaimsFile
from hjbrisk.data._reader._rows import Rows
from hjbrisk.data._reader._table import Table
from hjbrisk.data._reader._totals import find_totals

__all__ = ["read_claims"]

_CURRENCY_COLUMN = re.compile(r"(?:.*[ _])?(?:currency|ccy|währung|valuta|devise).{0,5}", re.I)


def read_claims(
    path: str | os.PathLike[str] | IO[Any],
    amount: str | Sequence[str],
    date: str | None = None,
    *,
    claim: str | None = None,
    years: float | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    blank_is_zero: bool = False,
    skip_bad_rows: bool = False,
    keep_rows: Iterable[int] = (),
) -> ClaimsFile:
    """Read a text file or a workbook (xlsx, xls, ods) with a claim or a payment in each row.

    The header, the encoding, the delimiter and the spelling of numbers and dates are found from
    the file. Where it can be read in two ways, the error names the argument that settles it.

    Parameters
    ----------
    path : path or open file
        At most 200 MB and five million rows.
    amount : str or list of str
        The column of claim sizes, or one column for each line of business. Letter case, spaces,
        hyphens and underscores in names do not matter.
    date : str, optional
        The column of dates, or of periods such as months, quarters or years.
    claim : str, optional
        The column that names the claim, if a claim can have several rows. Its payments and
        reversals are netted into one claim, dated by the earliest.
    years : float, optional
        The length of the period observed. By default it runs from the first date to the last,
        both included.
    decimal : str, optional
        The decimal mark, ``"."`` or ``","``.
    date_order : str, optional
        ``"dmy"``, ``"mdy"`` or ``"ymd"``.
    sheet : str, optional
        The name of a workbook's sheet.
    encoding, delimiter : str, optional
        For text files, such as ``"cp1255"`` and ``" "``.
    blank_is_zero : bool
        Read an empty amount, a dash or NA as zero if the row has an amount in another column.
    skip_bad_rows : bool
        Leave out the rows that would be reported, and list them in the result's ``skipped``.
        Its ``notes`` say what share of the money went with them.
    keep_rows : list of int
        Rows that look like totals but are claims.

    Returns
    -------
    ClaimsFile

    Raises
    ------
    ValueError
        If the file is ambiguous, or has a totals row, a bad date, or an amount that is negative,
        missing or not a number. Rows are numbered as in a spreadsheet.

    Examples
    --------
    >>> import io
    >>> import hjbrisk as hr
    >>> file = io.StringIO("Date;Paid\\n01.01.2020;1.200,50 €\\n31.12.2023;980,00 €\\n")
    >>> claims = hr.read_claims(file, amount="paid", date="date")
    >>> claims.amounts.tolist(), claims.rate
    ([1200.5, 980.0], 0.5)
    """
    lines = _amount_names(amount)
    years = None if years is None else number("years", years, above=0)
    decimal = None if decimal is None else choice("decimal", decimal, (".", ","))
    date_order = None if date_order is None else choice("date_order", date_order, ORDERS)
    kept = _row_numbers(keep_rows)
    others = _other_names(date=date, claim=claim)

    header = find_header(readings(load(path), sheet, encoding, delimiter), [*lines, *others])
    columns = _locate(header, lines, date, claim)
    table = Table(header, columns.amounts, [*map(header.position, others), *columns.currencies])
    rows, step, notes = _parse(header, table, columns, decimal, date_order, blank_is_zero)

    faults = _find_faults(rows, table, columns, kept)
    if len(faults) == len(rows.numbers) or (faults and not skip_bad_rows):
        raise refusal(rows, faults, header.reading.guessed_encoding)
    claims = rows.without(list(faults))
    notes |= losses(rows, faults)
    if claim is not None:
        claims, netting = netted(claims)
        notes |= netting
    notes |= _remarks(claims, table, faults) | _doubts_on_money(claims, table, columns, faults)

    if claims.dates is not None:
        notes |= doubts(claims.dates, step, claims.numbers, sets_rate=years is None)
        if years is None:
            years, counting = period(claims.dates, step)
            notes |= counting
    return ClaimsFile(
        amounts=claims.amounts[0] if isinstance(amount, str) else claims.amounts,
        columns=columns.names,
        dates=claims.dates,
        years=years,
        skipped=by_number(rows, faults),
        notes=notes,
    )


def _amount_names(amount: Any) -> list[str]:
    several = isinstance(amount, Iterable) and not isinstance(amount, str)
    lines = list(amount) if several else [amount]
    if not lines or not all(isinstance(name, str) and name.strip() for name in lines):
        raise invalid("amount", amount, "be a column's name or a list of names")
    return lines


def _other_names(**given: Any) -> list[str]:
    for argument, name in given.items():
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise invalid(argument, name, "be a column's name")
    return [name for name in given.values() if name is not None]


def _row_numbers(keep_rows: Any) -> set[int]:
    if not isinstance(keep_rows, Iterable):
        raise invalid("keep_rows", keep_rows, "be a list of row numbers")
    return {integer("a row in keep_rows", row, at_least=1) for row in keep_rows}


@dataclass(frozen=True)
class _Columns:
    """The amount columns as the file spells them, and the position of each wanted column."""

    names: tuple[str, ...]
    amounts: list[int]
    date: int | None
    claim: int | None
    currencies: list[int]


def _locate(header: Header, lines: list[str], date: str | None, claim: str | None) -> _Columns:
    amounts = [header.position(name) for name in lines]
    date_at, claim_at = (None if name is None else header.position(name) for name in (date, claim))
    if len(set(amounts) - {date_at, claim_at}) < len(amounts):
        raise invalid("amount", lines, "name different columns, none of them the date or the claim")
    currencies = [i for i, name in enumerate(header.names) if _CURRENCY_COLUMN.fullmatch(name)]
    return _Columns(tuple(header.names[i] for i in amounts), amounts, date_at, claim_at, currencies)


def _parse(
    header: Header,
    table: Table,
    columns: _Columns,
    decimal: str | None,
    date_order: str | None,
    blank_is_zero: bool,
) -> tuple[Rows, int, dict[str, str]]:
    """The rows, the number of its units that each date stands for, and how all was read."""
    reading = header.reading
    notes = {"read as": f"{reading.description}, header in row {header.row}"}
    cells = [table.cells[i] for i in columns.amounts]
    point_is_usual = reading.delimiter == ","
    amounts, blank, notes["amounts"] = parse_amounts(cells, table.rows, decimal, point_is_usual)
    if blank_is_zero:
        amounts[blank & ~blank.all(axis=0)] = 0.0
    dates, step = None, 1
    if columns.date is not None:
        dates, step, notes["dates"] = parse_dates(
            table.cells[columns.date], table.rows, date_order, reading.from_1904
        )
    claims = None if columns.claim is None else claim_numbers(table.cells[columns.claim])
    return Rows(np.asarray(table.rows), amounts + 0.0, dates, claims), step, notes  # −0 becomes 0


def _find_faults(rows: Rows, table: Table, columns: _Columns, kept: set[int]) -> dict[int, str]:
    """The cause for each row that cannot be used. Of several causes, the later one is shown."""
    faults = {} if columns.date is None else bad_dates(rows, table.cells[columns.date])
    faults |= bad_amounts(rows, [table.cells[i] for i in columns.amounts], columns.names)
    faults |= table.too_long
    totals = find_totals(table.labels, rows.amounts, rows.dated, np.asarray(table.filled))
    totals = {i for i in totals if table.rows[i] not in kept}
    faults |= dict.fromkeys(totals, TOTALS)
    return faults if rows.claims is None else unsound_claims(rows, faults, totals) | faults


def _remarks(claims: Rows, table: Table, faults: dict[int, str]) -> dict[str, str]:
    remarks = {}
    if table.empty_rows:
        remarks["empty rows"] = f"{table.empty_rows:,}, passed over"
    if zeros := int((~claims.amounts.any(axis=0)).sum()):
        remarks["claims of zero"] = f"{zeros:,}, counted"
    if short := [table.rows[i] for i in table.too_short if i not in faults]:
        remarks["check the short rows"] = (
            f"{len(short):,} with fewer cells than the header, such as row {short[0]}; "
            "if a cell is missing before the amount, the wrong one was read"
        )
    return remarks


def _doubts_on_money(
    claims: Rows, table: Table, columns: _Columns, faults: dict[int, str]
) -> dict[str, str]:
    """Amounts that are each read rightly, but may not be fit to add up."""
    notes = {}
    for position in columns.currencies:
        cells = (cell for i, cell in enumerate(table.cells[position]) if i not in faults)
        if len(named := sorted({str(cell).strip().upper() for cell in cells} - BLANKS)) > 1:
            notes["check the currencies"] = (
                f"column {position + 1} names {named[0][:20]!r} and {named[1][:20]!r}, "
                "and the amounts were not converted"
            )
    whole = claims.amounts.sum(axis=0)
    for name, line in zip(columns.names, claims.amounts, strict=True):
        if len(columns.names) > 2 and whole.any() and np.allclose(2 * line, whole, 1e-3, 0):
            notes["check the columns"] = f"{name!r} is the sum of the others, so all counts twice"
    return notes
