"""Run notebooks and store their plain-text outputs, which nbval then holds them to.

Usage: python -m tools.refresh_notebooks [NOTEBOOK ...]
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from tools import NOTEBOOKS
from tools.figure_numbers import renumber, renumbered
from tools.slides import DECKS

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_FOLDED_IN_JUPYTERLAB = {"hide-input", "remove-cell", "solution"}
INSTALL = (
    "*If you have opened this notebook on its own, as in Colab,* it needs the book's library, "
    "which is not on PyPI. First run `%pip install git+ADDRESS` in a new cell, where `ADDRESS` "
    "is the web address of the book's repository."
)


def prepare(notebook: nbformat.NotebookNode, name: str) -> dict[str, str]:
    """Say before the first code how to install the library, and `renumber` a chapter's figures."""
    cells = [cell for cell in notebook.cells if "install" not in cell.metadata.get("tags", [])]
    first = next((i for i, cell in enumerate(cells) if cell.cell_type == "code"), len(cells))
    note = nbformat.v4.new_markdown_cell(INSTALL, metadata={"tags": ["install", "remove-cell"]})
    notebook.cells = [*cells[:first], note, *cells[first:]]
    return renumber(notebook, chapter=int(name[:2])) if name[:2].isdigit() else {}


def execute(notebook: nbformat.NotebookNode) -> None:
    resources = {"metadata": {"path": str(NOTEBOOKS)}}
    NotebookClient(notebook, timeout=900, resources=resources, coalesce_streams=True).execute()


def keep_text_only(notebook: nbformat.NotebookNode) -> None:
    """Saved widgets and HTML reopen badly, and images would swell the history."""
    notebook.metadata = nbformat.from_dict(_METADATA)
    for number, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags", [])
        cell.id = f"cell-{number}"
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if cell.cell_type == "code" and _FOLDED_IN_JUPYTERLAB.intersection(tags):
            cell.metadata["jupyter"] = {"source_hidden": True}
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data = {"text/plain": output.data["text/plain"]}
                output.metadata = {}


def main(paths: list[Path]) -> None:
    for path in paths:
        notebook = nbformat.read(path, as_version=4)
        numbers = prepare(notebook, path.name)
        execute(notebook)
        keep_text_only(notebook)
        nbformat.write(notebook, path)
        if (deck := DECKS / f"{path.stem}.md").exists():
            deck.write_text(renumbered(deck.read_text("utf-8"), numbers), "utf-8")
        print(f"refreshed {path.name}")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or sorted(NOTEBOOKS.glob("*.ipynb")))
