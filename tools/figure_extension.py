"""The Sphinx extension that joins each figure to its caption, and links the text to it."""

import re
from typing import Any

from docutils import nodes
from figure_numbers import MENTION, NUMBER
from sphinx.application import Sphinx
from sphinx.util import logging

_LEAD = re.compile(r"Figure (\d+\.\d+)\.")
_UNLINKED = (nodes.literal, nodes.FixedTextElement, nodes.math, nodes.reference, nodes.title)
_log = logging.getLogger(__name__)


class NumberedFigure(nodes.General, nodes.Element):
    """A cell's output and its caption. Sphinx would give its own figure node a second number."""


class Caption(nodes.Part, nodes.TextElement):
    pass


def _anchor(number: str) -> str:
    return f"figure-{number.replace('.', '-')}"


def _is_picture(node: nodes.Node) -> bool:
    return (
        isinstance(node, nodes.container)
        and node.get("nb_element") == "mime_bundle"
        and any(view["mime_type"] == "image/png" for view in node.children)
    )


def join_captions(app: Sphinx, doctree: nodes.document) -> None:
    numbers = set()
    for paragraph in list(doctree.findall(nodes.paragraph)):
        lead = paragraph.next_node(nodes.strong)
        match = lead and _LEAD.fullmatch(lead.astext())
        if not match or not paragraph.astext().startswith(match[0]):
            continue
        cell = paragraph.previous_sibling()
        pictures = list(cell.findall(_is_picture)) if cell else []
        if len(pictures) != 1:
            _log.warning(f"{match[0]} must follow a cell that draws one figure", location=paragraph)
            continue
        figure = NumberedFigure(ids=[_anchor(match[1])])
        pictures[0].parent.replace(pictures[0], figure)
        paragraph.parent.remove(paragraph)
        lead[:] = [nodes.Text(match[0].replace(" ", "\N{NO-BREAK SPACE}"))]
        figure += [pictures[0], Caption("", "", *paragraph.children)]
        numbers.add(match[1])
    for text in list(doctree.findall(nodes.Text)):
        is_lead = isinstance(text.parent, nodes.strong) and isinstance(text.parent.parent, Caption)
        if MENTION.search(text) and not is_lead and not isinstance(text.parent, _UNLINKED):
            text.parent.replace(text, _linked(str(text), numbers))


def _linked(text: str, numbers: set[str]) -> list[nodes.Node]:
    pieces, done = [], 0
    for mention in MENTION.finditer(text):
        for place, number in enumerate(NUMBER.finditer(text, *mention.span())):
            if number[0] in numbers:
                start = number.start() if place else mention.start()
                words = text[start : number.end()].replace(" ", "\N{NO-BREAK SPACE}")
                link = nodes.reference("", words, refid=_anchor(number[0]), internal=True)
                pieces += [nodes.Text(text[done:start]), link]
                done = number.end()
    return [*pieces, nodes.Text(text[done:])]


def _writes(text: str) -> Any:
    """A visitor that writes `text`, in which ID stands for the node's anchor."""
    return lambda writer, node: writer.body.append(text.replace("ID", "".join(node["ids"])))


def _open_latex_figure(writer: Any, node: NumberedFigure) -> None:
    writer.body.append(rf"\begin{{numberedfigure}}{writer.hypertarget(node['ids'][0])}")


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_node(
        NumberedFigure,
        html=(_writes('<figure class="hjb-numbered" id="ID">'), _writes("</figure>\n")),
        latex=(_open_latex_figure, _writes("\\end{numberedfigure}\n")),
    )
    app.add_node(
        Caption,
        html=(_writes("<figcaption>"), _writes("</figcaption>")),
        latex=(_writes(r"\figurecaption{"), _writes("}")),
    )
    app.connect("doctree-read", join_captions)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
