"""The works that a notebook cites, as `[Author (year)](../book/references.md)`."""

import functools
import re
from pathlib import Path

from pybtex.database import parse_file
from pybtex.style.formatting.plain import Style

_BIBLIOGRAPHY = Path(__file__).parents[1] / "book/references.bib"
CITATION = re.compile(r"\[([^\]]+)\]\(\.\./book/references\.md\)")


@functools.cache
def _entries() -> list[tuple[str, str, str]]:
    """Each work's authors and year, key and full entry. Those with fewer authors come first."""
    style, found = Style(), []
    entries = parse_file(_BIBLIOGRAPHY).entries.values()
    for entry in sorted(entries, key=lambda entry: len(entry.persons["author"])):
        authors = style.format_names("author").format_data({"entry": entry, "style": style})
        signature = f"{authors.render_as('text')} {entry.fields['year']}".lower()
        found.append((signature, entry.key, style.format_entry("", entry).text.render_as("text")))
    return found


def find_entry(citation: str) -> tuple[str, str]:
    """The key and the entry in plain text, for a citation such as "Fleming and Soner (2006)"."""
    words = re.findall(r"[A-ZÀ-Þ]\w+|\d{4}", citation)
    for signature, key, text in _entries():
        if all(word.lower() in signature for word in words):
            return key, text
    raise ValueError(f'no entry of book/references.bib fits "{citation}"')


def reference(citation: str) -> str:
    return find_entry(citation)[1]
