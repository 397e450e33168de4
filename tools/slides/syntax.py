"""The Sphinx extension that reads a deck. CONTRIBUTING.md describes what may be written."""

from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from tools.slides.figures import take_figure

_log = logging.getLogger(__name__)


class Tag(nodes.General, nodes.Element):
    """An HTML element around other nodes."""


def _tag(name: str, classes: str, *children: nodes.Node) -> Tag:
    return Tag("", *children, tag=name, classes=classes.split())


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def _has(node: nodes.Node, name: str) -> bool:
    return isinstance(node, nodes.Element) and name in node["classes"]


class Notes(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        return [_tag("aside", "notes", *self.parse_content_to_nodes())]


class Box(SphinxDirective):
    """A `question` for the room or a `result`, with a heading of its own if one is given."""

    has_content = True
    optional_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        words, _ = self.parse_inline(self.arguments[0] if self.arguments else self.name.title())
        heading = _tag("p", "heading", nodes.inline("", "", *words))
        return [_tag("div", f"box {self.name}", heading, *self.parse_content_to_nodes())]


class Figure(SphinxDirective):
    """The book's figure with this number. Any content takes the place of the book's caption."""

    has_content = True
    required_arguments = 1
    option_spec: ClassVar = {"beside": directives.flag}

    def run(self) -> list[nodes.Node]:
        number = self.arguments[0]
        try:
            drawing, text = take_figure(number, self.config.slides_sites, Path(self.env.app.outdir))
        except LookupError as error:
            raise self.error(str(error)) from None
        caption = [_html(text)]
        if self.content:
            words, _ = self.parse_inline(" ".join(self.content))
            caption = [nodes.inline("", "", nodes.strong("", f"Figure {number}. "), *words)]
        frame = _html(f'<div class="frame" data-prevent-swipe>{drawing}</div>')
        return [_tag("figure", " ".join(self.options), frame, _tag("figcaption", "", *caption))]


def _make_steps(parent: nodes.Element) -> None:
    """What follows each `+++` appears at the next press of a key."""
    children, parent[:] = parent[:], []
    holder = parent
    for child in children:
        if _has(child, "block_break"):
            parent += (holder := _tag("div", "fragment"))
        else:
            holder += child


def _take(slide: nodes.section, name: str) -> list[nodes.Element]:
    found = list(slide.findall(lambda node: _has(node, name)))
    for node in found:
        node.parent.remove(node)
    return found


def lay_out(app: Sphinx, doctree: nodes.document) -> None:
    app.env.metadata[app.env.docname]["orphan"] = True
    decks = [child for child in doctree if isinstance(child, nodes.section)]
    if len(decks) != 1:
        _log.warning("a deck must have one title, as `# Title`", location=app.env.docname)
        return
    slides = [child for child in decks[0] if isinstance(child, nodes.section)]
    decks[0][:] = [child for child in decks[0] if child not in slides]
    for slide in [decks[0], *slides]:
        if inner := slide.next_node(nodes.section):
            _log.warning("each slide starts with `##`, and has no other heading", location=inner)
        notes, beside = _take(slide, "notes"), _take(slide, "beside")
        text = _tag("div", "text", *slide[1:])
        for parent in {step.parent for step in text.findall(lambda n: _has(n, "block_break"))}:
            _make_steps(parent)
        # The speaker's view shows only a slide's first notes.
        merged = [_tag("aside", "notes", *(part for note in notes for part in note))]
        slide[1:] = [_tag("div", "body", *beside, text), *(merged if notes else [])]
    decks[0] += slides


def highlight(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Colour code now, where sphinx-revealjs would leave it to a script of 900 kB."""
    for block in list(doctree.findall(nodes.literal_block)):
        coloured = app.builder.highlighter.highlight_block(block.astext(), block["language"])
        block.replace_self(_html(coloured))


def name_decks(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    titles = sorted(app.env.titles.items())
    context["decks"] = {name: (name[:2].lstrip("0"), title.astext()) for name, title in titles}


def _open(writer: Any, node: Tag) -> None:
    writer.body.append(writer.starttag(node, node["tag"], ""))


def _close(writer: Any, node: Tag) -> None:
    writer.body.append(f"</{node['tag']}>\n")


def setup(app: Sphinx) -> None:
    app.add_config_value("slides_sites", [], "env")
    app.add_node(Tag, html=(_open, _close))
    for name, directive in {"notes": Notes, "question": Box, "result": Box}.items():
        app.add_directive(name, directive)
    app.add_directive("figure", Figure, override=True)
    app.connect("doctree-read", lay_out)
    app.connect("doctree-resolved", highlight)
    app.connect("html-page-context", name_decks)
