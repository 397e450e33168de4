"""The static site's form of a figure with sliders: data, controls and a small script."""

import html
import json
import math
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from hjbrisk.basics._checks import Floats
from hjbrisk.display._figures import COLOURS, DASHES
from hjbrisk.display._panels import Limits, Panel, limits, visible_marks

__all__: list[str] = []


def encode_frame(
    panels: Sequence[Panel], starts: Sequence[Panel | None], pool: dict[bytes, int]
) -> list[dict[str, Any]]:
    """One slider position. Arrays go into `pool`, so that those that recur are stored once."""
    return [_encode(panel, start, pool) for panel, start in zip(panels, starts, strict=True)]


def _encode(panel: Panel, start: Panel | None, pool: dict[bytes, int]) -> dict[str, Any]:
    xlim, ylim = limits(panel, start)

    def pooled(values: Floats, span: Limits, log: bool) -> int:
        low, high = _scaled(span, log)
        rounded = _scaled(values, log).round(3 - math.floor(math.log10(abs(high - low))))
        return pool.setdefault(rounded.tobytes(), len(pool))

    return {
        "title": panel.title,
        "x": _axis(panel.xlabel, xlim, panel.logx),
        "y": _axis(panel.ylabel, ylim, panel.logy),
        "curves": [
            [label, pooled(x, xlim, panel.logx), pooled(y, ylim, panel.logy)]
            for label, (x, y) in panel.curves.items()
        ],
        "marks": [
            [label, float(_scaled(x, panel.logx))]
            for label, x in visible_marks(panel, xlim).items()
        ],
        "overStart": start is not None,
    }


def _scaled(values: Any, log: bool) -> Floats:
    with np.errstate(all="ignore"):
        return np.log10(values) if log else np.asarray(values, dtype=float)


def _axis(label: str, span: Limits, log: bool) -> dict[str, Any]:
    low, high = _scaled(span, log).tolist()
    if log and high - low >= 2:
        values = 10.0 ** np.asarray(MaxNLocator(5, integer=True).tick_values(low, high))
    elif log and high - low >= 0.7:
        values = np.outer(10.0 ** np.arange(math.floor(low), high), [1, 2, 5]).ravel()
    else:
        values = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*span))
    shown = values[(values >= min(span)) & (values <= max(span))]
    ticks = [[float(f"{_scaled(v, log):.7g}"), f"{v + 0.0:g}".replace("-", "−")] for v in shown]
    return {"label": label, "range": [float(f"{end:.7g}") for end in (low, high)], "ticks": ticks}


def explorer_html(
    controls: Sequence[tuple[str, list[str], int, bool]],
    frames: list[Any],
    pool: dict[bytes, int],
    alt: str,
    hint: str,
) -> str:
    """`controls` holds the arguments of `_control`; the last control varies fastest."""
    arrays = [np.frombuffer(array).tolist() for array in pool]
    data = {
        "positions": [positions for _, positions, *_ in controls],
        "frames": frames,
        "arrays": [[v if math.isfinite(v) else None for v in array] for array in arrays],
        "colours": COLOURS,
        "dashes": DASHES,
        "hint": hint,
    }
    # With "<" escaped, no label can close the script element.
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    inputs = "".join(_control(*control) for control in controls)
    script = resources.files("hjbrisk.display").joinpath("_explorer.js").read_text("utf-8")
    return (
        f'<div class="hjb-explorer tex2jax_ignore mathjax_ignore">{inputs}'
        f'<div class="hjb-panels" role="img" aria-label="{html.escape(alt)}"></div>'
        f'<p class="hjb-message" role="status"></p>'
        f'<script type="application/json">{payload}</script><script>{script}</script></div>'
    )


def _control(label: str, positions: list[str], start: int, buttons: bool) -> str:
    label = html.escape(label)
    if not buttons:
        return (
            f'<label class="hjb-control"><span>{label}</span><input type="range" min="0" '
            f'max="{len(positions) - 1}" value="{start}" autocomplete="off">'
            "<output></output></label>"
        )
    choices = "".join(
        f'<label><input type="radio" name="choice" value="{index}"{" checked" * (index == start)}>'
        f"{html.escape(name)}</label>"
        for index, name in enumerate(positions)
    )
    # A form of its own keeps each set of buttons apart from the others on the page.
    return (
        f'<form class="hjb-control" autocomplete="off"><span>{label}</span>'
        f'<div role="radiogroup" aria-label="{label}">{choices}</div></form>'
    )
