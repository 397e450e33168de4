"""The table of marks, and each student's page of feedback."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

import jinja2
from nbformat import NotebookNode
from nbgrader.utils import is_grade, is_locked

from tools.homework.grading import Result
from tools.homework.roster import Student

# nbgrader's own page would show the hidden tests, fetch scripts, and run the student's HTML.
_PAGE = jinja2.Template(
    Path(__file__).with_name("feedback.html").read_text("utf-8"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def heading_row(master: NotebookNode) -> list[str]:
    parts = [f"part {number}" for number, _ in enumerate(master.metadata.homework.parts, 1)]
    return ["id", "name", "total", "out of", *parts, "file", "notes"]


def marks_row(master: NotebookNode, student: Student, result: Result) -> list[str | int]:
    """Without a marked notebook the total is empty, so that nobody uploads it as a zero."""
    parts = master.metadata.homework.parts
    total = "" if result.scores is None else sum(result.scores)
    marks = [total, sum(part.marks for part in parts), *(result.scores or [""] * len(parts))]
    return [student.id, student.name, *marks, result.file, " ".join(result.notes)]


def append_row(path: Path, row: Iterable[str | int]) -> None:
    # The byte order mark tells Excel that this is UTF-8. Python writes it only at the start.
    with open(path, "a", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_no_formula, row))


def _no_formula(cell: str | int) -> str | int:
    if isinstance(cell, int):
        return cell
    # Also after a semicolon, at which many spreadsheets split a row.
    return re.sub(r"(^|;) ?(?=[=+@-])", r"\g<0>'", " ".join(cell.split()))


def feedback(master: NotebookNode, student: Student, result: Result) -> str:
    about, cells = master.metadata.homework, result.notebook.cells if result.notebook else []
    verdicts = [
        [line for line in _printed(cell).splitlines() if line.startswith(("✓", "✗"))]
        for cell in filter(is_grade, cells)
    ]
    return _PAGE.render(
        about=about,
        student=student,
        result=result,
        parts=list(zip(about.parts, result.scores or [], verdicts, strict=False)),
        cells=[_shown(cell) for cell in cells if not is_grade(cell)],
    )


def _shown(cell: NotebookNode) -> dict:
    if cell.cell_type != "code":
        if not is_locked(cell):
            return {"words": cell.source}
        return {"heading": "".join(re.findall(r"\A## (\d.*)", cell.source))}
    data = [output.get("data", {}) for output in cell.outputs]
    return {
        "code": cell.source,
        "left_out": cell.metadata.get("left_out"),
        "printed": _printed(cell),
        "pictures": [each["image/png"] for each in data if "image/png" in each],
    }


def _printed(cell: NotebookNode) -> str:
    lines = []
    for output in cell.outputs:
        if output.output_type == "stream":
            lines.append(output.text)
        elif output.output_type == "error":
            lines.append(f"{output.ename}: {output.evalue[:2000]}\n")
        elif "image/png" not in output.data:
            lines.append(output.data.get("text/plain", "")[:5000] + "\n")
    return re.sub(r"\x1b\[[\d;]*m", "", "".join(lines)).rstrip()
