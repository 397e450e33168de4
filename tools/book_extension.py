"""The Sphinx extension that fits the theme and MyST-NB to this book."""

import re
from typing import Any

from citations import find_entry
from docutils import nodes
from sphinx.application import Sphinx
from sphinx_exercise.nodes import solution_node

_PARTS_OF_A_SOLUTION = {"tag_solution", "tag_self-check"}
_FOLDED_CHECK = {
    "hide_mode": "input",
    "prompt_show": "Show the self-check",
    "prompt_hide": "Hide the self-check",
}
# The texts of a table's cell that book.css gives a style. A line may break at the hyphen of 1e-5.
_CELL_CLASSES = {"agrees": "✓ agrees", "differs": "✗ differs", "number": r"[^<]{0,9}\de-\d+"}


def fold_code_into_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """Move each solution's code cells inside it, so that one click opens all but its check."""
    for solution in list(doctree.findall(solution_node)):
        siblings = solution.parent
        for cell in siblings.children[siblings.index(solution) + 1 :]:
            if not _PARTS_OF_A_SOLUTION.intersection(cell.get("classes", [])):
                break
            if "tag_self-check" in cell["classes"]:
                cell.attributes |= _FOLDED_CHECK
            siblings.remove(cell)
            solution.children[-1].append(cell)


def classify_cells(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for node in doctree.findall(nodes.raw):
        html = node.astext()
        for name, text in _CELL_CLASSES.items():
            html = re.sub(f"<td(?=[^>]*>{text}<)", f'<td class="hjb-{name}"', html)
        node[:] = [nodes.Text(html)]


def link_citations(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """A notebook can name only the page of references. The site goes on to the entry."""
    for link in doctree.findall(nodes.reference):
        if link.get("refuri") == "../book/references.html":
            key, link["reftitle"] = find_entry(link.astext())
            cited = next(each for each in app.env.domains["cite"].citations if each.key == key)
            link["refuri"] += f"#{cited.citation_id}"


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Thebe is not used, and its scripts declare one constant twice."""

    def is_thebe(script: Any) -> bool:
        return "thebe" in f"{script.filename} {script.attributes.get('body', '')}".lower()

    context["script_files"][:] = [s for s in context["script_files"] if not is_thebe(s)]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", fold_code_into_solutions)
    app.connect("doctree-resolved", classify_cells)
    app.connect("doctree-resolved", link_citations)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
