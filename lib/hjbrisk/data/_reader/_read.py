"""`read_claims` and its result."""

import os
import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats, choice, integer, invalid, number
from hjbrisk.basics._summary import Summarised
from hjbrisk.data._reader._amounts import parse_amounts
from hjbrisk.data._reader._dates import ORDERS, Dates, parse_dates
from hjbrisk.data._reader._formats import load, readings
from hjbrisk.data._reader._header import find_header
from hjbrisk.data._reader._table import Table

__all__ = ["ClaimsFile", "read_claims"]

_ROWS_LISTED = 10
_UNITS_IN_A_YEAR = {"D": 365.25, "M": 12, "Y": 1}
_TOTALS = "it looks like a totals row (if it is a claim, list it in keep_rows=)"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ClaimsFile(Summarised):
    """What ``read_claims`` found. It shows itself as a summary of what was read.

    Attributes
    ----------
    amounts : ndarray
        One entry per claim, in the file's order. If ``amount`` was a list, a leading axis runs
        over its columns.
    columns : tuple of str
        The amount columns, as the file spells them.
    dates : ndarray of datetime64, or None
        The date of each claim.
    years : float or None
        The length of the period observed.
    skipped : dict
        The reason for each row that ``skip_bad_rows`` left out, by row number.
    notes : dict
        How the file was understood, and what was passed over.
    """

    amounts: Floats
    columns: tuple[str, ...]
    dates: NDArray[np.datetime64] | None
    years: float | None
    skipped: dict[int, str]
    notes: dict[str, str]

    @property
    def total(self) -> Floats:
        """Each claim summed over the amount columns."""
        return np.atleast_2d(self.amounts).sum(axis=0)

    @property
    def rate(self) -> float | None:
        """Claims a year, or None if neither dates nor ``years`` were given."""
        return None if self.years is None else self.amounts.shape[-1] / self.years

    def _summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {"claims": f"{self.amounts.shape[-1]:,}"}
        if self.dates is not None:
            rows["period"] = f"{self.dates.min()} to {self.dates.max()}"
        if self.years is not None:
            rows |= {"years": self.years, "claims a year": self.rate}
        for name, line in zip(self.columns, np.atleast_2d(self.amounts), strict=True):
            rows[f"column {name!r}"] = f"mean {line.mean():,.6g}, largest {line.max():,.6g}"
        if self.skipped:
            rows["rows left out"] = _listing(self.skipped, "; ")
        return rows | self.notes


