import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools import NOTEBOOKS
from tools.figure_numbers import CAPTION, MENTION, NUMBER, captions, renumber
from tools.refresh_notebooks import INSTALL, prepare

CHAPTERS = [p for p in sorted(NOTEBOOKS.glob("[0-9]*.ipynb")) if "**Figure" in p.read_text("utf-8")]


def notebook(*texts):
    return new_notebook(cells=[new_markdown_cell(text) for text in texts])


def test_mentions_follow_their_figures():
    text = "Figure 3.50. Figures 3.1, 3.2 and 3.50 give 3.1, unlike Figure 2.1 or its Figure 3."
    chapter = notebook("**Figure 3.50.** New.", "**Figure 3.1.** A.", "**Figure 3.2.** B.", text)
    renumber(chapter, 3)
    assert captions(chapter) == ["3.1", "3.2", "3.3"]
    assert chapter.cells[-1].source == (
        "Figure 3.1. Figures 3.2, 3.3 and 3.1 give 3.1, unlike Figure 2.1 or its Figure 3."
    )


def test_a_number_used_twice_is_refused():
    with pytest.raises(ValueError, match=r"two captions have the number 3\.1"):
        renumber(notebook("**Figure 3.1.** A.", "**Figure 3.1.** B."), 3)


def test_the_note_on_installing_comes_once_before_the_code():
    chapter = new_notebook(cells=[new_markdown_cell("# Title"), new_code_cell("import hjbrisk")])
    for _ in range(2):
        prepare(chapter, "03-name.ipynb")
    assert [cell.source for cell in chapter.cells] == ["# Title", INSTALL, "import hjbrisk"]


def figures_in(cell):
    if "solution" in cell.metadata.get("tags", []):
        return 0
    texts = [output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", [])]
    return sum(text.startswith(("Figure: ", "Figure with sliders")) for text in texts)


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_every_figure_has_a_caption_and_a_mention(path):
    chapter = nbformat.read(path, as_version=4)
    mentioned = set()
    for before, cell in zip([{}, *chapter.cells], [*chapter.cells, None], strict=True):
        is_caption = bool(cell and CAPTION.match(cell.source))
        assert (figures_in(before) if before else 0) == is_caption, before["source"]
        if is_caption:
            assert "\n\n" not in cell.source, "a caption is a cell of one paragraph"
        elif cell and cell.cell_type == "markdown":
            mentioned.update(NUMBER.findall(" ".join(MENTION.findall(cell.source))))
    numbers = captions(chapter)
    assert numbers == [f"{int(path.name[:2])}.{n + 1}" for n in range(len(numbers))]
    assert mentioned == set(numbers)
