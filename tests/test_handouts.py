"""nbval shows that the self-checks pass on the solutions; here they must fail on the blanks."""

import nbformat
import pytest

import hjbrisk.display
from tools import NOTEBOOKS, handouts
from tools.handouts import tags

CHAPTERS = sorted(path.name for path in NOTEBOOKS.glob("[0-9]*.ipynb"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handouts")
    handouts.main(folder)
    return folder / "notebooks"


@pytest.mark.parametrize("name", CHAPTERS)
def test_checks_fail_on_the_blanks(folder, name, monkeypatch):
    monkeypatch.chdir(folder)
    for drawing in ("plot", "show", "explore"):
        monkeypatch.setattr(hjbrisk.display, drawing, lambda *arguments, **keywords: None)
    full, student = (nbformat.read(home / name, as_version=4) for home in (NOTEBOOKS, folder))
    nbformat.validate(student)
    solutions = {cell.id: cell for cell in full.cells if "solution" in tags(cell)}
    assert not any(cell.get("outputs") or "{solution}" in cell.source for cell in student.cells)

    namespace, pending, checked = {}, [], 0
    for cell in (cell for cell in student.cells if cell.cell_type == "code"):
        if cell.id in solutions:
            assert cell.source != solutions[cell.id].source
            pending.append(cell)
        elif "self-check" in tags(cell):
            blank = dict(namespace)
            for answer in pending:
                exec(answer.source, blank)
            # A NameError would mean that the check needs something the student was not given.
            with pytest.raises((AssertionError, TypeError, AttributeError, ValueError)):
                exec(cell.source, blank)
            pending, checked = [], checked + 1
        else:
            exec(cell.source, namespace)
    assert checked == sum("self-check" in tags(cell) for cell in full.cells)
