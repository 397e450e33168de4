"""Handouts stand alone. Their self-checks are tried in test_self_checks.py."""

import ast
import re

import nbformat
import pytest

from tools import NOTEBOOKS, handouts
from tools.cells import code, names_read, names_set, tags
from tools.citations import CITATION, reference
from tools.plain_markdown import numbers, plain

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
    assert all(c.metadata.jupyter.source_hidden for c in student.cells if "self-check" in tags(c))


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@pytest.mark.parametrize("name", CHAPTERS)
def test_hidden_cells_go_and_nothing_misses_them(folder, name):
    full, student = (nbformat.read(home / name, as_version=4) for home in (NOTEBOOKS, folder))
    hidden = {c.source for c in full.cells if "remove-cell" in tags(c) and c.cell_type == "code"}
    assert not hidden.intersection(cell.source for cell in student.cells)
    assert prose(student).count("%pip install") == prose(full).count("%pip install")

    def statements(notebook):
        cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        return [statement for cell in cells for statement in ast.parse(cell.source).body]

    before, after = (set().union(*map(names_set, statements(n))) for n in (full, student))
    assert not (before - after) & set().union(*map(names_read, statements(student)))


def test_no_myst_is_left_and_every_link_has_its_file(folder):
    texts = {path: prose(nbformat.read(path, as_version=4)) for path in folder.iterdir()}
    for path, text in texts.items():
        assert re.findall(r"```\{|\{[\w:]+\}`|^:\w+:|\$\$ \([\w-]+\)$", text, re.M) == [], path.name
    texts |= {path: path.read_text("utf-8") for path in (folder.parent / "book").iterdir()}
    for path, text in texts.items():
        for link in re.findall(r"\]\(([\w./-]+\.\w+|(?=#))[#\w-]*\)", text):
            assert (path.parent / link).is_file(), f"{path.name} links to {link}"
    assert not (folder.parent / "book/teaching-guide.md").exists()


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_citation_is_listed_at_the_end(folder, name):
    full, student = (nbformat.read(home / name, as_version=4) for home in (NOTEBOOKS, folder))
    listed = student.cells[-1].source.splitlines()
    for citation in CITATION.findall(prose(handouts.handout(full))):
        words = re.findall(r"[A-Z]\w{2,}|\d{4}", citation)
        assert any(all(word in line for word in words) for line in listed), citation


def test_a_citation_that_fits_no_entry_is_named():
    with pytest.raises(ValueError, match=r"Schmidli \(1808\)"):
        reference("Schmidli (1808)")


def test_what_a_solution_numbers_still_counts():
    solution = "## Sums\n```{solution} one\n$$\na\n$$ (first)\n```"
    lemma = "```{prf:lemma} Name\n:label: small\n\n$$\nb\n$$ (second)\n```\n\n"
    lemma += "{prf:ref}`small` is {eq}`second`; see [above](#sums)."
    cells = list(map(nbformat.v4.new_markdown_cell, [solution, lemma]))
    assert plain(lemma, numbers(nbformat.v4.new_notebook(cells=cells), 7)) == (
        "> **Lemma 7.1 (Name)**\n>\n> $$ \\begin{equation*} b \\tag{7.2} \\end{equation*} $$\n\n"
        "Lemma 7.1 is (7.2); see above (Section 7.1)."
    )
