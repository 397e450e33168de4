"""Write student notebooks: solutions are removed, and self-checks are kept.

Usage: python -m tools.handouts FOLDER
"""

import ast
import copy
import shutil
import sys
from pathlib import Path

import nbformat

from tools import NOTEBOOKS, ROOT


def tags(cell: nbformat.NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def handout(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """A copy without outputs, in which each solution is a blank for the student to fill."""
    student = copy.deepcopy(notebook)
    for index, cell in enumerate(student.cells):
        if "solution" in tags(cell):
            is_code = cell.cell_type == "code"
            cell.source = (
                _blank(cell.source, student.cells[index:]) if is_code else "*Your answer.*"
            )
            cell.metadata = nbformat.from_dict({"tags": ["answer"]})
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return student


def _blank(solution: str, following: list[nbformat.NotebookNode]) -> str:
    """An empty definition of each name that the exercise's self-check takes from `solution`."""
    wanted = set()
    for cell in following:
        if "exercise" in tags(cell):
            break
        if "self-check" in tags(cell):
            wanted |= _names(ast.parse(cell.source), ast.Load)
    blanks = {}
    for statement in ast.parse(solution).body:
        if isinstance(statement, ast.FunctionDef):
            signature = f"{statement.name}({ast.unparse(statement.args)})"
            blanks[statement.name] = f"def {signature}:\n    ...\n"
        elif isinstance(statement, ast.ClassDef):
            blanks[statement.name] = f"class {statement.name}:\n    ...\n"
        else:
            blanks |= {name: f"{name} = ..." for name in sorted(_names(statement, ast.Store))}
    lines = [blank for name, blank in blanks.items() if name in wanted]
    return "\n".join(["# Your code", *lines]).rstrip()


def _names(tree: ast.AST, use: type) -> set[str]:
    """The global names that are read, or set; a comprehension's own variables are neither."""
    nodes = list(ast.walk(tree))
    loops = [node.target for node in nodes if isinstance(node, ast.comprehension)]
    local = {node.id for loop in loops for node in ast.walk(loop) if isinstance(node, ast.Name)}
    return {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, use)} - local


def main(folder: Path) -> None:
    # The notebooks link to ../book, so the same two folders are written.
    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    shutil.copytree(ROOT / "book", folder / "book", dirs_exist_ok=True)
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        nbformat.write(handout(nbformat.read(path, as_version=4)), folder / "notebooks" / path.name)
    print(f"The handouts are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
