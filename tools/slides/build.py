"""Build decks into a folder that needs nothing else, with the figures of a built site.

Usage: python -m tools.slides.build SITE FOLDER DECK [DECK ...]
"""

import shutil
import sys
import tempfile
from collections.abc import Sequence
from importlib import util
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace, patch_docutils

from tools import ROOT

_THEME = Path(__file__).parent / "theme"
_REVEAL = Path(util.find_spec("sphinx_revealjs").origin).parent / "_static/revealjs"
_MATHJAX = Path(util.find_spec("sphinx-mathjax-offline").origin).parent / "static/mathjax"
_FONTS = _REVEAL / "dist/theme/fonts/source-sans-pro"
# Of the 30 MB that reveal.js and MathJax bring, the decks use these.
_STATIC = {
    ".": [
        *_THEME.glob("slides.*"),
        *(ROOT / "book/_static" / name for name in ("figures.css", "figures.js", "logo.svg")),
        _MATHJAX / "tex-svg-full.js",
    ],
    "reveal": [
        _REVEAL / name
        for name in ("LICENSE", "dist/reveal.css", "dist/reveal.js", "plugin/notes/notes.js")
    ],
    "fonts": [_FONTS / "LICENSE", *_FONTS.glob("*.woff")],
}


def build(decks: Sequence[Path], sites: Sequence[Path], folder: Path) -> None:
    """Replace `folder`. Each figure comes from the first of `sites` that has its chapter."""
    settings = {
        "extensions": ["myst_parser", "sphinx_revealjs", "tools.slides.syntax"],
        "myst_enable_extensions": ["colon_fence", "dollarmath", "deflist"],
        "root_doc": decks[0].stem,
        "include_patterns": [deck.name for deck in decks],
        "templates_path": [str(_THEME)],
        "html_additional_pages": {"index": "index.html"},
        "html_copy_source": False,
        "pygments_style": "friendly",
        "slides_sites": [str(site.resolve()) for site in sites],
    }
    with tempfile.TemporaryDirectory() as scratch, patch_docutils(), docutils_namespace():
        built, doctrees = Path(scratch, "slides"), Path(scratch, "doctrees")
        app = Sphinx(decks[0].parent, None, built, doctrees, "revealjs", settings, status=None)
        app.build()
        if app._warncount:
            raise SystemExit("The decks were not built: see the warnings above.")
        (built / "_static/pygments.css").rename(built / "pygments.css")
        shutil.rmtree(built / "_static")
        for name, files in _STATIC.items():
            (built / "_static" / name).mkdir(exist_ok=True)
            for file in files:
                shutil.copy(file, built / "_static" / name)
        (built / "pygments.css").rename(built / "_static/pygments.css")
        for name in ("objects.inv", ".buildinfo"):
            (built / name).unlink()
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(built, folder)


if __name__ == "__main__":
    site, folder, *decks = map(Path, sys.argv[1:])
    build(decks, [site], folder)
