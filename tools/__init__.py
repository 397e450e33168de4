"""What builds the book: the Sphinx extension and the notebook scripts."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = ROOT / "notebooks"
