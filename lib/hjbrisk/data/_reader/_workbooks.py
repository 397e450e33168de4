"""The cells of a workbook. openpyxl reads xlsx, since it sees formats and formulas too."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from hjbrisk.data._reader._amounts import UNCALCULATED, Money, currency_shown

__all__: list[str] = []

_FORMULA = re.compile(rb"[<:]f[ >/]")
_RESULT = re.compile(rb"f(?: [^<>]*/)?>\s*<(?:\w+:)?v>(?!0?<)")


@dataclass(frozen=True)
class Workbook:
    kind: str
    sheets: dict[str, Callable[[], Iterator[list[Any]]]]
    from_1904: bool = False


def open_workbook(content: bytes) -> Workbook:
    """A workbook, known by its content. The libraries are imported late, as they load slowly."""
    if not content.startswith(b"PK"):
        return Workbook("xls", _plain_sheets(content))
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    if "content.xml" in names:
        return Workbook("ods", _plain_sheets(content))
    settings = b"".join(archive.read(name) for name in names if name.endswith("workbook.xml"))
    from_1904 = bool(re.search(rb"date1904=.(?:1|true)", settings))
    if b"purl.oclc.org/ooxml" in settings:
        return Workbook("Strict xlsx", _plain_sheets(content), from_1904)

    has_formulas = has_results = False
    for xml in (archive.read(name) for name in names if "worksheets/" in name):
        if _FORMULA.search(xml):
            has_formulas, has_results = True, has_results or bool(_RESULT.search(xml))
    # A program that cannot calculate stores zeros, and asks the spreadsheet to do the work.
    stand_ins = not has_results and bool(re.search(rb"fullCalcOnLoad=.(?:1|true)", settings))
    values = _xlsx_sheets(content, formulas=False)
    formulas = _xlsx_sheets(content, formulas=True) if has_formulas else {}
    sheets: dict[str, Any] = {
        title: partial(_xlsx_rows, sheet, formulas.get(title), stand_ins)
        for title, sheet in values.items()
    }
    return Workbook("xlsx", sheets, from_1904)


def _plain_sheets(content: bytes) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(title: str) -> Iterator[list[Any]]:
        for cells in book.get_sheet_by_name(title).to_python(skip_empty_area=False):
            yield [int(x) if isinstance(x, float) and x.is_integer() else x for x in cells]

    return {title: partial(rows, title) for title in book.sheet_names}


def _xlsx_sheets(content: bytes, formulas: bool) -> dict[str, Any]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles that it does not know
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a size that is too small
    return {sheet.title: sheet for sheet in book.worksheets}


def _xlsx_rows(sheet: Any, formulas: Any, stand_ins: bool) -> Iterator[list[Any]]:
    currency = cache(currency_shown)

    def value(cell: Any) -> Any:
        held = cell.value
        if type(held) in (int, float) and (sign := currency(cell.number_format)):
            return Money(held, sign)
        return "" if held is None else held

    sources = None if formulas is None else formulas.iter_rows()
    for cells in sheet.iter_rows():
        row = list(map(value, cells))
        for i, source in enumerate(next(sources) if sources else ()):
            # The type "str" marks a formula that was calculated, and gave empty text.
            unset = row[i] == "" and cells[i].data_type != "str"
            if source.data_type == "f" and (stand_ins or unset):
                row[i] = UNCALCULATED
        yield row
