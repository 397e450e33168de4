"""Build one deck, list its faults, and draw its slides on contact sheets in _build/preview."""

import argparse
import io
import os
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tools import NOTEBOOKS, ROOT
from tools.chromium import QUIET, find_chromium
from tools.slides.build import build
from tools.slides.faults import PROJECTOR, faults, open_deck

_PREVIEW = ROOT / "_build/preview"
_ACROSS, _DOWN, _GAP = 2, 3, 8


def build_chapter(name: str) -> Path:
    """A site of one chapter, in which the links to other pages are dead."""
    _PREVIEW.mkdir(parents=True, exist_ok=True)
    contents = _PREVIEW / "_toc.yml"
    contents.write_text(f"format: jb-book\nroot: notebooks/{name}\n")
    program = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    options = ["--all", "--toc", contents, "--path-output", _PREVIEW]
    done = subprocess.run(
        [*program, "build", ROOT, *options],
        env=os.environ | {"BOOK_SLIDES": "0"},
        capture_output=True,
        text=True,
    )
    if done.returncode or "CellExecutionError" in done.stderr:
        raise SystemExit(done.stderr)
    return _PREVIEW / "_build/html"


def draw_sheets(pictures: list[bytes], folder: Path) -> None:
    width, height = (3 * side // 4 for side in PROJECTOR.values())
    each = _ACROSS * _DOWN
    for first in range(0, len(pictures), each):
        sheet = Image.new("RGB", (_ACROSS * (width + _GAP), _DOWN * (height + _GAP)), "grey")
        for place, picture in enumerate(pictures[first : first + each]):
            row, column = divmod(place, _ACROSS)
            small = Image.open(io.BytesIO(picture)).resize((width, height))
            sheet.paste(small, (column * (width + _GAP), row * (height + _GAP)))
        sheet.save(folder / f"sheet-{first // each + 1}.png", compress_level=1)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.slides.preview", description=__doc__)
    parser.add_argument("deck", type=Path, help="such as book/slides/01-surplus-and-ruin.md")
    parser.add_argument("--site", type=Path, default=ROOT / "_build/html", help="a built site")
    parser.add_argument("--run", action="store_true", help="draw the chapter's figures afresh")
    parser.add_argument("--no-pictures", action="store_true", help="only list the faults")
    arguments = parser.parse_args()
    deck, name = arguments.deck, arguments.deck.stem
    if not deck.is_file():
        parser.error(f"there is no file {deck}")
    if arguments.run and not (NOTEBOOKS / f"{name}.ipynb").exists():
        parser.error(f"--run needs the chapter notebooks/{name}.ipynb")
    if not (chromium := find_chromium()):
        parser.error("Chromium is needed: put it on PATH, or its path in CHROMIUM")
    folder = _PREVIEW / name
    fresh = [build_chapter(name)] if arguments.run else []
    build([deck], [*fresh, arguments.site], folder)
    found, pictures = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
        count = open_deck(page, (folder / f"{name}.html").as_uri())
        for number in range(1, count + 1):
            found += faults(page, number)
            if not arguments.no_pictures:
                pictures.append(page.screenshot(path=folder / f"slide-{number:02}.png"))
    draw_sheets(pictures, folder)
    print(*found, f"{count} slides, {len(found)} faults: see {folder}", sep="\n")
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
