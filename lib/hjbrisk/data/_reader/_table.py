"""The rows under the header: the cells of the wanted columns, and the shape of each row."""

import re
from array import array
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from hjbrisk.data._reader._amounts import UNCALCULATED
from hjbrisk.data._reader._header import Header
from hjbrisk.data._reader._totals import Labels

__all__: list[str] = []

MOST_ROWS = 5_000_000
_CHUNK = 1 << 22


class Table:
    """`cells` holds each wanted column by its position in the header.

    Everything else counts the rows that are not empty from 0, and `rows` gives their numbers in a
    spreadsheet.
    """

    def __init__(self, header: Header, amounts: Sequence[int], others: Sequence[int]) -> None:
        self.cells: dict[int, list[Any]] = {position: [] for position in (*amounts, *others)}
        self.rows, self.filled = array("q"), array("i")
        self.empty_rows = 0
        self.too_long: dict[int, str] = {}
        self.too_short: list[int] = []
        self.labels = Labels()
        self._header, self._amounts = header, amounts
        if _has_more_lines(header.reading.content, MOST_ROWS + header.row):
            raise _too_many_rows()
        self._fill()
        if not self.rows:
            raise ValueError(f"there are no claims under the header in row {header.row}")

    def _fill(self) -> None:
        header, columns = self._header, list(self.cells.items())
        width, is_text = len(header.names), header.reading.delimiter is not None
        bare = len(self._amounts) if len(self._amounts) < width else 0
        body = islice(header.reading.rows(), header.row, None)
        for row, cells in enumerate(islice(body, MOST_ROWS), start=header.row + 1):
            texts = [*filter(None, map(str.strip, cells if is_text else map(str, cells)))]
            if not texts and self._is_empty(cells):
                self.empty_rows += 1
                continue
            i = len(self.rows)
            self.rows.append(row)
            self.filled.append(len(texts))
            self.labels.read(i, texts, len(texts) <= bare)
            if len(cells) != width:
                if is_text:
                    self._check_length(i, cells)
                cells = [*cells, *[""] * (width - len(cells))]
            for position, column in columns:
                column.append(cells[position])
        if next(body, None) is not None:
            raise _too_many_rows()

    def _is_empty(self, cells: Sequence[Any]) -> bool:
        if self._header.reading.delimiter:
            # In a file of one column, "" is how programs write a missing value.
            return not (len(self._header.names) == 1 and cells == [""])
        return not any(cells[i] is UNCALCULATED for i in self._amounts if i < len(cells))

    def _check_length(self, i: int, cells: Sequence[str]) -> None:
        names, delimiter = self._header.names, self._header.reading.delimiter
        if any(names[len(cells) :]):
            self.too_short.append(i)
        elif len(cells) > len(names) and _has_shifted(cells, len(names), self._amounts, delimiter):
            self.too_long[i] = (
                f"it has {len(cells)} cells and the header has {len(names)} "
                f"(a value that contains {delimiter!r} needs quotation marks)"
            )


def _has_shifted(cells: Sequence[str], width: int, amounts: Sequence[int], delimiter: Any) -> bool:
    """Whether a row that is too long has more than a spare delimiter at its end."""
    if any(cell.strip() for cell in cells[width:]):
        return True
    return delimiter == "," and any(
        re.fullmatch(r"\D*\d+,\d[\d.]*\D*", f"{cells[i]},{cells[i + 1]}") for i in amounts
    )


def _has_more_lines(content: bytes, limit: int) -> bool:
    """Whether more than `limit` lines end outside quotation marks, found without parsing them."""
    end = b"\n" if b"\n" in content else b"\r"
    if content.count(end) <= limit:
        return False
    lines, quoted = 0, False
    for start in range(0, len(content), _CHUNK):
        codes = np.frombuffer(content[start : start + _CHUNK], np.uint8)
        inside = np.logical_xor.accumulate(codes == ord('"')) ^ quoted
        lines, quoted = lines + int(np.count_nonzero((codes == ord(end)) & ~inside)), inside[-1]
    return lines > limit


def _too_many_rows() -> ValueError:
    return ValueError(f"the file has more rows than the limit of {MOST_ROWS:,}")
