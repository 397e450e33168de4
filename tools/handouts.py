"""Write student notebooks that stand alone: solutions are removed, and self-checks are kept.

Usage: python -m tools.handouts FOLDER
"""

import ast
import copy
import re
import sys
from pathlib import Path

import nbformat

from tools import NOTEBOOKS, ROOT
from tools.cells import answers, exercises, names_set, tags
from tools.citations import CITATION, reference
from tools.plain_markdown import numbers, plain

_LINK = re.compile(r"\[([^\]]+)\]\(([\w./-]+\.(?:md|ipynb))(?:#[\w-]+)?\)")


def handout(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """A copy without outputs, in which each solution is a blank for the student to fill."""
    student = copy.deepcopy(notebook)
    for exercise in exercises(student).values():
        wanted = answers(exercise)
        for cell in (cell for cell in exercise if "solution" in tags(cell)):
            is_code = cell.cell_type == "code"
            cell.source = _blank(cell.source, wanted) if is_code else "*Your answer.*"
            cell.metadata = nbformat.from_dict({"tags": ["answer"]})
    for cell in student.cells:
        if "install" in tags(cell):  # which only the site leaves out
            cell.metadata["tags"] = ["install"]
        elif cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        if "self-check" in tags(cell):  # whose code may hint at the method
            cell.metadata["jupyter"] = nbformat.from_dict({"source_hidden": True})
    student.cells = [cell for cell in student.cells if "remove-cell" not in tags(cell)]
    return student


def _blank(solution: str, wanted: list[str]) -> str:
    """An empty definition of each wanted name that `solution` defines."""
    blanks = {}
    for statement in ast.parse(solution).body:
        if isinstance(statement, ast.FunctionDef):
            signature = f"{statement.name}({ast.unparse(statement.args)})"
            blanks[statement.name] = f"def {signature}:\n    ...\n"
        elif isinstance(statement, ast.ClassDef):
            blanks[statement.name] = f"class {statement.name}:\n    ...\n"
        else:
            blanks |= {name: f"{name} = ..." for name in names_set(statement)}
    return "\n".join(["# Your code", *(blanks[name] for name in wanted if name in blanks)]).rstrip()


def standing_alone(path: Path) -> nbformat.NotebookNode:
    """The handout in plain Markdown, numbered as on the site, with its own list of references."""
    notebook = nbformat.read(path, as_version=4)
    names = numbers(notebook, int(path.name[:2]) if path.name[:2].isdigit() else None)
    student, cited = handout(notebook), set()
    for cell in student.cells:
        if cell.cell_type == "markdown":
            cited.update(CITATION.findall(cell.source))
            cell.source = plain(CITATION.sub(r"\1", cell.source), names)
    if cited:
        works = dict.fromkeys(map(reference, sorted(cited, key=str.lower)))
        text = "\n- ".join(["## References\n", *works])
        student.cells.append(nbformat.v4.new_markdown_cell(text, id="references"))
    return student


def main(folder: Path) -> None:
    """Write the notebooks, and beside them the pages of book/ that they link to."""
    pages = set()
    for part in ("notebooks", "book"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        student = standing_alone(path)
        nbformat.write(student, folder / "notebooks" / path.name)
        links = [link for cell in student.cells for _, link in _LINK.findall(cell.source)]
        pages.update(Path(link).name for link in links if link.endswith(".md"))

    def link_or_words(link: re.Match[str]) -> str:
        return link[0] if link[2] in pages or link[2].endswith(".ipynb") else link[1]

    for name in pages:
        text = (ROOT / "book" / name).read_text("utf-8")
        (folder / "book" / name).write_text(_LINK.sub(link_or_words, text), "utf-8")
    print(f"The handouts are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
