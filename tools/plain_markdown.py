"""A chapter's MyST as plain Markdown, with the site's numbers written into the text.

A viewer of notebooks counts from 1 in each file, if it knows MyST at all.
"""

import re
from collections import Counter

from nbformat import NotebookNode

from tools.cells import tags

_DIRECTIVE = re.compile(
    r"^```\{(?:prf:)?(?P<kind>\w+)\} *(?P<title>[^\n]*)\n(?P<options>(?::\w+:[^\n]*\n)*)"
    r"(?P<body>.*?)^```$",
    re.M | re.S,
)
_DISPLAY = re.compile(r"\$\$(?P<formula>.+?)\$\$(?: \((?P<label>[\w-]+)\))?", re.S)
_HEADING = re.compile(r"^```.*?^```$|^(?P<level>#{1,3}) (?P<title>[^\n]+)", re.M | re.S)
_LABEL = re.compile(r"^:label: (\S+)", re.M)
_REFERENCE = re.compile(r"\{(?:eq|prf:ref|ref)\}`([\w-]+)`|\[([^\]]+)\]\((#[\w-]+)\)")


def numbers(notebook: NotebookNode, chapter: int | None) -> dict[str, str]:
    """What the site calls each label, such as "(2.3)" or "Theorem 2.1", and each "#section"."""
    shown = [c for c in notebook.cells if c.cell_type == "markdown"]
    text = "\n\n".join(cell.source for cell in shown if "remove-cell" not in tags(cell))
    counts, names = Counter(), {}

    def count(kind: str) -> str:
        counts[kind] += 1
        return f"{chapter}.{counts[kind]}" if chapter else str(counts[kind])

    for display in _DISPLAY.finditer(text):
        if display["label"]:
            names[display["label"]] = f"({count('equation')})"
    for box in _DIRECTIVE.finditer(text):
        if label := _LABEL.search(box["options"]):
            names[label[1]] = f"{box['kind'].title()} {count(box['kind'])}"
    for heading in _HEADING.finditer(text):
        if chapter and heading["level"]:
            anchor = _anchor(heading["title"])
            if heading["level"] != "###":
                number = chapter if heading["level"] == "#" else count("section")
                names[anchor] = str(number)
            elif f"]({anchor})" in text:  # A subsection has no number, and takes its section's.
                names[anchor] = str(number)
    return names


def _anchor(title: str) -> str:
    return "#" + re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def plain(text: str, names: dict[str, str]) -> str:
    """One cell's text, given the `numbers` of its notebook."""

    def heading(match: re.Match[str]) -> str:
        number = match["level"] in {"#", "##"} and names.get(_anchor(match["title"]))
        return f"{match['level']} {number}. {match['title']}" if number else match[0]

    def display(match: re.Match[str]) -> str:
        tag = rf" \tag{{{names[match['label']][1:-1]}}}" if match["label"] else ""
        # On one line, a formula does not pick up the ">" of a quotation around it.
        formula = " ".join(match["formula"].split())
        # The star keeps JupyterLab from adding a number of its own.
        return rf"$$ \begin{{equation*}} {formula}{tag} \end{{equation*}} $$"

    def reference(match: re.Match[str]) -> str:
        return names[match[1]] if match[1] else f"{match[2]} (Section {names[match[3]]})"

    def directive(match: re.Match[str]) -> str:
        title, body = match["title"], match["body"].strip()
        if "dropdown" in match["options"]:
            return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"
        if label := _LABEL.search(match["options"]):
            title = names[label[1]] + (f" ({title})" if title else "")
        lines = [f"**{title or match['kind'].title()}**", "", *body.splitlines()]
        return "\n".join(f"> {line}".rstrip() for line in lines)

    text = _DISPLAY.sub(display, _HEADING.sub(heading, text))
    return _DIRECTIVE.sub(directive, _REFERENCE.sub(reference, text))
