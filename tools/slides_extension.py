"""The Sphinx extension that builds the decks beside the site, and copies them into it.

BOOK_SLIDES=0 leaves them out.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

_log = logging.getLogger(__name__)


def decks(app: Sphinx) -> list[Path]:
    wanted = app.builder.format == "html" and os.environ.get("BOOK_SLIDES") != "0"
    return sorted(Path(app.srcdir, "book/slides").glob("*.md")) if wanted else []


def build_decks(app: Sphinx, error: Exception | None) -> None:
    site = Path(app.outdir)
    shutil.rmtree(site / "slides", ignore_errors=True)
    if error or not decks(app):
        return
    folder = site.parent / "slides"
    # Sphinx cannot run inside itself.
    command = [sys.executable, "-m", "tools.slides.build", site, folder, *decks(app)]
    if subprocess.run(command, cwd=app.srcdir).returncode:
        _log.error("the site's links to the decks are dead")
        app.statuscode = 1
    else:
        shutil.copytree(folder, site / "slides")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", build_decks, priority=950)  # after the site's pages are final
    return {"parallel_read_safe": True, "parallel_write_safe": True}
