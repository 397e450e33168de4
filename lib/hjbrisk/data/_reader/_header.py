"""Finding the header: the row that holds the names asked for."""

import contextlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from hjbrisk.data._reader._formats import Reading

__all__: list[str] = []

_ROWS_SEARCHED = 100


@dataclass(frozen=True)
class Header:
    reading: Reading
    row: int
    names: list[str]

    def position(self, name: str) -> int:
        """The column that `name` means; an exact match wins over a loose one."""
        found = [i for i, cell in enumerate(self.names) if cell == name]
        found = found or [i for i, cell in enumerate(self.names) if _key(cell) == _key(name)]
        if len(found) > 1:
            raise ValueError(
                f"row {self.row}: columns {found[0] + 1} and {found[1] + 1} are both called "
                f"{name!r}; rename one of them"
            )
        return found[0]


def find_header(readings: Sequence[Reading], names: Sequence[str]) -> Header:
    """The widest row, under any reading, that holds all the names."""
    wanted = set(map(_key, names))
    found = [
        header
        for reading in readings
        for header in _first_rows(reading)
        if wanted <= set(map(_key, header.names))
    ]
    if not found:
        guess = guess_header(readings)
        present = set(map(_key, guess.names))
        absent = next(name for name in names if _key(name) not in present)
        shown = [name[:60] for name in guess.names if name][:30]
        setting = "sheet=" if guess.reading.sheet else "delimiter= or encoding="
        raise ValueError(
            f"no column is called {absent!r}. Read as {guess.reading.description}, row "
            f"{guess.row} has the columns {shown}. If that is not the header, give {setting}"
        )
    sheets = list(dict.fromkeys(header.reading.sheet for header in found))
    if len(sheets) > 1:
        raise ValueError(f"the sheets {sheets} all have these columns; choose one with sheet=")
    # A title may repeat a column's name, but it does not fill as many cells.
    return _past_row_names(max(found, key=lambda row: (_filled(row), len(row.names), -row.row)))


def _past_row_names(header: Header) -> Header:
    """The header moved one column right, if R's write.table began each row with a name."""
    reading = header.reading
    body = [row.names for row in _first_rows(reading)[header.row :] if _filled(row)]
    if {len(row) for row in body} != {len(header.names) + 1} or not any(row[-1] for row in body):
        return header
    names = [row[0] for row in body]
    quoted = re.match(rb'".*\n"', reading.content) and len(set(names)) == len(names)
    if reading.delimiter == ",":  # where the extra cell may be half of an unquoted 1,234.50
        named = quoted and all(map(str.isdecimal, names))
    else:
        named = quoted or names == [str(i + 1) for i in range(len(names))]
    if not (named and reading.delimiter):
        return header
    reading = replace(reading, description=f"{reading.description}, with row names")
    return Header(reading, header.row, ["", *header.names])


def guess_header(readings: Sequence[Reading]) -> Header:
    """The likeliest header when no names are known: the first full row of the tidiest reading."""
    guesses = []
    for reading in readings:
        if rows := [row for row in _first_rows(reading) if _filled(row)]:
            usual = Counter(map(_filled, reversed(rows))).most_common(1)[0][0]
            full = [row for row in rows if _filled(row) >= usual]
            # pandas and R give no name to the columns of row labels.
            above = [row for row in rows if row.row < full[0].row][-1:]
            above = [row for row in above if 2 * _filled(row) >= usual]
            unnamed = [row for row in above if not row.names[0] and row.names[-1]]
            header = next(filter(_is_words, full + above), (unnamed + full)[0])
            alike = sum(len(row.names) == len(header.names) for row in rows)
            guesses.append(((_is_words(header), usual > 1, alike, usual), header))
    if not guesses:
        raise ValueError(f"the file is empty, or its first {_ROWS_SEARCHED} rows are")
    return max(guesses, key=lambda guess: guess[0])[1]


def _first_rows(reading: Reading) -> list[Header]:
    rows = []
    # A wrong reading may break on quotation marks; the right one reports that when read in full.
    with contextlib.suppress(ValueError):
        for number, cells in enumerate(islice(reading.rows(), _ROWS_SEARCHED), start=1):
            rows.append(Header(reading, number, [str(cell).strip() for cell in cells]))
    return rows


def _filled(row: Header) -> int:
    return sum(map(bool, row.names))


def _is_words(row: Header) -> bool:
    return all(re.search(r"[^\W\d]", name) for name in row.names if name)


def _key(name: Any) -> str:
    return re.sub(r"[\s_\u200b\ufeff-]", "", unicodedata.normalize("NFKC", name).casefold())
