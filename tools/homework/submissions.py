"""Find what each student handed in, under whatever name a learning platform has given it."""

import io
import json
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from tools.homework import HomeworkError
from tools.homework.notebooks import STAMP
from tools.homework.roster import Student, words

MOST_BYTES = 50_000_000
_SHORTEST_ID = 4  # a shorter one could be part of a date, or the number of the assignment


@dataclass(frozen=True)
class Submission:
    path: str
    cells: list[dict]


@dataclass
class Pile:
    notebooks: dict[Student, list[Submission]] = field(default_factory=lambda: defaultdict(list))
    notes: dict[Student, list[str]] = field(default_factory=lambda: defaultdict(list))
    unmatched: list[str] = field(default_factory=list)


def collect(source: Path, assignment: str, students: list[Student]) -> Pile:
    """Sort the files of a folder or a zip by student. Nothing is unpacked or changed."""
    if not source.exists():
        raise HomeworkError(f"There is no folder or zip of submissions at '{source}'.")
    files = list(_files(source))
    if not files:
        raise HomeworkError(f"'{source}' holds no files.")
    pile, labelled = Pile(), {student.label: student for student in students}
    for path, content in files:
        text = "" if content is None else _text(content)
        stamp = STAMP.search(text)
        made_for = labelled.get(stamp[2]) if stamp else None
        named, settled = _named(path, assignment, students)
        if not settled and stamp and named and made_for not in named:
            ids = " or ".join(student.id for student in named)
            pile.unmatched.append(f"'{path}' is filed under {ids}, but was made for {stamp[2]}.")
            for student in named:
                pile.notes[student].append(f"'{path}' was made for another student.")
            continue
        owners = [made_for] if made_for and not settled else named
        if len(owners) != 1:
            whose = " or ".join(student.id for student in owners) or "nobody in the class"
            pile.unmatched.append(f"'{path}' seems to be from {whose}.")
            continue
        notes, cells = pile.notes[owners[0]], _cells(text)
        if content is None:
            notes.append(f"'{path}' cannot be opened, or is over {MOST_BYTES // 10**6} MB.")
        elif cells is None:
            notes.append(f"'{path}' is not a notebook, or is damaged.")
        elif stamp and stamp[1] != assignment:
            notes.append(f"'{path}' is the homework {stamp[1]}.")
        elif all(cells != other.cells for other in pile.notebooks[owners[0]]):
            if stamp and made_for != owners[0]:
                notes.append(f"'{path}' was made for another student.")
            pile.notebooks[owners[0]].append(Submission(path, cells))
    return pile


def _named(path: str, assignment: str, students: list[Student]) -> tuple[list[Student], bool]:
    """Whom a path names, and whether a top folder that is called by an ID has settled it."""
    top = path.partition("/")[0].casefold()
    if exact := [student for student in students if top in (student.id.casefold(), student.label)]:
        return exact, True
    # The name that we gave the file says whom it was made for. Who sent it comes before that.
    for text in path.rsplit(f"{assignment}-", 1):
        found = words(text.removesuffix(".ipynb"))
        if named := [student for student in students if _is_in(found, student)]:
            return named, False
    return [], False


def _is_in(found: list[str], student: Student) -> bool:
    name = words(student.name)
    # The surname may come first, and the spaces may be gone.
    spellings = [name[i:] + name[:i] for i in range(len(name))]
    spellings += [["".join(spelling)] for spelling in spellings]
    for key in (student.id, student.label, student.email):
        if len(key) >= _SHORTEST_ID or found == words(key) != []:
            spellings.append(words(key))
    text = f" {' '.join(found)} "
    return any(f" {' '.join(spelling)} " in text for spelling in spellings)


def _text(content: bytes) -> str:
    return content.decode(json.detect_encoding(content), errors="replace")


def _cells(text: str) -> list[dict] | None:
    """The kind, name and source of each cell. Stored outputs and other metadata are ignored."""
    try:
        return [
            {
                "is_code": cell["cell_type"] == "code",
                "name": str(_grade_id(cell) or cell.get("id", "")),
                "source": "".join(cell["source"]).encode(errors="replace").decode(),
            }
            for cell in json.loads(text)["cells"]
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _grade_id(cell: dict) -> str | None:
    return ((cell.get("metadata") or {}).get("nbgrader") or {}).get("grade_id")


def _files(source: Path) -> Iterator[tuple[str, bytes | None]]:
    """Each file's path and content, which is None if it cannot be read."""
    for file in sorted(source.rglob("*")) if source.is_dir() else [source]:
        path = file.relative_to(source).as_posix() if file != source else file.name
        path = path.encode(errors="replace").decode()
        if not file.is_file() or _is_litter(path):
            continue
        if file.suffix.lower() == ".zip":
            yield from _members(file, "" if file == source else f"{path}/", depth=2)
            continue
        try:
            yield path, file.read_bytes() if file.stat().st_size <= MOST_BYTES else None
        except OSError:
            yield path, None


def _members(file: Path | io.BytesIO, at: str, depth: int) -> Iterator[tuple[str, bytes | None]]:
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, OSError):
        if not at:
            raise HomeworkError(f"'{file}' is a damaged zip. Download it again.") from None
        yield at.rstrip("/"), None
        return
    with archive:
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            path = at + member.filename.replace("\\", "/")
            if member.is_dir() or _is_litter(path):
                continue
            try:
                content = archive.read(member) if member.file_size <= MOST_BYTES else None
            except Exception:  # a password, an unknown compression or damage
                content = None
            if content and depth > 1 and path.lower().endswith(".zip"):
                yield from _members(io.BytesIO(content), f"{path}/", depth - 1)
            else:
                yield path, content


def _is_litter(path: str) -> bool:
    return re.search(r"(^|/)(\.\w|__MACOSX/)", path) is not None
