"""The problems themselves. Set DRAWS to try more students than CI does."""

import os
import re
import tomllib
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
from nbgrader.utils import is_grade

from tests.homework import second_routes
from tools import CHAPTERS, ROOT
from tools.homework.assignment import SCRIPTS, solve
from tools.homework.authoring import Draw
from tools.homework.marking import fault
from tools.homework.notebooks import master, student_copy

DRAWS = int(os.environ.get("DRAWS", "1"))
MISTAKES = tomllib.loads(Path(__file__).with_name("mistakes.toml").read_text("utf-8"))
every_script = pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
every_student = pytest.mark.parametrize("student", range(DRAWS))


@cache
def solved_for(script, student):
    return solve(script, Draw("a seed for the tests", script.stem, str(student)))


def answers(solved):
    return [answer for part in solved.parts for answer in part.answers]


def run(cells):
    """The score of each test among a notebook's cells."""
    names, scores = {}, []
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        if is_grade(cell):
            setup, test = cell.source.split("\n\n")
            exec(setup, names)
            scores.append(eval(test, names))
        else:
            exec(cell.source, names)
    return scores


@every_script
@every_student
def test_a_second_route_gives_every_answer(script, student):
    solved = solved_for(script, student)
    second = getattr(second_routes, script.stem[3:])(SimpleNamespace(**solved.given))
    assert list(second) == list(solved.right)
    # Both routes must fit well inside what a student is allowed.
    faults = {
        answer.name: (wrong, solved.right[answer.name])
        for answer in answers(solved)
        if (wrong := fault(second[answer.name], solved.right[answer.name], answer.tolerance / 3))
    }
    assert faults == {}


@every_script
def test_the_reference_solution_earns_full_marks_and_a_blank_none(script):
    notebook = master(solved_for(script, 0), script.stem, "0")
    marks = [part.marks for part in notebook.metadata.homework.parts]
    assert sum(marks) == 20
    assert run(notebook.cells) == marks
    tests = [cell for cell in notebook.cells if is_grade(cell)]
    assert run(student_copy(notebook).cells + tests) == [0] * len(marks)


@every_script
@every_student
def test_a_plausible_mistake_earns_nothing(script, student):
    solved, names, accepted = solved_for(script, student), {}, []
    assert list(MISTAKES[script.stem]) == list(solved.right)
    exec(solved.imports, names)
    names |= solved.given
    for part in solved.parts:
        exec(part.solution, names)
        for answer in part.answers:
            mistake = eval(MISTAKES[script.stem][answer.name], names)
            verdict = fault(mistake, solved.right[answer.name], answer.tolerance)
            if not str(verdict).startswith("You have"):
                accepted.append(answer.name)
    assert accepted == []


@every_script
def test_copying_a_neighbours_answers_earns_next_to_nothing(script):
    group = [solved_for(script, student) for student in range(max(DRAWS, 6))]
    earned = [
        sum(
            answer.marks
            for answer in answers(own)
            if not fault(other.right[answer.name], own.right[answer.name], answer.tolerance)
        )
        for other, own in pairwise(group)
    ]
    assert max(earned) < 10
    assert sum(earned) / len(earned) < 1


@every_script
def test_a_students_copy_holds_no_solution_answer_or_test(script):
    solved = solved_for(script, 0)
    notebook = student_copy(master(solved, script.stem, "0"))
    text = "\n".join(cell.source for cell in notebook.cells) + str(notebook.metadata)
    secrets = ["draw(", "tools.", "HIDDEN", "SOLUTION"]
    secrets += [answer.hint for answer in answers(solved)]
    secrets += [line for part in solved.parts for line in part.solution.splitlines() if "=" in line]
    numbers = [str(number) for right in solved.right.values() for number in right]
    secrets += [number[:7] for number in numbers if len(number) > 7]
    assert [secret for secret in secrets if secret in text] == []


@every_script
def test_each_answer_is_asked_for_by_a_name_of_its_own(script):
    solved = solved_for(script, 0)
    names = [answer.name for answer in answers(solved)] + list(solved.given)
    assert len(names) == len(set(names))
    for part in solved.parts:
        asked = "".join(text for kind, text, of in solved.cells if kind == "text" and of is part)
        for answer in part.answers:
            assert f"`{answer.name}`" in asked
            stated = f"{100 * answer.tolerance:g}%" in asked + solved.cells[0][1]
            assert stated or answer.tolerance == 1e-3


def test_the_assignments_span_the_book_and_are_listed():
    listed, chapters = (ROOT / "book/homework/index.md").read_text("utf-8"), set()
    for script in SCRIPTS:
        title, after = re.search(
            r": (.*)\n\n\*After (.*)", solved_for(script, 0).cells[0][1]
        ).groups()
        assert title in listed
        chapters.update(map(int, re.findall(r"\d+", after)))
    assert chapters == {int(path.name[:2]) for path in CHAPTERS}
