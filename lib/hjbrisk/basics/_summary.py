"""How models and solutions show themselves: a short table, as text and as HTML."""

import dataclasses
import html
import math
from typing import Any

import numpy as np

__all__: list[str] = []

_LONGEST_LISTED = 12
# The last two keep MathJax away from dollar signs in users' text.
TABLE_CLASSES = "hjb-table tex2jax_ignore mathjax_ignore"


def describe(value: Any) -> str:
    """A short text for a parameter that is the same from run to run."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray | tuple | list):
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return describe(value.item())
        if len(value) > _LONGEST_LISTED:
            return f"{len(value):,} values"
        return "(" + ", ".join(describe(item) for item in value) + ")"
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        arguments = [describe(argument) for argument in value.args]
        arguments += [f"{name}={describe(argument)}" for name, argument in value.kwds.items()]
        return f"{value.dist.name}({', '.join(arguments)})"
    if callable(value):
        name = getattr(value, "__name__", "<lambda>")
        return "a function" if name == "<lambda>" else f"the function {name}"
    return str(value)


def error_bound(error: float) -> str:
    """An error estimate rounded up to a power of ten, since its digits mean little."""
    return f"below 1e{math.ceil(math.log10(max(error, 1e-10)))}"


class Summarised:
    """Shows `_summary()`, by default the dataclass's public fields. Use with `repr=False`."""

    def _summary(self) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(self)]  # type: ignore[arg-type]
        return {name: getattr(self, name) for name in names if not name.startswith("_")}

    def __repr__(self) -> str:
        rows = self._summary()
        width = max(map(len, rows))
        lines = [f"  {name:<{width}}  {describe(value)}" for name, value in rows.items()]
        return "\n".join([type(self).__name__, *lines])

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">{}</td>'
        rows = "".join(
            f"<tr>{cell.format(html.escape(name))}{cell.format(html.escape(describe(value)))}</tr>"
            for name, value in self._summary().items()
        )
        title = f'<th colspan="2" style="text-align:left">{type(self).__name__}</th>'
        return f'<table class="{TABLE_CLASSES}"><thead><tr>{title}</tr></thead>{rows}</table>'
