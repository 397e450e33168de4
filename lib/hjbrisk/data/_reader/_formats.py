"""The ways in which a file's bytes can be read as rows of cells."""

import codecs
import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from hjbrisk.basics._checks import invalid
from hjbrisk.data._reader._workbooks import open_workbook

__all__: list[str] = []

MOST_BYTES = 200_000_000
_MOST_UNPACKED_BYTES = 500_000_000

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_NO_DELIMITER = "\x1f"
_LAYOUTS = {**_DELIMITERS, _NO_DELIMITER: "one column", " ": "spaces"}
# R's write.table: quoted names with spaces between them, or one name above quoted row names.
_R_TABLE = re.compile(rb'("[^"\n]*" )+"[^"\n]*"\r?\n|"[^"\n]*"\r?\n"[^"\n]*" [^\s,;|]')
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark begins this one
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Digits are the same in all of these, so the choice can change a name but not an amount.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 850, 932, 936, 949)]


@dataclass(frozen=True)
class Reading:
    """One way to read the file: a sheet, or an encoding with a delimiter."""

    description: str
    rows: Callable[[], Iterator[Sequence[Any]]]
    sheet: str | None = None
    delimiter: str | None = None
    guessed_encoding: bool = False
    from_1904: bool = False  # where a workbook's count of days starts
    content: bytes = field(default=b"", repr=False)  # of a text file


def load(path: Any) -> bytes:
    """The content of a path or an open file, refused unread if it is known to be too large."""
    if isinstance(path, str | os.PathLike):
        path = os.path.expanduser(path)
        _check_size(os.path.getsize(path), MOST_BYTES, "the file")
        with open(path, "rb") as file:
            return load(file)
    if not hasattr(path, "read"):
        raise invalid("path", path, "be a path or an open file")
    content = bytearray()
    while piece := path.read(1 << 20):
        content += piece.encode() if isinstance(piece, str) else piece
        _check_size(len(content), MOST_BYTES, "the file")
    return bytes(content)


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(
            f"{what} is larger than the limit of {limit / 1e6:g} MB; "
            "save just the date and amount columns as CSV"
        )


def readings(
    content: bytes, sheet: str | None, encoding: str | None, delimiter: str | None
) -> list[Reading]:
    """Every reading that the content and the arguments allow, the likeliest first."""
    if content.startswith((_ZIP, _OLD_EXCEL)):
        return _sheets(content, sheet)
    if sheet is not None:
        raise invalid("sheet", sheet, "be left out, since the file is not a workbook")
    if delimiter is not None and not (isinstance(delimiter, str) and len(delimiter) == 1):
        raise invalid("delimiter", delimiter, "be a single character")
    encodings = _encodings(content, encoding)
    if delimiter is None and _R_TABLE.match(content):
        delimiter = " "
    # Without a delimiter, a single column of decimal commas stays one column.
    delimiters = [delimiter] if delimiter else [_NO_DELIMITER, *_DELIMITERS]
    return [
        Reading(
            f"{name} text, {_LAYOUTS.get(mark, repr(mark))}",
            partial(_text_rows, content, name, mark),
            delimiter=mark,
            guessed_encoding=len(encodings) > 1,
            content=content,
        )
        for name in encodings
        for mark in delimiters
    ]


def _encodings(content: bytes, given: str | None) -> list[str]:
    if given is not None:
        try:
            content.decode(given)
        except (LookupError, TypeError, UnicodeError):
            raise invalid("encoding", given, "name the encoding of the file") from None
        return [given]
    for mark, name in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return [name]
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 + 4 * min(even, odd):
        return ["utf-16-le" if odd > even else "utf-16-be"]
    if start.startswith(b"%PDF") or len(_CONTROL_BYTES.findall(start)) > len(start) / 20:
        raise ValueError("the file is not CSV, TSV or xlsx; if it is text, give encoding=")
    try:
        content.decode()
    except UnicodeError:
        return [*_CODE_PAGES, "mac-roman", "utf-8"]
    return ["utf-8"]


def _text_rows(content: bytes, encoding: str, delimiter: str) -> Iterator[list[str]]:
    lines: list[str] = []
    escaped = _R_TABLE.match(content)  # R puts a backslash before a quotation mark in a cell

    def remembered() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace"):
            if escaped:
                line = line.replace('\\"', '""')
            lines.append(line)
            yield line.strip("\ufeff\x1a")  # marks left by joining files, and by DOS

    split = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    done = width = 0
    try:
        for cells in split(remembered()):
            if len(lines) > 1:
                # A stray quotation mark would swallow the claims below it.
                next(split((line.lstrip("\ufeff") for line in lines), strict=True))
                if len(cells) > 1 and {x.count(delimiter) for x in lines} == {len(cells) - 1}:
                    raise csv.Error
            if delimiter == " " and cells:
                # Two spaces may align the columns, or stand either side of an empty cell.
                if len(cells) < width == len(apart := next(split(lines, skipinitialspace=False))):
                    cells = apart
                width = len(cells)
            spaces_only = lines[0].isspace()
            lines.clear()
            done += 1
            yield [] if spaces_only else cells
    except csv.Error:
        cause = "a quotation mark is not closed, or a cell is far too long"
        raise ValueError(f"row {done + 1}: {cause}") from None


def _sheets(content: bytes, wanted: str | None) -> list[Reading]:
    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist() if content.startswith(_ZIP) else []
        unpacked = sum(part.file_size for part in parts)
        if unpacked <= _MOST_UNPACKED_BYTES:
            book = open_workbook(content)
    except Exception as error:  # a damaged workbook can raise almost anything
        raise ValueError(
            "the file is not a sound xlsx, xls or ods workbook, or has a password; "
            "save it as xlsx or CSV"
        ) from error
    _check_size(unpacked, _MOST_UNPACKED_BYTES, "the unpacked workbook")
    if wanted is not None and wanted not in list(book.sheets):
        raise invalid("sheet", wanted, f"be one of {list(book.sheets)}")

    def rows(title: str) -> Iterator[list[Any]]:
        try:
            yield from book.sheets[title]()
        except Exception as error:
            raise ValueError(f"sheet {title!r} is damaged; save the workbook again") from error

    return [
        Reading(f"{book.kind}, sheet {name!r}", partial(rows, name), name, from_1904=book.from_1904)
        for name in book.sheets
        if wanted in (None, name)
    ]
