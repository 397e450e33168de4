"""The links that a small book gets when its repository is known, and its cache of outputs."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools import ROOT
from tools.refresh_notebooks import keep_text_only, prepare
from tools.run_extension import fingerprint


def build(book, repository):
    program = "from jupyter_book.cli.main import main; main()"
    return subprocess.run(
        [sys.executable, "-c", program, "build", book, "-W", "-n"],
        env=os.environ | {"BOOK_REPOSITORY": repository, "BOOK_BRANCH": "trunk"},
        capture_output=True,
        text=True,
    )


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = tmp_path_factory.mktemp("book")
    for folder in ("tools", "book/_static"):
        shutil.copytree(ROOT / folder, book / folder)
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    del config["bibtex_bibfiles"], config["sphinx"]["config"]["bibtex_reference_style"]
    (book / "_config.yml").write_text(yaml.safe_dump(config))
    (book / "_toc.yml").write_text("format: jb-book\nroot: front\nchapters: [file: 01-one]")
    (book / "front.md").write_text("# Front")
    (book / "book/slides").mkdir()
    (book / "book/slides/01-one.md").write_text("# A lecture")
    chapter = new_notebook(cells=[new_markdown_cell("# One"), new_code_cell("print(6 * 707)")])
    prepare(chapter, "01-one.ipynb")
    keep_text_only(chapter)
    nbformat.write(chapter, book / "01-one.ipynb")
    result = build(book, "owner/name")
    assert result.returncode == 0, result.stdout + result.stderr
    return book


def links(book, name):
    page = (book / "_build/html" / name).read_text("utf-8")
    return re.findall(r'href="(.*?)"', re.search(r'<div class="hjb-links">.*?</div>', page)[0])


def test_a_notebook_links_to_its_deck_binder_colab_and_its_source(book):
    for folder in ("_build/slides", "_build/html/slides"):
        assert "A lecture" in (book / folder / "01-one.html").read_text("utf-8")
    assert links(book, "01-one.html") == [
        "slides/01-one.html",
        "https://mybinder.org/v2/gh/owner/name/trunk?urlpath=lab/tree/01-one.ipynb",
        "https://colab.research.google.com/github/owner/name/blob/trunk/01-one.ipynb",
        "https://github.com/owner/name/blob/trunk/01-one.ipynb",
    ]
    assert links(book, "front.html") == ["https://github.com/owner/name/blob/trunk/front.md"]


def test_the_download_says_where_the_library_is_and_the_page_shows_the_output(book):
    note = nbformat.read(book / "_build/html/_sources/01-one.ipynb", 4).cells[1].source
    assert note.endswith("`%pip install git+https://github.com/owner/name@trunk` in a new cell.")
    page = (book / "_build/html/01-one.html").read_text("utf-8")
    assert "4242" in page
    assert "ADDRESS" not in page


def test_a_malformed_repository_is_named(book):
    result = build(book, "https://github.com/owner/name")
    assert result.returncode != 0
    assert 'must have the form "owner/name"' in result.stdout + result.stderr


def test_a_change_in_the_library_empties_the_cache(tmp_path):
    seen = []
    for name, text in [("a.py", "1"), ("a.pyc", "1"), ("a.py", "2"), ("data.csv", "2")]:
        (tmp_path / name).write_text(text)
        seen.append(fingerprint(tmp_path))
    assert [seen.index(each) for each in seen] == [0, 0, 2, 3]
