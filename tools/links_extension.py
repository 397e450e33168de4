"""The Sphinx extension that links each page to its source, and each notebook to Binder and Colab.

It needs BOOK_REPOSITORY, the "owner/name" of a repository on GitHub, and adds nothing without it.
BOOK_BRANCH is "main" by default.
"""

import os
import re
from pathlib import Path
from urllib.parse import quote

from docutils import nodes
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
    name, branch = _repository()
    if not name or app.builder.format != "html":
        return
    path = quote(Path(app.env.doc2path(docname, base=False)).as_posix())
    links, note = {}, ""
    if path.endswith(".ipynb"):
        binder = f"https://mybinder.org/v2/gh/{name}/{branch.replace('/', '%2F')}"
        links = {
            "Run on Binder": f"{binder}?urlpath=lab/tree/{path}",
            "Open in Colab": f"https://colab.research.google.com/github/{name}/blob/{branch}/{path}",
        }
        command = f'<code class="literal">%pip install {_requirement(name, branch)}</code>'
        note = f"<small>In Colab, first run {command}</small>"
    links["Source"] = f"https://github.com/{name}/blob/{branch}/{path}"
    anchors = "".join(f'<a href="{address}">{text}</a>' for text, address in links.items())
    row = nodes.raw("", f'<div class="hjb-links">{anchors}{note}</div>', format="html")
    page = doctree.next_node(nodes.section)
    page.insert(1 if note else len(page), row)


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
