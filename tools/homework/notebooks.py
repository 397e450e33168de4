"""A student's master notebook, with solutions and hidden tests, and the copy that they get."""

import copy
import inspect
import re
from dataclasses import asdict
from pprint import pformat

from nbformat import NotebookNode, v4
from nbgrader.preprocessors import ClearSolutions, LockCells
from nbgrader.utils import is_grade

from tools.homework.assignment import Part, Solved
from tools.homework.marking import as_numbers, form

# Says whose notebook this is, even in a file that was renamed or cut short.
STAMP = re.compile(r"Homework (\d[\w-]*), made for ([\w-]+)\.", re.ASCII)

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_RULES = """\
**How this is marked.** The numbers in this notebook are yours alone. Put each answer in place of \
its `...`, as code or as a number that you worked out on paper. It must be right to 0.1%, unless \
the question says otherwise, so keep five digits. Add as many cells as you like, but do not \
change the variables that are given.

The marker runs the notebook from the top, with your numbers as they were given, and reads the \
answers at the end. A cell that runs for more than a minute may be left out. Hand in this file, \
and no other."""
_LAST = """\
## Before you hand in

Restart the kernel and run all cells. The next cell shows what the marker will read. It checks \
the form of your answers, and not whether they are right. Nor does a Validate button, if you have \
one."""
_SHOW = """\
def show_answers(**sizes):
    for name, size in sizes.items():
        numbers = as_numbers(globals().get(name, ...))
        if numbers is None:
            print(f"{name}: NOT ANSWERED")
        elif len(numbers) != size:
            print(f"{name}: WRONG FORM, {len(numbers)} numbers in place of {size}")
        else:
            print(f"{name}:", *(f"{number:.5g}" for number in numbers))
"""


def master(solved: Solved, assignment: str, label: str) -> NotebookNode:
    """An nbgrader source notebook. Its tests come last, so students may work in any order."""
    cells = []
    for index, (kind, source, part) in enumerate(solved.cells):
        if kind == "text":
            if source.startswith("## "):
                source = source.replace("\n", f" ({_marks(part.marks)})\n", 1)
            cells.append(_cell(f"text-{index}", source, markdown=True))
        elif kind == "given":
            cells.append(_cell(f"given-{index}", source))
        else:
            cells.append(_cell(f"answer-{index}", _answer(part, solved), solution=True))
    stamp = f"Homework {assignment}, made for {label}."
    cells[1:1] = [
        _cell("rules", _RULES, markdown=True),
        _cell("imports", f"# {stamp}\n{solved.imports}"),
    ]
    sizes = "".join(f"    {name}={len(right)},\n" for name, right in solved.right.items())
    last = f"{inspect.getsource(as_numbers)}\n\n{_SHOW}\n\nshow_answers(\n{sizes})"
    cells += [_cell("last", _LAST, markdown=True), _cell("form", last)]
    cells[-1].metadata.jupyter = {"source_hidden": True}
    cells[-1].source = f"# Run this cell to see your answers.\n{last}"
    for number, part in enumerate(solved.parts, 1):
        cells.append(_cell(f"part-{number}", _test(part, solved), grade=True, points=part.marks))
    about = {
        "stamp": stamp,
        "title": cells[0].source.partition("\n")[0].removeprefix("# "),
        "parts": [{"title": part.title, "marks": part.marks} for part in solved.parts],
    }
    return v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNEL, "homework": about})


def student_copy(master: NotebookNode) -> NotebookNode:
    notebook = copy.deepcopy(master)
    notebook.cells = [cell for cell in notebook.cells if not is_grade(cell)]
    for step in (LockCells(), ClearSolutions(code_stub={"python": ""})):
        notebook, _ = step.preprocess(notebook, {})
    for cell in notebook.cells:
        cell.source = cell.source.rstrip()
    return notebook


def _cell(name: str, source: str, markdown: bool = False, **roles: int) -> NotebookNode:
    about = {"grade_id": name, "schema_version": 3, "grade": False, "solution": False, **roles}
    about["locked"] = not about["solution"]
    new = v4.new_markdown_cell if markdown else v4.new_code_cell
    return new(source, id=name, metadata={"nbgrader": about})


def _marks(count: int) -> str:
    return "1 mark" if count == 1 else f"{count} marks"


def _answer(part: Part, solved: Solved) -> str:
    blanks = "".join(
        f"{answer.name} = ...  # {form(len(solved.right[answer.name]))}, {_marks(answer.marks)}\n"
        for answer in part.answers
    )
    return f"# Your work\n\n{blanks}### BEGIN SOLUTION\n{part.solution}\n### END SOLUTION"


def _test(part: Part, solved: Solved) -> str:
    answers = [asdict(answer) | {"right": solved.right[answer.name]} for answer in part.answers]
    # Imported in each test, so that no name of the student's can stand in for it.
    test = f"from tools.homework.marking import mark as _mark\n\n_mark({pformat(answers)})"
    return f"### BEGIN HIDDEN TESTS\n{test}\n### END HIDDEN TESTS"
