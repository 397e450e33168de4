"""The book's figures, taken by number from the pages of a built site."""

import functools
import shutil
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from bs4 import BeautifulSoup, SoupStrainer


@functools.cache
def _figures(page: Path) -> BeautifulSoup:
    return BeautifulSoup(page.read_text("utf-8"), "html.parser", parse_only=SoupStrainer("figure"))


def take_figure(number: str, sites: Sequence[str], folder: Path) -> tuple[str, str]:
    """The HTML of a figure and of its caption. Its file is copied into `folder`."""
    chapter = number.partition(".")[0].zfill(2)
    pages = [page for site in sites for page in Path(site).glob(f"notebooks/{chapter}-*.html")]
    figure = _figures(pages[0]).find(id=f"figure-{number.replace('.', '-')}") if pages else None
    if not figure:
        raise LookupError(f"the site in {sites[0]} has no Figure {number}")
    drawing = figure.select_one(".hjb-explorer, .hjb-figure").__copy__()
    attribute = "src" if drawing.name == "img" else "data-frames"
    (folder / "_figures").mkdir(parents=True, exist_ok=True)
    shutil.copy(pages[0].parent / urlsplit(drawing[attribute]).path, folder / "_figures")
    drawing[attribute] = drawing[attribute].removeprefix("../")
    del drawing["loading"], drawing["style"]
    for link in figure.figcaption("a"):
        link.unwrap()
    return str(drawing), figure.figcaption.decode_contents()
