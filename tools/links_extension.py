"""The Sphinx extension that links a page to its deck, its source, Binder and Colab.

All but the first need BOOK_REPOSITORY, the "owner/name" of a repository on GitHub.
BOOK_BRANCH is "main" by default.
"""

import os
import re
from pathlib import Path
from urllib.parse import quote

from docutils import nodes
from slides_extension import decks
from sphinx.application import Sphinx
from sphinx.errors import ConfigError

_NOTE = re.compile(r"git\+ADDRESS` in a new cell, where [^.]*\.")


def _repository() -> tuple[str, str]:
    name = os.environ.get("BOOK_REPOSITORY", "")
    if name and not re.fullmatch(r"[\w.-]+/[\w.-]+", name):
        raise ConfigError(f'BOOK_REPOSITORY is "{name}", but it must have the form "owner/name"')
    return name, quote(os.environ.get("BOOK_BRANCH") or "main")


def _requirement(name: str, branch: str) -> str:
    return f"git+https://github.com/{name}@{branch}"


def add_links(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    name, branch = _repository()
    source = Path(app.env.doc2path(docname, base=False))
    path, is_notebook = quote(source.as_posix()), source.suffix == ".ipynb"
    links, note = {}, ""
    if source.stem in [deck.stem for deck in decks(app)]:
        links["Lecture slides"] = f"{'../' * docname.count('/')}slides/{source.stem}.html"
    if name and is_notebook:
        binder = f"https://mybinder.org/v2/gh/{name}/{branch.replace('/', '%2F')}"
        links |= {
            "Run on Binder": f"{binder}?urlpath=lab/tree/{path}",
            "Open in Colab": f"https://colab.research.google.com/github/{name}/blob/{branch}/{path}",
        }
        command = f'<code class="literal">%pip install {_requirement(name, branch)}</code>'
        note = f"<small>In Colab, first run {command}</small>"
    if name:
        links["Source"] = f"https://github.com/{name}/blob/{branch}/{path}"
    if links:
        anchors = "".join(f'<a href="{address}">{text}</a>' for text, address in links.items())
        row = nodes.raw("", f'<div class="hjb-links">{anchors}{note}</div>', format="html")
        page = doctree.next_node(nodes.section)
        page.insert(1 if is_notebook else len(page), row)


def complete_downloads(app: Sphinx, error: Exception | None) -> None:
    """Put the address into the note on installing, in the notebooks that the site hands out."""
    name, branch = _repository()
    if name and not error:
        ending = f"{_requirement(name, branch)}` in a new cell."
        for path in Path(app.outdir, "_sources").rglob("*.ipynb"):
            path.write_text(_NOTE.sub(ending, path.read_text("utf-8")), "utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    _repository()  # fails before the notebooks are run
    app.connect("doctree-resolved", add_links)
    app.connect("build-finished", complete_downloads)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
