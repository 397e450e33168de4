"""Removing from a style sheet the rules that no page can match."""

import re
from collections.abc import Container

_COMMENT = re.compile(r"/\*(?!!).*?\*/", re.S)  # a licence starts with /*!
_RULE = re.compile(r"([^{};]+)\{([^{}]*)\}")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|/\*.*?\*/", re.S)
_CLASS = re.compile(r"\.([a-zA-Z_-][\w-]*)")


def _masked(selectors: str) -> str:
    """The same length, with what is in brackets blanked: `:not(.a, .b)` needs neither class."""
    while _BRACKETS.search(selectors):
        selectors = _BRACKETS.sub(lambda match: " " * len(match[0]), selectors)
    return selectors


def without_unused(sheet: str, classes: Container[str]) -> str:
    """Keep the selectors that need no class but these."""

    def pruned(rule: re.Match[str]) -> str:
        if "@" in rule[1] or "/*" in rule[1]:
            return rule[0]
        kept = [
            rule[1][selector.start() : selector.end()].strip()
            for selector in re.finditer("[^,]+", _masked(rule[1]))
            if all(name in classes for name in _CLASS.findall(selector[0]))
        ]
        return f"{','.join(kept)}{{{rule[2]}}}" if kept else ""

    return _RULE.sub(pruned, _COMMENT.sub("", sheet))
