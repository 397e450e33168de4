"""The Sphinx extension that fits the theme and MyST-NB to this book."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx_exercise.nodes import solution_node

_PARTS_OF_A_SOLUTION = {"tag_solution", "tag_self-check"}


def fold_code_into_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """Move each solution's code cells inside it, so that one click opens all of it."""
    for solution in list(doctree.findall(solution_node)):
        siblings = solution.parent
        for cell in siblings.children[siblings.index(solution) + 1 :]:
            if not _PARTS_OF_A_SOLUTION.intersection(cell.get("classes", [])):
                break
            siblings.remove(cell)
            solution.children[-1].append(cell)


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Thebe is not used, and its scripts declare one constant twice."""

    def is_thebe(script: Any) -> bool:
        return "thebe" in f"{script.filename} {script.attributes.get('body', '')}".lower()

    context["script_files"][:] = [s for s in context["script_files"] if not is_thebe(s)]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", fold_code_into_solutions)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
