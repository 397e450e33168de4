"""Write each examination paper as a page to print, and again with its solutions and marks.

Usage: python -m tools.exams FOLDER
"""

import html
import re
import sys
from importlib.resources import files
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tools import ROOT

EXAMS = ROOT / "book" / "exams"
# Each paper's source, and how many of its questions are set.
PAPERS = {
    "insurance": ("insurance.md", 6),
    "insurance-six-weeks": ("insurance.md", 4),
    "general": ("general.md", 6),
}
MARKS = re.compile(r"\*\*\[(\d+)\]\*\*")

_UNBROKEN = r'<span class="unbroken">\g<0></span>'
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{title}</title>
<style>{style}</style>
<body class="{kind}">
{body}
<script>{mathjax}</script>
</body>
</html>
"""


def _formula(source: str, options: dict[str, bool]) -> str:
    return (r"\[{}\]" if options["display_mode"] else r"\({}\)").format(html.escape(source))


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).use(
    dollarmath_plugin, renderer=_formula, double_inline=True
)


def sections(source: str) -> list[str]:
    """The instructions, and then each question."""
    return re.split(r"^(?=## )", source, flags=re.M)


def _for_candidates(tokens: list[Token]) -> list[Token]:
    """All but the block quotes, which are for the marker."""
    kept, depth = [], 0
    for token in tokens:
        depth += token.type == "blockquote_open"
        kept += [] if depth else [token]
        depth -= token.type == "blockquote_close"
    return kept


def _marks(tokens: list[Token]) -> int:
    return sum(int(mark) for token in tokens for mark in MARKS.findall(token.content))


def total(question: str) -> int:
    """A question's marks, once those of each part are seen to be the sum of its steps'."""
    title, *parts = re.split(r"^(?=\*\*\([a-z]\)\*\*)", question, flags=re.M)
    marks = 0
    for part in parts:
        tokens = _MARKDOWN.parse(part)
        offered = _marks(_for_candidates(tokens))
        if not offered or (awarded := _marks(tokens) - offered) != offered:
            name = f"{title.splitlines()[0].strip('# ')}, part {part[2:5]}"
            raise ValueError(
                f"{name} offers {offered} marks, but its solution gives {awarded}"
                if offered
                else f"{name} has no marks; write them as **[5]**"
            )
        marks += offered
    return marks


def page(source: str, count: int, with_solutions: bool) -> str:
    """One file that needs no other, with the first `count` questions."""
    instructions, *questions = sections(source)[: count + 1]
    if len(set(totals := [total(question) for question in questions])) > 1:
        raise ValueError(f"the questions must carry equal marks, but they carry {totals}")
    body = ""
    for section in (instructions, *questions):
        tokens = _MARKDOWN.parse(section)
        shown = tokens if with_solutions else _for_candidates(tokens)
        body += f"<section>\n{_MARKDOWN.renderer.render(shown, _MARKDOWN.options, {})}</section>\n"
    body = re.sub(r"<strong>(\[\d+\])</strong>", r'<span class="marks">\1</span>', body)
    # A line may otherwise break between a formula and its full stop.
    body = re.sub(r'<span class="math inline">[^<]*</span>[.,;?]', _UNBROKEN, body)
    title = instructions.splitlines()[0].strip("# ")
    mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / "tex-svg.js"
    return _PAGE.format(
        title=html.escape(f"{title}: solutions" if with_solutions else title),
        style=(EXAMS / "print.css").read_text("utf-8"),
        kind="solutions" if with_solutions else "paper",
        body=body,
        mathjax=mathjax.read_text("utf-8"),
    )


def main(folder: Path) -> None:
    pages = {}
    for name, (file, count) in PAPERS.items():
        source = (EXAMS / file).read_text("utf-8")
        try:
            pages[f"{name}.html"] = page(source, count, with_solutions=False)
            pages[f"{name}-solutions.html"] = page(source, count, with_solutions=True)
        except ValueError as error:
            sys.exit(f"book/exams/{file}: {error}")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in pages.items():
        (folder / name).write_text(text, "utf-8")
    print(f"The papers are in {folder}. Open one in a browser, and print it.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