def read_claims(
    path: str | os.PathLike[str] | IO[Any],
    amount: str | Sequence[str],
    date: str | None = None,
    *,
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
    """Read a CSV, TSV or xlsx file with one claim in each row.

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
        The column of dates.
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
        Read an empty amount, or a dash, as zero if the row has an amount in another column.
    skip_bad_rows : bool
        Leave out the rows that would be reported, and list them in the result's ``skipped``.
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
    lines = _names(amount, date)
    years = None if years is None else number("years", years, above=0)
    decimal = None if decimal is None else choice("decimal", decimal, (".", ","))
    date_order = None if date_order is None else choice("date_order", date_order, ORDERS)
    if not isinstance(keep_rows, Iterable):
        raise invalid("keep_rows", keep_rows, "be a list of row numbers")
    kept = {integer("a row in keep_rows", row, at_least=1) for row in keep_rows}

    candidates = readings(load(path), sheet, encoding, delimiter)
    header = find_header(candidates, lines if date is None else [*lines, date])
    positions = [header.position(name) for name in lines]
    date_position = None if date is None else header.position(date)
    if len({*positions, date_position}) <= len(positions):
        raise invalid("amount", amount, "name different columns, none of them the date")
    columns = tuple(header.names[position] for position in positions)
    table = Table(header, positions, date_position)
    if not table.rows:
        raise ValueError(f"there are no claims under the header in row {header.row}")

    notes = {"read as": f"{header.reading.description}, header in row {header.row}"}
    cells, commas = table.columns[: len(lines)], header.reading.delimiter == ","
    amounts, blank, notes["amounts"] = parse_amounts(cells, table.rows, decimal, commas)
    if blank_is_zero:
        amounts[blank & ~blank.all(axis=0)] = 0.0
    dates, dated = None, np.zeros(len(table.rows), dtype=bool)
    problems = _bad_amounts(amounts, blank, cells, columns)
    if date is not None:
        dates, notes["dates"] = parse_dates(table.columns[-1], table.rows, date_order)
        dated = ~np.isnat(dates)
        problems = _bad_dates(dated, table.columns[-1]) | problems
    problems |= table.misshapen
    problems |= {i: _TOTALS for i in table.totals(amounts, dated) if table.rows[i] not in kept}

    skipped = {table.rows[i]: problems[i] for i in sorted(problems)}
    if len(skipped) == len(table.rows) or (skipped and not skip_bad_rows):
        raise _refusal(skipped, len(table.rows), header.reading.guessed_encoding)
    amounts = np.delete(amounts, list(problems), axis=1) + 0.0  # −0 becomes 0
    if dates is not None:
        dates = np.delete(dates, list(problems))
        years = years or _years_spanned(dates)
    return ClaimsFile(
        amounts=amounts[0] if isinstance(amount, str) else amounts,
        columns=columns,
        dates=dates,
        years=years,
        skipped=skipped,
        notes=notes | _remarks(amounts, dates, table.empty_rows),
    )


def _names(amount: Any, date: Any) -> list[str]:
    several = isinstance(amount, Iterable) and not isinstance(amount, str)
    lines = list(amount) if several else [amount]
    if not lines or not all(isinstance(name, str) and name.strip() for name in lines):
        raise invalid("amount", amount, "be a column's name or a list of names")
    if date is not None and not (isinstance(date, str) and date.strip()):
        raise invalid("date", date, "be a column's name")
    return lines


def _bad_amounts(
    amounts: Floats, blank: Any, cells: Sequence[Sequence[Any]], columns: Sequence[str]
) -> dict[int, str]:
    problems: dict[int, str] = {}
    for line, i in np.argwhere((amounts < 0) | ~np.isfinite(amounts)).tolist():
        if blank[line, i]:
            hint = "" if blank[:, i].all() else " (if that means zero, give blank_is_zero=True)"
            cause = f"is missing{hint}"
        else:
            kind = "negative" if amounts[line, i] < 0 else "not a number"
            cause = f"is {kind}: {reprlib.repr(cells[line][i])}"
        problems.setdefault(i, f"the amount in {columns[line]!r} {cause}")
    return problems


def _bad_dates(dated: Any, cells: Sequence[Any]) -> dict[int, str]:
    texts = {i: str(cells[i]).strip()[:40] for i in np.flatnonzero(~dated).tolist()}
    return {
        i: f"{text!r} is not a date such as 2020-03-31" if text else "the date is missing"
        for i, text in texts.items()
    }


def _listing(problems: dict[int, str], separator: str) -> str:
    listed = [f"row {row}: {problems[row]}" for row in list(problems)[:_ROWS_LISTED]]
    more = [f"and {len(problems) - len(listed):,} more"] if len(problems) > len(listed) else []
    return separator.join(listed + more)


def _refusal(problems: dict[int, str], rows: int, guessed_encoding: bool) -> ValueError:
    advice = "Correct the file"
    if len(problems) < rows:
        advice += ", or give skip_bad_rows=True to leave these rows out"
    if guessed_encoding:
        advice += ". If a currency sign looks garbled, give encoding="
    listing = _listing(problems, "\n  ")
    return ValueError(f"{len(problems):,} of {rows:,} rows cannot be used:\n  {listing}\n{advice}")


def _years_spanned(dates: Dates) -> float:
    unit, _ = np.datetime_data(dates.dtype)
    units = int(np.ptp(dates.astype(np.int64))) + 1
    if unit == "D" and units == 1:
        raise ValueError(f"every claim is dated {dates[0]}, which shows no period; give years=")
    return units / _UNITS_IN_A_YEAR[unit]


def _remarks(amounts: Floats, dates: Dates | None, empty_rows: int) -> dict[str, str]:
    remarks = {}
    if empty_rows:
        remarks["empty rows"] = f"{empty_rows:,}, passed over"
    if zeros := int((~amounts.any(axis=0)).sum()):
        remarks["claims of zero"] = f"{zeros:,}, counted"
    if dates is not None and len(distinct := np.unique(dates)) >= 10:
        gaps = np.diff(distinct)
        if 2 * gaps.max() > gaps.sum():
            before, after = distinct[gaps.argmax() :][:2]
            remarks["check the dates"] = f"no claims between {before} and {after}"
    return remarks
