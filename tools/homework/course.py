"""A course's folder: its seed, its class and its notebooks. No notebook is ever written twice."""

import itertools
import json
import re
import secrets
from dataclasses import asdict
from pathlib import Path

import nbformat

from tools import ROOT
from tools.homework import HomeworkError
from tools.homework.assignment import solve
from tools.homework.authoring import Draw
from tools.homework.notebooks import master, student_copy
from tools.homework.roster import Student, likeness


class Course:
    def __init__(self, folder: Path) -> None:
        if folder.resolve().is_relative_to(ROOT / "_build"):
            raise HomeworkError("`make clean` deletes _build, so keep the course somewhere else.")
        self.folder = folder
        self.seed_file = folder / "secret-seed.txt"
        self._class_file = folder / "masters" / "class.json"

    def students(self) -> list[Student]:
        if not self._class_file.exists():
            return []
        return [Student(**row) for row in json.loads(self._class_file.read_text("utf-8"))]

    def enrol(self, roster: list[Student]) -> None:
        """Add the roster to the class. Those who are no longer on it keep their place."""
        known = {likeness(student): student for student in self.students()}
        for student in roster:
            if (before := known.get(likeness(student), student)).id != student.id:
                raise HomeworkError(
                    f"The roster has the ID '{student.id}' where the course has '{before.id}'. "
                    "Write it as before, or that student would get a second set of numbers."
                )
            known[likeness(student)] = student
        if not (self.folder / ".gitignore").exists():
            ours = [".gitignore", self.seed_file.name, "masters", "hand-out", "marks"]
            _write(self.folder / ".gitignore", "".join(f"/{name}\n" for name in ours))
        _write(self._class_file, json.dumps([asdict(row) for row in known.values()], indent=1))

    def stored_seed(self) -> str:
        if not self.seed_file.exists():
            return ""
        return self.seed_file.read_text("utf-8-sig", errors="replace").strip()

    def make(self, script: Path, students: list[Student]) -> int:
        """Write whichever notebooks of this assignment are missing, and count the new ones."""
        made, seed, assignment = 0, self._seed(), script.stem
        for student in students:
            path = self._notebook("masters", assignment, student)
            if not path.exists():
                solved = solve(script, Draw(seed, assignment, student.id))
                _write(path, nbformat.writes(master(solved, assignment, student.label)))
            path = self._notebook("hand-out", assignment, student)
            if not path.exists():
                _write(path, nbformat.writes(student_copy(self.master(assignment, student))))
                made += 1
        return made

    def master(self, assignment: str, student: Student) -> nbformat.NotebookNode:
        path = self._notebook("masters", assignment, student)
        if not path.exists():
            raise HomeworkError(f"'{path}' is missing. Run `make homework` again.")
        return nbformat.read(path, as_version=4)

    def assignment(self, asked: str) -> str:
        """The full name of an assignment that is given by its number or its name."""
        names = sorted(path.name for path in self.folder.glob("masters/[0-9]*") if path.is_dir())
        if not names or not self.students():
            raise HomeworkError(f"'{self.folder}' holds no course. Run `make homework` first.")
        for name in names:
            if asked and re.fullmatch(rf"0*{re.escape(asked)}(-.*)?", name):
                return name
        raise HomeworkError(f"ASSIGNMENT is '{asked}', and must be one of {', '.join(names)}.")

    def new_marks_folder(self, assignment: str) -> Path:
        for run in itertools.count(1):
            folder = self.folder / "marks" / assignment / f"run-{run}"
            if not folder.exists():
                (folder / "feedback").mkdir(parents=True)
                return folder

    def _seed(self) -> str:
        if not self.seed_file.exists():
            self.seed_file.touch(mode=0o600)
            self.seed_file.write_text(secrets.token_hex(16) + "\n")
        if len(seed := self.stored_seed()) < 16:
            raise HomeworkError(
                f"The seed in '{self.seed_file}' could be guessed. Give it at least 16 "
                "characters, or delete the file to have one made."
            )
        return seed

    def _notebook(self, kind: str, assignment: str, student: Student) -> Path:
        return self.folder / kind / assignment / f"{assignment}-{student.label}.ipynb"


def _write(path: Path, text: str) -> None:
    """Write all or nothing, since a file that exists is taken to be finished."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    draft.write_text(text, "utf-8")
    draft.replace(path)
