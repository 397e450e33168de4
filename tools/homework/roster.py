"""Read a class list, as a spreadsheet or a learning platform saves it."""

import codecs
import csv
import hashlib
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import openpyxl
from python_calamine import CalamineWorkbook

from tools.homework import HomeworkError

# Headings without their spaces, accents and capitals. In each group the first that is found wins.
_HEADINGS = {
    "id": "studentid studentnumber studentno idnumber matriculationnumber matrikelnummer "
    "sisuserid id username login",
    "name": "name fullname studentname student",
    "first": "firstname firstnames givenname forename vorname prenom",
    "last": "lastname surname familyname nachname nom",
    "email": "email emailaddress mail",
}


@dataclass(frozen=True)
class Student:
    id: str
    name: str = ""
    email: str = ""

    @property
    def label(self) -> str:
        """The ID, in a form that is safe in a file's name on any system."""
        if re.fullmatch(r"[\w-]{1,40}", self.id, re.ASCII):
            return self.id
        readable = re.findall(r"[a-z0-9]+", " ".join(words(self.id)))
        digest = hashlib.sha256(self.id.encode()).hexdigest()[:6]
        return f"{'-'.join(readable)[:33]}-{digest}".lstrip("-")


def words(text: str) -> list[str]:
    """The runs of letters and digits, without accents or capitals."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def read_roster(path: Path) -> tuple[list[Student], list[str]]:
    """The students, and notes on whatever had to be assumed."""
    if not path.is_file():
        raise HomeworkError(f"There is no roster at '{path}'.")
    notes: list[str] = []
    content = path.read_bytes()
    is_workbook = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    for table in _sheets(content) if is_workbook else [_table(_decoded(content, notes))]:
        rows = [[_tidy(cell) for cell in row] for row in table]
        for number, row in enumerate(rows, 1):
            if "id" in (columns := _columns(row)):
                notes.insert(0, f"The IDs are from the column '{row[columns['id']]}'.")
                return _students(rows, number, columns, notes), notes
    raise HomeworkError(
        f"'{path}' has no column of IDs. Write 'id' above the column that tells the students "
        "apart, such as their numbers or their e-mail addresses."
    )


def _tidy(cell: str) -> str:
    # The two joiners are part of the spelling of some names.
    visible = "".join(c for c in " ".join(cell.split()) if c.isprintable() or c in "\u200c\u200d")
    return unicodedata.normalize("NFC", visible).strip()


def _columns(row: list[str]) -> dict[str, int]:
    headings = ["".join(words(cell)) for cell in row]
    found = {
        role: [headings.index(heading) for heading in known.split() if heading in headings]
        for role, known in _HEADINGS.items()
    }
    return {role: places[0] for role, places in found.items() if places}


def _students(
    rows: list[list[str]], header: int, columns: dict[str, int], notes: list[str]
) -> list[Student]:
    seen: dict[str, tuple[int, Student]] = {}
    for number, row in enumerate(rows[header:], header + 1):
        cells = {role: "".join(row[place : place + 1]) for role, place in columns.items()}
        if not any(row) or _columns(row) == columns:
            continue
        if not words(cells["id"]):
            raise HomeworkError(f"Row {number} of the roster has no ID. Give it one, or delete it.")
        if re.fullmatch(r"\d[.,]\d+E\+\d+|\d+[.,]0+|#[A-Z/0]+[!?]?", cells["id"], re.I):
            raise HomeworkError(
                f"Row {number} of the roster has the ID '{cells['id']}', which a spreadsheet has "
                "spoilt. Format that column as text, and export the roster again."
            )
        if any(row[len(rows[header - 1]) :]):
            raise HomeworkError(
                f"Row {number} of the roster has more cells than there are headings. "
                "If a name holds a comma, put the name in quotation marks."
            )
        # Beside a column of first names, "Name" is the surname.
        name = f"{cells.get('first', '')} {cells.get('last', cells.get('name', ''))}".strip()
        student = Student(cells["id"], name, cells.get("email", ""))
        earlier, same = seen.setdefault(likeness(student), (number, student))
        if same != student:
            raise HomeworkError(
                f"Rows {earlier} and {number} of the roster differ, but their IDs '{same.id}' and "
                f"'{student.id}' cannot be told apart. Change or delete one of them."
            )
        if earlier != number:
            notes.append(f"Row {number} repeats row {earlier}, and is left out.")
    if not seen:
        raise HomeworkError("The roster has headings, but no students below them.")
    return [student for _, student in seen.values()]


def likeness(student: Student) -> str:
    """What is left of an ID once a spreadsheet has had its zeros, and a disk its capitals."""
    return student.label.lower().lstrip("0")


def _decoded(content: bytes, notes: list[str]) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeError:
        text = content.decode("cp1252", errors="replace")
    example = next(word for word in re.split(r"[,;\t\r\n]", text) if not word.isascii())
    notes.append(
        f"The roster is not UTF-8, so it was read as Western European: '{_tidy(example)[:40]}'. "
        "If that is misspelt, save it as xlsx or as CSV UTF-8, and run this again."
    )
    return text


def _table(text: str) -> list[list[str]]:
    """The text, split at whichever delimiter reveals most headings."""

    def split(delimiter: str, strict: bool = False) -> Iterator[list[str]]:
        lines = io.StringIO(text, newline=None)
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def headings(delimiter: str) -> int:
        return max((len(_columns(row)) for row in split(delimiter)), default=0)

    rows: list[list[str]] = []
    try:
        delimiter = max(",;\t|", key=headings)
        # Strictly, or a stray quotation mark would swallow the students below it.
        rows.extend(split(delimiter, strict=headings(delimiter) > 0))
    except csv.Error:
        raise HomeworkError(
            f"Row {len(rows) + 1} of the roster has a stray quotation mark, or is not CSV."
        ) from None
    return rows


def _sheets(content: bytes) -> list[list[list[str]]]:
    try:
        if b"xl/workbook.xml" in content:
            with warnings.catch_warnings(action="ignore"):  # about styles that it does not know
                book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
            if book.worksheets:  # it finds none in Strict xlsx
                return [
                    [[_shown(cell.value, cell.number_format) for cell in row] for row in sheet]
                    for sheet in book.worksheets
                    if sheet.sheet_state == "visible"
                ]
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = map(book.get_sheet_by_name, book.sheet_names)
        return [
            [[_shown(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
            for sheet in sheets
        ]
    except Exception as error:  # a damaged workbook can raise almost anything
        raise HomeworkError(
            "The roster is a damaged workbook, or has a password. Save it again as xlsx or CSV."
        ) from error


def _shown(value: object, number_format: str = "") -> str:
    """A cell as the spreadsheet shows it, with the zeros that a format such as 00000 adds."""
    if isinstance(value, int | float) and value == int(value):
        return str(int(value)).zfill(len(number_format) if set(number_format) == {"0"} else 0)
    return "" if value is None else str(value)
