"""The conventions that the site, JupyterLab and the handouts rely on."""

import copy
import re

import nbformat
import pytest

from tools import NOTEBOOKS, ROOT, TEACHING_CHAPTERS
from tools.refresh_notebooks import keep_text_only

PATHS = sorted(NOTEBOOKS.glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


def prose(path):
    cells = nbformat.read(path, as_version=4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


@every_notebook
def test_stored_with_text_outputs_only(path):
    stored = nbformat.read(path, as_version=4)
    tidied = copy.deepcopy(stored)
    keep_text_only(tidied)
    assert stored == tidied, "run `make notebooks`"
    # nbval passes over a cell that was never run.
    assert all(cell.execution_count for cell in stored.cells if cell.cell_type == "code")


@pytest.mark.parametrize("path", TEACHING_CHAPTERS, ids=lambda path: path.stem)
def test_five_exercises_each_with_a_solution(path):
    exercises = re.findall(r"\{exercise\}.*\n:label: (\S+)", prose(path))
    assert len(exercises) >= 5
    assert exercises == re.findall(r"\{solution\} (\S+)", prose(path))


@every_notebook
def test_a_folded_solution_does_not_show_its_answer(path):
    # JupyterLab shows the first line of a folded cell.
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "code" and "solution" in cell.metadata.get("tags", []):
            assert cell.source.startswith("# Solution\n")


@every_notebook
def test_every_citation_is_in_the_references(path):
    entries = (ROOT / "book/references.bib").read_text("utf-8").lower().split("\n@")
    for citation in re.findall(r"\[([^\]]+)\]\(\.\./book/references\.md\)", prose(path)):
        words = re.findall(r"[a-z]{4,}\b|\d{4}", citation.lower())
        assert any(all(word in entry for word in words) for entry in entries), citation
