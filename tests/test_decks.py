"""What the lecture decks hold, read from their source."""

import re

import nbformat
import pytest

from tools import CHAPTERS
from tools.figure_numbers import EMBEDDED, NUMBER, captions, renumbered
from tools.slides import DECKS

each_chapter = pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)


def deck(chapter):
    return (DECKS / f"{chapter.stem}.md").read_text("utf-8")


@each_chapter
def test_a_chapter_has_a_deck_that_is_written_for_a_lecture(chapter):
    slides = re.split(r"^## ", deck(chapter), flags=re.M)

    def count(pattern):
        return sum(bool(re.search(pattern, slide, re.M)) for slide in slides)

    assert 20 <= len(slides) <= 32
    assert count(r"\{notes\}") >= 0.8 * len(slides)
    assert count(r"^\+\+\+$|\\step\{") >= 5
    assert count(r"\{question\}") >= 3
    embedded = {NUMBER.search(figure)[0] for figure in EMBEDDED.findall(deck(chapter))}
    assert embedded & set(captions(nbformat.read(chapter, 4)))


@each_chapter
def test_a_deck_quotes_only_decimals_that_stand_in_its_chapter(chapter):
    text = re.sub(r"(Chapter|Exercise|Figure|Section|Theorem)s?\s[\d.]+", "", deck(chapter))
    quoted = set(NUMBER.findall(EMBEDDED.sub("", text)))
    precise = {number for number in quoted if len(number.replace(".", "").lstrip("0")) >= 3}
    assert precise - set(NUMBER.findall(chapter.read_text("utf-8"))) == set()


def test_a_deck_follows_its_figures_to_their_new_numbers():
    new = {"1.2": "1.3", "1.3": "1.2"}
    text = "```{figure} 1.2\n```\nIn Figure 1.3, c = 1.2."
    assert renumbered(text, new) == "```{figure} 1.3\n```\nIn Figure 1.2, c = 1.2."
