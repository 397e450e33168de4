"""Read an assignment's script, and solve it with one student's numbers."""

import ast
import re
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

from tools import ROOT
from tools.homework.authoring import Answer, Draw
from tools.homework.marking import as_numbers

SCRIPTS = sorted((ROOT / "book/homework").glob("[0-9]*.py"))


@dataclass
class Part:
    title: str
    solution: str = ""
    answers: list[Answer] = field(default_factory=list)

    @property
    def marks(self) -> int:
        return sum(answer.marks for answer in self.answers)


@dataclass
class Solved:
    """An assignment as it is for one student."""

    imports: str
    cells: list[tuple[str, str, Part | None]] = field(default_factory=list)  # kind, source, part
    parts: list[Part] = field(default_factory=list)
    given: dict[str, object] = field(default_factory=dict)
    right: dict[str, list[float]] = field(default_factory=dict)


def solve(script: Path, draw: Draw) -> Solved:
    header, *pieces = re.split(r"^# %% (\w+)\n", script.read_text("utf-8"), flags=re.M)
    imports = re.findall(r"^(?:import|from) (?!tools\.).*", header, flags=re.M)
    solved, part = Solved("\n".join(imports)), None
    names = {"draw": draw, "Answer": Answer}
    exec(solved.imports, names)
    for kind, source in zip(pieces[::2], map(str.strip, pieces[1::2]), strict=True):
        if kind == "text":
            source = re.sub(r"^# ?", "", source, flags=re.M)
            if heading := re.match(r"## (.*)", source):
                solved.parts.append(part := Part(heading[1]))
        elif kind == "given":
            source = _fix_numbers(source, names, solved.given)
        elif kind == "solution":
            part.solution = source
            exec(compile(source, f"{script.name}, {part.title}", "exec"), names)
        elif kind == "marks":
            part.answers = [eval(ast.unparse(call), names) for call in ast.parse(source).body]
            for answer in part.answers:
                solved.right[answer.name] = as_numbers(names[answer.name])
                if not solved.right[answer.name]:
                    raise ArithmeticError(f"{script.name} finds no finite {answer.name}")
            continue
        else:
            raise ValueError(f"{script.name} has a cell of the unknown kind {kind!r}")
        solved.cells.append((kind, source, part))
    return solved


def _fix_numbers(source: str, names: dict, given: dict[str, object]) -> str:
    """Run each assignment statement, and write it again with its rounded value.

    A name that starts with an underscore serves only to draw others, and is left out.
    """
    lines = []
    for statement in ast.parse(source).body:
        name = statement.targets[0].id
        names[name] = eval(ast.unparse(statement.value), names)
        if name.startswith("_"):
            continue
        names[name] = given[name] = _rounded(names[name])
        comment = source.splitlines()[statement.end_lineno - 1].partition("  # ")[2]
        line = f"{name} = {given[name]!r}"
        if len(line) > 70:
            rows = textwrap.indent(textwrap.fill(_unbroken(given[name]), 76), "    ")
            line = f"{name} = [\n{rows}\n]".replace("~", " ")
        lines.append(f"{line}  # {comment}" if comment else line)
    return "\n".join(lines)


def _unbroken(items: list) -> str:
    """The items, with ~ for the spaces at which a line must not break."""
    return " ".join(f"{item!r},".replace(" ", "~") for item in items)


def _rounded(value: object) -> object:
    if isinstance(value, list | tuple):
        return type(value)(map(_rounded, value))
    return value if isinstance(value, int) else float(f"{value:.3g}")
