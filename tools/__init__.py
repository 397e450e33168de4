"""What builds the book: the Sphinx extension and the notebook scripts."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = ROOT / "notebooks"
CHAPTERS = sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))
# Chapter 10 is a form for the reader's own claims.
TEACHING_CHAPTERS = [path for path in CHAPTERS if not path.name.startswith("10-")]
