"""The LaTeX that is written for a small book. TeX itself is not run."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools import ROOT

PIXEL = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk"
    "YPhfDwAChwGA60e6kgAAAABJRU5ErkJggg=="
)
STATEMENTS = """
```{prf:theorem} Bound
:label: NAME-theorem
It holds.
```

```{exercise} Try
:label: NAME-exercise
Use {prf:ref}`NAME-theorem`.
```

```{solution} NAME-exercise
:class: dropdown
Like this.
```
"""


def chapter(name):
    views = {"image/png": PIXEL, "text/plain": "Figure with sliders (rate (λ) = 2): A dot."}
    figure = new_code_cell("folded_code", outputs=[new_output("display_data", views)])
    figure.metadata["tags"] = ["hide-input"]
    text = new_markdown_cell(f"# Chapter {name}\n" + STATEMENTS.replace("NAME", name))
    metadata = {"language_info": {"name": "python", "pygments_lexer": "ipython3"}}
    answer = new_code_cell("answering", metadata={"tags": ["solution"]})
    check = new_code_cell("checking", metadata={"tags": ["self-check"]})
    caption = new_markdown_cell("**Figure 1.1.** One dot.")
    cells = [text, answer, check, figure, caption, new_code_cell("shown")]
    return new_notebook(cells=cells, metadata=metadata)


@pytest.fixture(scope="module")
def latex(tmp_path_factory):
    book = tmp_path_factory.mktemp("book")
    for folder in ("tools", "book/_static"):
        shutil.copytree(ROOT / folder, book / folder)
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    config["execute"] = {"execute_notebooks": "off"}
    del config["bibtex_bibfiles"], config["sphinx"]["config"]["bibtex_reference_style"]
    parts = [
        {"caption": name.title(), "numbered": name != "back", "chapters": [{"file": name}]}
        for name in ("one", "two", "back")
    ]
    parts[-1]["chapters"].append({"file": "works"})
    rows = f"| x | {'a long reason ' * 20} |\n" * 8
    files = {
        "_config.yml": yaml.safe_dump(config),
        "_toc.yml": yaml.safe_dump({"format": "jb-book", "root": "front", "parts": parts}),
        "front.md": "# Title\n\nWelcome.\n\n## Readers\n\nAll.",
        "back.md": f"# Back\n\nSet {{ref}}`two-exercise`.\n\n| a | b |\n|---|---|\n{rows}",
        "works.rst": "Works\n=====\n\nSee [A]_.\n\n.. [A] The one work.",
        **{f"{name}.ipynb": nbformat.writes(chapter(name)) for name in ("one", "two")},
    }
    for name, content in files.items():
        (book / name).write_text(content, "utf-8")
    program = "from jupyter_book.cli.main import main; main()"
    arguments = ["build", book, "-W", "-n", "--builder", "latex"]
    subprocess.run([sys.executable, "-c", program, *arguments], check=True)
    return (book / "_build/latex/steering-the-surplus.tex").read_text("utf-8")


def test_the_preface_and_the_back_pages_take_no_chapter_number(latex):
    outline = re.findall(r"\\((?:part|chapter|section)\{.*?\}|mainmatter|unnumbered)", latex)
    assert outline == [
        *["chapter{Preface}", "section{Readers}", "mainmatter"],
        *["part{One}", "chapter{Chapter one}", "part{Two}", "chapter{Chapter two}"],
        *["part{Back}", "unnumbered", "chapter{Back}", "chapter{Works}"],
    ]


def test_statements_are_numbered_by_chapter(latex):
    for heading in ("Theorem 2.1 (Bound)", "Exercise 2.1 (Try)", "Solution to Exercise 2.1"):
        assert f"{{{heading}}}" in latex


def test_links_show_the_number_and_have_a_target(latex):
    links = dict(re.findall(r"\\hyperref\[(.*?)\]\{\\sphinxcrossref\{(.*?)\}", latex))
    assert sorted(links.values()) == ["Exercise 2.1", "Theorem 1.1", "Theorem 2.1"]
    assert all(f"\\label{{{target}}}" in latex for target in links)


def test_a_figure_stands_for_the_sliders_and_its_code_is_left_out(latex):
    assert latex.count(r"\sphinxincludegraphics") == 2
    assert len(re.findall(r"Sliders: rate \(λ\)\s=\s2\.", latex)) == 2
    assert "shown" in latex
    assert "folded" not in latex.replace("unfolded", "")


def test_solutions_come_last_and_without_their_checks(latex):
    chapters, back = latex.split(r"\solutions" + "\n")
    assert r"\chapter{Back}" in chapters
    assert (chapters.count("answering"), back.count("answering")) == (0, 2)
    assert "checking" not in latex
    assert back.rindex("answering") < back.index(r"\chapter{Works}") < back.index("The one work")
    for name in ("one", "two"):
        for kind, here, there in [("solution", chapters, back), ("exercise", back, chapters)]:
            label = rf"{{\detokenize{{{kind}:{name}-exercise}}}}"
            assert rf"\{kind}page{label}" in here
            assert rf"\label{label}" in there


def test_a_caption_stays_with_its_figure(latex):
    figures = re.findall(r"begin\{numberedfigure\}(.*?)end\{numberedfigure\}", latex, re.S)
    assert len(figures) == 2
    assert all(re.search(r"includegraphics.*Figure.1\.1\..*One dot", f, re.S) for f in figures)


def test_a_long_table_wraps_and_may_break(latex):
    columns = re.search(r"\\begin\{longtable\}(.*)", latex)[1]
    narrow, wide = map(float, re.findall(r"P\{(.*?)\}", columns))
    assert narrow + wide == pytest.approx(1, abs=2e-3)
    assert wide > 0.9
