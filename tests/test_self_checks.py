"""Every exercise's self-check accepts the solution, and rejects a blank and wrong answers.

A check sees nothing of its notebook, so no chapter is run here: only the few statements that
the solutions need.
"""

import ast
import builtins
import functools
import re
import tomllib

import nbformat
import numpy as np
import pytest

import hjbrisk.display
from tools import NOTEBOOKS, ROOT
from tools.cells import answers, code, exercises, names_read, names_set, tags
from tools.handouts import handout

CHAPTERS = {
    path.stem: nbformat.read(path, as_version=4)
    for path in sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))
    if "@self_check" in path.read_text("utf-8")
}
EXERCISES = {name: exercises(notebook) for name, notebook in CHAPTERS.items()}
every_exercise = pytest.mark.parametrize(
    ("chapter", "label"), [(name, label) for name in CHAPTERS for label in EXERCISES[name]]
)


def statements(chapter, leaving_out):
    """Each statement of a chapter, beside its cell."""
    return [
        (cell, statement)
        for cell in CHAPTERS[chapter].cells
        if cell.cell_type == "code" and not leaving_out.intersection(tags(cell))
        for statement in ast.parse(cell.source).body
    ]


def names_changed(statement):
    """The names that a statement binds, and those that it alters, as `x[0] = 1` or `x.sort()`."""
    changed = names_set(statement)
    for node in [] if isinstance(statement, ast.FunctionDef) else ast.walk(statement):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            changed.update(re.findall(r"^(\w+)[.[]", ast.unparse(node.value.func)))
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            changed.update(re.findall(r"^(\w+)[.[]", ast.unparse(node)))
    return changed


@functools.cache
def solved(chapter):
    """By label, the variables of a student who has just typed that exercise's solution."""
    offered = statements(chapter, leaving_out={"remove-cell", "self-check"})
    # Going backwards, keep the solutions and whatever sets a name that a kept statement reads.
    # A function reads its names only when it is called, so for those every setting is kept.
    always, in_functions = None, set()
    while always != in_functions:
        needed, always, kept = set(), set(in_functions), []
        for cell, statement in reversed(offered):
            wanted = "solution" in tags(cell) or isinstance(statement, ast.Import | ast.ImportFrom)
            if wanted or (needed | always) & names_changed(statement):
                needed -= names_set(statement) if isinstance(statement, ast.Assign) else set()
                needed |= names_read(statement)
                if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                    in_functions |= names_read(statement)
                kept.insert(0, (cell, statement))
    labels = {c.id: label for label, cells in EXERCISES[chapter].items() for c in cells}
    namespace, found = {}, {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(NOTEBOOKS)
        for drawing in ("plot", "show", "explore"):
            patch.setattr(hjbrisk.display, drawing, lambda *arguments, **keywords: None)
        for cell, statement in kept:
            exec(ast.unparse(statement), namespace)
            if "solution" in tags(cell):
                found[labels[cell.id]] = dict(namespace)
    return found


def run_check(chapter, label, variables):
    """Run the check on these answers, with every other name, and every built-in, spoilt."""
    exercise = EXERCISES[chapter][label]
    spoilt = {name: "spoilt" for name in [*variables, *dir(builtins)] if not name.startswith("__")}
    exec(code(exercise, "self-check"), spoilt | {n: variables[n] for n in answers(exercise)})


def numbers(answer):
    """The answer as an array, or an empty one if it is a function, a name or a model."""
    if isinstance(answer, int | float | np.number | np.ndarray | tuple | list):
        array = np.array(answer, dtype=object)
        if all(isinstance(x, int | float | np.number) and type(x) is not bool for x in array.flat):
            return array.astype(float)
    return np.array([])


@every_exercise
def test_the_solution_passes_whatever_else_has_been_rebound(chapter, label, capsys):
    run_check(chapter, label, solved(chapter)[label])
    assert capsys.readouterr().out.splitlines()[-1].startswith("✓ Correct")


@every_exercise
def test_a_blank_fails_kindly(chapter, label):
    student = exercises(handout(CHAPTERS[chapter]))[label]
    namespace = {}
    with pytest.raises(AssertionError, match="Not defined yet"):
        exec(code(student, "self-check"), namespace)
    exec(code(student, "answer"), namespace)
    with pytest.raises(AssertionError, match=f"Not answered yet: {', '.join(answers(student))}"):
        exec(code(student, "self-check"), namespace)


@every_exercise
def test_plausible_mistakes_fail_with_a_hint(chapter, label):
    listed = tomllib.loads((ROOT / f"tests/mistakes/{chapter}.toml").read_text("utf-8"))
    assert listed.keys() == EXERCISES[chapter].keys() and listed[label]
    for mistake in listed[label]:
        variables = dict(solved(chapter)[label])
        exec(mistake, variables)
        with pytest.raises(AssertionError, match=r"Not right yet\. \S"):
            run_check(chapter, label, variables)
            pytest.fail(f"the check accepts: {mistake}")


@every_exercise
def test_each_number_is_checked_and_is_not_in_the_source(chapter, label):
    exercise, right = EXERCISES[chapter][label], solved(chapter)[label]
    digits = r"(?<![\w.])\d+\.?\d*(?:e-?\d+)?"
    written = set(map(float, re.findall(digits, code(exercise, "self-check"))))
    written -= {0, 1, 2, *map(float, re.findall(digits, exercise[0].source))}
    for name in answers(exercise):
        if (answer := numbers(right[name])).size:
            assert not [x for x in written if np.isclose(x, abs(answer), 1e-3, 0).any()], name
            too_large = np.where(answer == 0, 0.25, 1.25 * answer)[()]
            with pytest.raises(AssertionError):
                run_check(chapter, label, right | {name: too_large})
                pytest.fail(f"the check accepts {name} when it is 25% too large")


@every_exercise
def test_the_form_of_the_check(chapter, label):
    exercise = EXERCISES[chapter][label]
    source = code(exercise, "self-check")
    assert source.startswith("# Self-check\nfrom hjbrisk.display import self_check\n")
    _, check = ast.parse(source).body
    assert names_read(check) - set(dir(builtins)) == {"self_check"}, "import it in the function"
    assert "print" not in names_read(check)
    hints = [node.msg for node in ast.walk(check) if isinstance(node, ast.Assert)]
    assert hints and all(isinstance(hint, ast.Constant) for hint in hints), "give fixed hints"

    given = statements(chapter, leaving_out={"remove-cell", "solution"})
    taken = set().union(*(names_set(statement) for _, statement in given))
    for name in answers(exercise):
        assert re.search(rf"`{name}\b", exercise[0].source), f"the exercise must name {name}"
        assert name not in taken, f"the chapter's own code sets {name}"
