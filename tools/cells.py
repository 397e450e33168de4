"""Reading a notebook's cells: their tags, their exercises, and the names that their code uses."""

import ast
import re
import symtable
from collections.abc import Iterable, Iterator

from nbformat import NotebookNode

_SCOPES = ast.FunctionDef | ast.ClassDef | ast.Lambda
_COMPREHENSIONS = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


def tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def code(cells: Iterable[NotebookNode], tag: str) -> str:
    """The source of the code cells that have this tag."""
    return "\n".join(c.source for c in cells if c.cell_type == "code" and tag in tags(c))


def exercises(notebook: NotebookNode) -> dict[str, list[NotebookNode]]:
    """By label, the cells from each exercise up to the next."""
    found, current = {}, []
    for cell in notebook.cells:
        if "exercise" in tags(cell):
            current = found[re.search(r"^:label: (\S+)", cell.source, re.M)[1]] = []
        current.append(cell)
    return found


def answers(exercise: list[NotebookNode]) -> list[str]:
    """The names that the student is to define: the arguments of the self-check."""
    checks = ast.parse(code(exercise, "self-check")).body
    return [
        a.arg for check in checks if isinstance(check, ast.FunctionDef) for a in check.args.args
    ]


def names_set(node: ast.AST) -> set[str]:
    """The global names that a statement binds."""
    if isinstance(node, _SCOPES | _COMPREHENSIONS):
        return {node.name} if hasattr(node, "name") else set()
    if isinstance(node, ast.alias):
        return {node.asname or node.name.partition(".")[0]}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return set().union(*map(names_set, ast.iter_child_nodes(node)))


def names_read(statement: ast.stmt) -> set[str]:
    """The names that a statement, or a function in it, takes from outside itself."""

    def walk(scope: symtable.SymbolTable) -> Iterator[str]:
        yield from (
            s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced()
        )
        for inner in scope.get_children():
            yield from walk(inner)

    # In a function of its own, the variables of a loop or a comprehension are local.
    wrapper = ast.parse("def _(): pass")
    if isinstance(statement, ast.Assign | ast.AugAssign):
        wrapper.body[0].body = [ast.Expr(statement.value)]
        targets = getattr(statement, "targets", None) or [statement.target]
        changed = {n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)}
        changed -= names_set(statement) if isinstance(statement, ast.Assign) else set()
    else:
        wrapper.body[0].body, changed = [statement], set()
    return changed | set(walk(symtable.symtable(ast.unparse(wrapper), "cell", "exec")))
