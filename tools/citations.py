"""The works that a notebook cites, as `[Author (year)](../book/references.md)`."""

import functools
import re

from pybtex.database import parse_file
from pybtex.style.formatting.plain import Style

from tools import ROOT

CITATION = re.compile(r"\[([^\]]+)\]\(\.\./book/references\.md\)")


@functools.cache
def _entries() -> list[tuple[str, str]]:
    """Each work's authors and year, and its full entry. Those with fewer authors come first."""
    style, found = Style(), []
    entries = parse_file(ROOT / "book/references.bib").entries.values()
    for entry in sorted(entries, key=lambda entry: len(entry.persons["author"])):
        authors = style.format_names("author").format_data({"entry": entry, "style": style})
        signature = f"{authors.render_as('text')} {entry.fields['year']}".lower()
        found.append((signature, style.format_entry("", entry).text.render_as("text")))
    return found


def reference(citation: str) -> str:
    """The full entry, in plain text, for a citation such as "Fleming and Soner (2006)"."""
    words = re.findall(r"[A-ZÀ-Þ]\w+|\d{4}", citation)
    for signature, text in _entries():
        if all(word.lower() in signature for word in words):
            return text
    raise ValueError(f'no entry of book/references.bib fits "{citation}"')
