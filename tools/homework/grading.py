"""Mark one student's notebook with nbgrader, in a course of one that is then thrown away."""

import copy
import logging
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
from nbformat import NotebookNode, v4
from nbgrader.api import Base, Gradebook
from nbgrader.converters import Autograde, GenerateAssignment, NbGraderException
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import LimitOutput, SaveAutoGrades
from nbgrader.utils import is_grade, is_locked
from sqlalchemy import NullPool, create_engine
from sqlalchemy.exc import SAWarning
from traitlets.config import Config

from tools.homework.execution import GuardedExecute
from tools.homework.marking import UNANSWERED
from tools.homework.submissions import Submission

_NAME = "homework"  # of the assignment, the notebook and the student, to nbgrader


@dataclass
class Result:
    scores: list[int] | None = None  # for each part, if a notebook was marked
    notes: list[str] = field(default_factory=list)
    file: str = ""
    notebook: NotebookNode | None = None  # as it ran


def grade(master: NotebookNode, found: list[Submission], notes: list[str], seconds: int) -> Result:
    """The result of the student's best notebook, with the notes on their other files."""
    if not found:
        return Result(notes=notes or ["Nothing was handed in."])
    results = [_grade(master, submission, seconds) for submission in found]
    best = max(results, key=lambda result: sum(result.scores or [-1]))
    if len(found) > 1:
        best.notes.append(f"There were {len(found)} different notebooks, and this was the best.")
    best.notes += notes
    return best


def _grade(master: NotebookNode, submission: Submission, seconds: int) -> Result:
    notebook, notes = _restored(master, submission.cells)
    try:
        scores, notebook = _autograde(master, notebook, seconds)
    except Exception as error:  # whatever one notebook does, the others are still marked
        note = f"The notebook could not be run ({error}). It needs marking by hand."
        return Result(notes=[note], file=submission.path)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for number, cell in enumerate(code, 1):
        errors = [output.ename for output in cell.outputs if output.output_type == "error"]
        if "left_out" in cell.metadata:
            notes.append(f"Cell {number} {cell.metadata.left_out}, and was left out.")
        elif errors and is_grade(cell):
            notes.append(f"The test of {cell.id} gave no score. It needs marking by hand.")
        elif errors:
            notes.append(f"Cell {number} stopped with {errors[0]}.")
    printed = "".join(
        out.get("text", "") for cell in filter(is_grade, code) for out in cell.outputs
    )
    if 0 < printed.count(UNANSWERED) == printed.count("\n"):
        notes.append("No question was answered.")
    return Result(scores, notes, submission.path, notebook)


def _restored(master: NotebookNode, cells: list[dict]) -> tuple[NotebookNode, list[str]]:
    """The student's own cells, with the given numbers as they were given, and then the tests."""
    ours = {cell.id: cell for cell in master.cells if is_locked(cell) and not is_grade(cell)}
    kept, notes = [], []
    for cell in cells:
        original = ours.pop(cell["name"], None)
        if original is None or original.source.split() != cell["source"].split():
            # An edited cell stays too, since there may be answers in it.
            new = v4.new_code_cell if cell["is_code"] else v4.new_markdown_cell
            kept.append(new(cell["source"]))
            if original and original.id.startswith("given"):
                notes = ["The given numbers had been edited, and were put back."]
        if original and original.id != "form":
            kept.append(original)
    lost = [cell for name, cell in ours.items() if name.startswith(("imports", "given"))]
    cells = [*lost, *kept, *filter(is_grade, master.cells)]
    return copy.deepcopy(v4.new_notebook(cells=cells, metadata=master.metadata)), notes


class _LastError(logging.Handler):
    """Keeps the cause of a failure, which nbgrader only logs."""

    cause = "no cause is known"

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage().startswith("Traceback"):
            self.cause = record.getMessage().strip().splitlines()[-1]


def _autograde(
    master: NotebookNode, submitted: NotebookNode, seconds: int
) -> tuple[list[int], NotebookNode]:
    config = Config()
    config.Execute.timeout = seconds
    config.LimitOutput.max_lines = 100
    config.Autograde.autograde_preprocessors = [GuardedExecute, LimitOutput, SaveAutoGrades]
    log, errors = logging.Logger(_NAME), _LastError()
    log.addHandler(errors)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as root:
        course = CourseDirectory(root=root, assignment_id=_NAME)

        def path(step: str, student: str) -> Path:
            return Path(course.format_path(step, student, _NAME), f"{_NAME}.ipynb")

        for place, notebook in [
            (path("source", "."), master),
            (path("submitted", _NAME), submitted),
        ]:
            place.parent.mkdir(parents=True)
            nbformat.write(notebook, place)
        # Left to make the tables, nbgrader runs `alembic`, which is slow and need not be on PATH.
        Base.metadata.create_all(create_engine(course.db_url, poolclass=NullPool))
        try:
            # nbgrader's own queries raise these, and a lecturer can do nothing about them.
            with warnings.catch_warnings(action="ignore", category=SAWarning):
                for step in (GenerateAssignment, Autograde):
                    step(coursedir=course, config=config, log=log).start()
        except NbGraderException:
            raise RuntimeError(errors.cause) from None
        with Gradebook(course.db_url) as gradebook:
            tests = filter(is_grade, master.cells)
            scores = [int(gradebook.find_grade(t.id, _NAME, _NAME, _NAME).score) for t in tests]
        return scores, nbformat.read(path("autograded", _NAME), as_version=4)
