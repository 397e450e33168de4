"""Tables of plain text, for the notebook, the site and the PDF."""

import html
import re
from collections.abc import Iterable, Sequence

from hjbrisk.basics._checks import invalid
from hjbrisk.basics._summary import TABLE_CLASSES, describe
from hjbrisk.display._output import publish

__all__ = ["table"]


def table(headers: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Display a table. Every cell is shown as text, never as markup.

    Examples
    --------
    >>> table(["claims", "V(0)"], [["exponential", 1.3616], ["Pareto", "1.9200"]])
    claims       V(0)
    exponential  1.3616
    Pareto       1.9200
    """
    cells = [[describe(cell) for cell in row] for row in [headers, *rows]]
    for row in cells:
        if len(row) != len(headers):
            raise invalid("a row", row, f"have {len(headers)} cells, like the headers")
    publish(
        {
            "text/plain": _text(cells),
            "text/html": html_table(cells),
            "text/markdown": _markdown(cells),
        }
    )


def _text(cells: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def html_table(cells: list[list[str]]) -> str:
    def line(row: list[str], tag: str) -> str:
        inner = (f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(inner)}</tr>"

    body = "".join(line(row, "td") for row in cells[1:])
    return (
        f'<table class="{TABLE_CLASSES}">'
        f"<thead>{line(cells[0], 'th')}</thead><tbody>{body}</tbody></table>"
    )


def _markdown(cells: list[list[str]]) -> str:
    def line(row: list[str]) -> str:
        return f"| {' | '.join(map(as_markdown, row))} |"

    return "\n".join([line(cells[0]), "|---" * len(cells[0]) + "|", *map(line, cells[1:])])


def as_markdown(text: str) -> str:
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(text.split()))
