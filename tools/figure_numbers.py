"""Figures' numbers, which stand in the notebooks' text so that every viewer shows them."""

import re

import nbformat

CAPTION = re.compile(r"\*\*Figure (\d+\.\d+)\.\*\* ")
NUMBER = re.compile(r"\d+\.\d+")
MENTION = re.compile(r"Figure\s\d+\.\d+|Figures\s\d+\.\d+(?:(?:,|,? and| to)\s\d+\.\d+)+")
EMBEDDED = re.compile(r"\{figure\} \d+\.\d+")


def captions(notebook: nbformat.NotebookNode) -> list[str]:
    """The numbers in the captions, in their order on the page."""
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    return [match[1] for match in map(CAPTION.match, texts) if match]


def renumber(notebook: nbformat.NotebookNode, chapter: int) -> dict[str, str]:
    """Number the captions from 1, and let each mention follow. Returns the new for each old."""
    old = captions(notebook)
    if twice := sorted({number for number in old if old.count(number) > 1}):
        raise ValueError(f"two captions have the number {twice[0]}: give the new one an unused one")
    new = {number: f"{chapter}.{place}" for place, number in enumerate(old, start=1)}
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = renumbered(cell.source, new)
    return new


def renumbered(text: str, new: dict[str, str]) -> str:
    """A cell or a deck, with the `new` numbers of the figures that it mentions or embeds."""

    def follow(mention: re.Match[str]) -> str:
        return NUMBER.sub(lambda number: new.get(number[0], number[0]), mention[0])

    return EMBEDDED.sub(follow, MENTION.sub(follow, text))
