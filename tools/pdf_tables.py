"""Column widths for the PDF, since LaTeX cannot both fit a table and break it across pages."""

import re
from typing import Any

import numpy as np
from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform

# Lengths are in average characters of the tables' font.
_LINE = 96
_GAP = 2.2
_MOST_UNBROKEN_LINES = 12


def _length(text: str) -> float:
    return sum(
        0.6 if c in " .,:;()'ijlft" else 1.5 if c in "mw−+=" or c.isupper() else 1.06 for c in text
    )


def _words(cell: nodes.Element) -> list[float]:
    """The lengths of the pieces that a line cannot break."""
    lengths = []
    for text in cell.findall(nodes.Text):
        if isinstance(text.parent, nodes.math):
            symbols = re.sub(r"\\(math[a-z]+|text|left|right|[,;!])|[{}^_ ]", "", text)
            lengths.append(1.3 * len(re.sub(r"\\[A-Za-z]+", "x", symbols)))
        elif isinstance(text.parent, nodes.literal):
            lengths += [1.1 * len(word) for word in text.split()]
        else:
            lengths += map(_length, text.split())
    bold = isinstance(cell.parent.parent, nodes.thead)
    return [length * (1.18 if bold else 1) for length in lengths]


def column_widths(least: np.ndarray, full: np.ndarray, room: float) -> np.ndarray:
    """Share out `room`, given each cell's longest word and its length on one line.

    Widths in proportion to the square root of a column's text make the fewest lines.
    """
    weight = np.sqrt(full.mean(axis=0))
    scales = np.linspace(0, room, 2000)[:, None]
    choices = np.clip(scales * weight, least.max(axis=0), full.max(axis=0))
    return choices[max(np.searchsorted(choices.sum(axis=1), room) - 1, 0)]


class FitTables(SphinxPostTransform):
    """Wrap wide tables inside the margins, and let tall ones run over pages."""

    default_priority = 420
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for table in list(self.document.findall(nodes.table)):
            for paragraph in list(table.findall(nodes.paragraph)):
                if not paragraph.astext():  # LaTeX would give it a second, blank line
                    paragraph.parent.remove(paragraph)
            cells = [[_words(cell) for cell in row] for row in table.findall(nodes.row)]
            least = np.array([[max(words, default=0) for words in row] for row in cells])
            full = np.array([[sum(words) + 0.6 * len(words) for words in row] for row in cells])
            count = full.shape[1]
            room = _LINE - _GAP * (count - 1)
            widths = column_widths(least, full, room)
            if full.max(axis=0).sum() < 0.9 * room:
                columns = "l" * count
            else:
                columns = "".join(f"P{{{share:.3f}}}{{{count}}}" for share in widths / widths.sum())
            if np.ceil(full / np.maximum(widths, 1)).max(axis=1).sum() > _MOST_UNBROKEN_LINES:
                table["classes"].append("longtable")
            table["classes"] = [name for name in table["classes"] if "colwidths" not in name]
            spec = addnodes.tabular_col_spec(spec=f"@{{}}{columns}@{{}}")
            table.parent.insert(table.parent.index(table), spec)
