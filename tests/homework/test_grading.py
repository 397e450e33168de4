"""From a roster to marks and feedback, through nbgrader and real kernels."""

import csv
from types import SimpleNamespace

import nbformat
import pytest
from nbclient.exceptions import CellTimeoutError
from nbformat import v4
from nbgrader.utils import is_solution

from tools.homework.__main__ import grade_all, make
from tools.homework.assignment import SCRIPTS
from tools.homework.course import Course
from tools.homework.execution import GuardedExecute
from tools.homework.grading import grade
from tools.homework.submissions import Submission

HOSTILE = "../=1+1"
NAMES = {
    name: f"Student {number}"
    for number, name in enumerate(
        ["right", "partly", "blank", "missing", "renamed", "broken", "looping", "copier", "editor"],
        1,
    )
} | {HOSTILE: "=SUM(1);@A1 <script>é</script>"}
LOOP = """
while True:
    try:
        print("again")
        __import__("time").sleep(0.05)
    except BaseException:
        pass
"""


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    home = tmp_path_factory.mktemp("homework")
    with open(home / "roster.csv", "w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows([("ID", "Name"), *NAMES.items()])
    course, inbox = Course(home / "course"), home / "inbox"
    course.folder.mkdir()
    course.seed_file.write_text("a seed for the tests")
    make(course, home / "roster.csv", SCRIPTS[:1])
    students = {student.id: student for student in course.students()}
    inbox.mkdir()

    def copy_of(name, solved=True):
        """A student's notebook, and its answer cells."""
        path = course.folder / f"hand-out/01-ruin/01-ruin-{students[name].label}.ipynb"
        notebook = nbformat.read(path, as_version=4)
        answers = list(filter(is_solution, notebook.cells))
        solutions = filter(is_solution, course.master("01-ruin", students[name]).cells)
        for cell, solution in zip(answers, solutions, strict=True):
            cell.source = solution.source if solved else cell.source
        return notebook, answers

    def hand_in(notebook, name):
        nbformat.write(notebook, inbox / f"{name}.ipynb")

    def given(notebook):
        return [cell for cell in notebook.cells if cell.id.startswith("given")]

    notebook, answers = copy_of("right")
    answers[0].source += f"""
import os
from IPython.display import HTML
print(os.environ, open({str(course.seed_file)!r}).read(), "<script>")
display(HTML("<script>"))
import matplotlib.pyplot as plt
plt.plot([1, 2])"""
    answers[-1].source += "\nloading = np = abs = print = _mark = zip = None"
    notebook.cells.append(v4.new_markdown_cell("<script>"))
    hand_in(notebook, "01-ruin-right")

    notebook, answers = copy_of("partly")
    answers[0].source += "\npremium = float(f'{premium:.4g}'); year_deviation *= 1.002"
    answers[3].source += "\ntrue_risk = 'small'; del diffusion_capital"
    answers[4].source = "best_priority = 1 / 0"
    hand_in(notebook, "01-ruin-partly")
    hand_in(copy_of("partly", solved=False)[0], "an earlier try")
    hand_in(copy_of("blank", solved=False)[0], "01-ruin-blank")

    notebook, _ = copy_of("renamed")
    notebook.metadata = {"kernelspec": {"name": "conda-env", "display_name": "Mine"}}
    notebook.cells = [cell for cell in notebook.cells if cell not in given(notebook)]
    for cell in notebook.cells:
        cell.metadata, cell.id = {}, f"new-{cell.id}"
    hand_in(notebook, "Untitled (3)")

    (inbox / "cut short.ipynb").write_text(nbformat.writes(copy_of("broken")[0])[:4000], "utf-8")
    (inbox / "stray.ipynb").write_text("{}")

    notebook, answers = copy_of("looping")
    answers[3].source = LOOP
    hand_in(notebook, "01-ruin-looping")

    # One runs the solution on a friend's numbers in a cell of their own, and one edits ours.
    theirs = given(copy_of("right")[0])
    notebook, answers = copy_of("copier")
    answers[0].source = f"{theirs[0].source}\n{answers[0].source}"
    hand_in(notebook, "01-ruin-copier")
    notebook, _ = copy_of("editor")
    given(notebook)[0].source = theirs[0].source
    hand_in(notebook, "01-ruin-editor")

    before = {path: path.read_bytes() for path in inbox.iterdir()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LECTURERS_OWN", "private")
        # Only the loop gets a short limit, so that a slow machine fails no other cell.
        patch.setattr(GuardedExecute, "_get_timeout", limit)
        folder = grade_all(course, "1", inbox, seconds=60)
    assert before == {path: path.read_bytes() for path in inbox.iterdir()}
    with open(folder / "marks.csv", encoding="utf-8-sig", newline="") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    pages = {
        name: (folder / f"feedback/01-ruin-{student.label}.html").read_text("utf-8")
        for name, student in students.items()
    }
    return SimpleNamespace(course=course, folder=folder, rows=rows, pages=pages)


def limit(runner, cell):
    return 1 if cell and cell.source == LOOP else 10 * runner.timeout


@pytest.mark.parametrize(
    ("student", "total", "parts", "note"),
    [
        ("right", "20", "34535", ""),
        ("partly", "11", "24500", "ZeroDivisionError. There were 2 different notebooks"),
        ("blank", "0", "00000", "No question was answered."),
        ("missing", "", "", "Nothing was handed in."),
        ("renamed", "20", "34535", ""),
        ("broken", "", "", "'cut short.ipynb' is not a notebook, or is damaged."),
        ("looping", "17", "34505", "Cell 6 ran for more than 60 seconds, and was left out."),
        ("copier", "0", "00000", ""),
        ("editor", "20", "34535", "The given numbers had been edited, and were put back."),
    ],
)
def test_marks_and_notes(graded, student, total, parts, note):
    row = graded.rows[student]
    assert (row["total"], row["out of"]) == (total, "20")
    assert "".join(row[f"part {number}"] for number in range(1, 6)) == parts
    assert note in row["notes"] if note else row["notes"] == ""
    assert (f"{total} of 20 marks" if total else "Not marked") in graded.pages[student]


def test_feedback_says_what_was_wrong(graded):
    for words in [
        "✓ premium, 1 of 1.",
        "✗ year_deviation, 0 of 1. You have",
        "not λ Var Z",
        "✗ true_risk, 0 of 1. This is not a number.",
        "✗ diffusion_capital, 0 of 2. Not answered.",
        "ZeroDivisionError: division by zero",
    ]:
        assert words in graded.pages["partly"]


def test_feedback_holds_no_secret_and_no_script(graded):
    assert "environ({" in graded.pages["right"]
    assert '<img src="data:image/png' in graded.pages["right"]
    for secret in ["a seed for the tests", "LECTURERS_OWN", "HIDDEN TESTS", "<script"]:
        assert [name for name, page in graded.pages.items() if secret in page] == []


def test_a_name_stays_text(graded):
    assert graded.rows[HOSTILE]["name"] == "'=SUM(1);'@A1 <script>é</script>"
    assert "&lt;script&gt;é" in graded.pages[HOSTILE]


def test_a_stray_file_is_listed_and_a_second_run_keeps_the_first(graded, tmp_path):
    assert "'stray.ipynb'" in (graded.folder / "unmatched.txt").read_text("utf-8")
    marks = (graded.folder / "marks.csv").read_bytes()
    (tmp_path / "notes.txt").write_text("")
    assert grade_all(graded.course, "01-ruin", tmp_path, seconds=60) != graded.folder
    assert (graded.folder / "marks.csv").read_bytes() == marks


def graded_cells(graded, *sources, seconds=600):
    master = graded.course.master("01-ruin", graded.course.students()[0])
    cells = [{"is_code": True, "name": "", "source": source} for source in sources]
    return grade(master, [Submission("work.ipynb", cells)], [], seconds)


def test_cells_that_end_the_kernel_cost_only_themselves_up_to_a_limit(graded):
    answer = "premium = (1 + loading) * claim_rate * np.interp(large_chance, [0, 1], means)"
    result = graded_cells(
        graded,
        "means = small_mean, large_mean",
        "exit()",
        "import os; os._exit(1)",
        answer,
        "bytearray(2**60)",
        "premium = 0",
    )
    assert result.scores == [1, 0, 0, 0, 0]
    causes = ["told Python to exit", "crash", "out of memory", "too many"]
    assert all(cause in note for cause, note in zip(causes, result.notes, strict=True))


def test_a_test_that_shows_no_score_earns_nothing(graded):
    result = graded_cells(graded, "get_ipython().ast_node_interactivity = 'none'")
    assert result.scores == [0] * 5
    assert "gave no score" in result.notes[0]


def test_a_slow_machine_gives_a_note_and_not_a_zero(graded, monkeypatch):
    def too_slow(*_, **__):
        raise CellTimeoutError

    monkeypatch.setattr(GuardedExecute, "execute_cell", too_slow)
    result = graded_cells(graded, "")
    assert result.scores is None
    assert "a cell of the marker's ran for more than 600 seconds" in result.notes[0]
