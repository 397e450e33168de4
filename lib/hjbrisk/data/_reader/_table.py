"""The rows under the header: their cells, and which of them are totals and not claims."""

import re
from array import array
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.data._reader._header import Header

__all__: list[str] = []

MOST_ROWS = 5_000_000

# Alternatives that each begin with a fixed letter are searched for several times faster.
_TOTAL = re.compile(
    r"tota(?:ls?|al|le|lt|ux)\b|sum(?:me|ma|a)?\b|somme\b|gesamt|i alt\b|razem|итого|всего"
    r"|合[計计]|average\b|mean\b"
)
_LABEL = re.compile(
    rf"\W*(?:grand |sub-? ?|zwischen|ins)?(?:{_TOTAL.pattern})(?! (?:loss|fire|theft)\b).*|.* total"
)


class Table:
    """The cells of the wanted columns. `rows` numbers them as a spreadsheet does."""

    def __init__(self, header: Header, amounts: Sequence[int], date: int | None) -> None:
        wanted = [*amounts] if date is None else [*amounts, date]
        self.columns: list[list[Any]] = [[] for _ in wanted]
        self.rows = array("q")
        self.empty_rows = 0
        self.misshapen: dict[int, str] = {}
        self._hinted: set[int] = set()
        self._labelled: set[int] = set()
        width, delimiter = len(header.names), header.reading.delimiter
        body = islice(header.reading.rows(), header.row, None)
        for row, cells in enumerate(body, start=header.row + 1):
            if row > MOST_ROWS + header.row:
                raise ValueError(f"the file has more rows than the limit of {MOST_ROWS:,}")
            texts = [*filter(None, map(str.strip, map(str, cells)))]
            # In a file of one column, "" is how programs write a missing value.
            if not texts and not (width == 1 and delimiter and cells == [""]):
                self.empty_rows += 1
                continue
            i = len(self.rows)
            self.rows.append(row)
            for column, position in zip(self.columns, wanted, strict=True):
                column.append(cells[position] if position < len(cells) else "")
            if delimiter and len(cells) > width and _has_shifted(cells, width, amounts, delimiter):
                self.misshapen[i] = (
                    f"it has {len(cells)} cells and the header has {width} "
                    f"(a value that contains {delimiter!r} needs quotation marks)"
                )
            if _TOTAL.search(" ".join(texts).lower()):
                self._hinted.add(i)
                if _LABEL.fullmatch(texts[0].lower()):
                    self._labelled.add(i)
            elif len(texts) <= len(amounts) < width:
                self._hinted.add(i)

    def totals(self, amounts: Floats, dated: Any) -> list[int]:
        """The positions of totals rows, known by a label, by their sum, or by both.

        A label alone does not condemn a row that has a date: a fire can be a "total loss".
        """
        sizes = np.nansum(amounts, axis=0)
        above = np.append(0.0, np.cumsum(sizes))
        found: list[int] = []
        start, counted_twice = 0, 0.0
        for i in sorted(self._hinted | {0, len(sizes) - 1}):
            others = len(sizes) - 1 - len(found)
            # Among few claims, one may well equal the sum of the rest.
            enough = 2 if i in self._hinted else 5 if dated[i] else 3
            sums = [above[-1] - counted_twice - sizes[i]] if others >= enough else []
            if i in self._hinted and i - start >= 2:
                sums.append(above[i] - above[start])
            adds_up = any(abs(sizes[i] - total) < 1e-3 * total for total in sums)
            if adds_up or (i in self._labelled and not dated[i]):
                found.append(i)
                start, counted_twice = i + 1, counted_twice + sizes[i]
        return found


def _has_shifted(cells: Sequence[str], width: int, amounts: Sequence[int], delimiter: str) -> bool:
    """Whether a row that is too long has more than a spare delimiter at its end."""
    if any(cell.strip() for cell in cells[width:]):
        return True
    return delimiter == "," and any(
        re.fullmatch(r"\D*\d+,\d[\d.]*\D*", f"{cells[i]},{cells[i + 1]}") for i in amounts
    )
