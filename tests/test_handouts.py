"""Handouts stand alone. Their self-checks are tried in test_self_checks.py."""

import nbformat
import pytest

from tools import NOTEBOOKS, handouts
from tools.cells import code

CHAPTERS = sorted(path.name for path in NOTEBOOKS.glob("[0-9]*.ipynb"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handouts")
    handouts.main(folder)
    return folder / "notebooks"


@pytest.mark.parametrize("name", CHAPTERS)
def test_solutions_go_and_checks_stay(folder, name):
    full, student = (nbformat.read(home / name, as_version=4) for home in (NOTEBOOKS, folder))
    nbformat.validate(student)
    assert not any(cell.get("outputs") or "{solution}" in cell.source for cell in student.cells)
    assert not any("# Solution" in cell.source for cell in student.cells)
    assert code(student.cells, "self-check") == code(full.cells, "self-check")
