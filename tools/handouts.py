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
from tools.cells import answers, exercises, names_set, tags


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
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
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


def main(folder: Path) -> None:
    # The notebooks link to ../book, so the same two folders are written.
    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    shutil.copytree(ROOT / "book", folder / "book", dirs_exist_ok=True)
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        nbformat.write(handout(nbformat.read(path, as_version=4)), folder / "notebooks" / path.name)
    print(f"The handouts are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
