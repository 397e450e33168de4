"""Line plots described as data, so that Matplotlib and the static site can both draw them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hjbrisk.basics._checks import Floats, invalid, store
from hjbrisk.display._figures import COLOURS, DASHES, figure, show

__all__ = ["Panel", "plot"]

Limits = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes with its curves.

    Parameters
    ----------
    xlabel, ylabel : str
        The axis labels.
    curves : dict
        Legend label → (x, y). NaN or infinity leaves a gap.
    title : str
        Shown above the axes.
    xlim, ylim : (float, float), optional
        By default the axes fit the curves.
    logx, logy : bool
        Logarithmic axes.
    marks : dict
        Label → x of a vertical line.

    Examples
    --------
    >>> panel = Panel("surplus", "value", {"optimal": ([0, 1, 2], [2.2, 1.4, 0.9])})
    """

    xlabel: str
    ylabel: str
    curves: Mapping[str, tuple[Any, Any]]
    _: KW_ONLY
    title: str = ""
    xlim: Limits | None = None
    ylim: Limits | None = None
    logx: bool = False
    logy: bool = False
    marks: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.curves:
            raise invalid("curves", self.curves, "hold at least one curve")
        store(self, curves={label: _curve(label, *xy) for label, xy in self.curves.items()})


def _curve(label: str, x: Any, y: Any) -> tuple[Floats, Floats]:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if x.ndim != 1 or y.shape not in {(), x.shape}:
        raise invalid(f"the shapes of {label!r}", (x.shape, y.shape), "be equal and of one axis")
    return x, np.broadcast_to(y, x.shape)


def plot(*panels: Panel, alt: str) -> None:
    """Display panels side by side (four make a square), with ``alt`` as their description.

    Examples
    --------
    >>> plot(Panel("x", "y", {"line": ([0, 1], [0, 1])}), alt="A rising line.")
    Figure: A rising line.
    """
    show(draw(panels), alt=alt)


def draw(
    panels: Sequence[Panel], starts: Sequence[Panel | None] = (), used: Figure | None = None
) -> Figure:
    """A figure of the panels, each over a faint copy of its entry in `starts`.

    A `used` figure is drawn on again if it fits, since making axes and ticks is slow.
    """
    fig = _wiped(used) if used and len(used.axes) == len(panels) else _blank(len(panels))
    for ax, panel, start in zip(fig.axes, panels, starts or [None] * len(panels), strict=True):
        for index, curve in enumerate(start.curves.values() if start else ()):
            ax.plot(*curve, alpha=0.25, linewidth=1.2, **_stroke(index))
        for index, (label, curve) in enumerate(panel.curves.items()):
            marker = "o" if len(curve[0]) == 1 else None
            ax.plot(*curve, label=label, linewidth=1.8, marker=marker, **_stroke(index))
        ax.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
        ax.set_title(panel.title, y=1)  # a given height saves measuring every tick label
        ax.set_xscale("log" if panel.logx else "linear")
        ax.set_yscale("log" if panel.logy else "linear")
        xlim, ylim = limits(panel, start)
        ax.set(xlim=xlim, ylim=ylim)
        for label, x in visible_marks(panel, xlim).items():
            ax.axvline(x, color="#777777", linewidth=0.8, linestyle=":")
            place = {"xycoords": ax.get_xaxis_transform(), "textcoords": "offset points"}
            text = {"rotation": 90, "va": "center", "fontsize": 9, "color": "#555555"}
            ax.annotate(label, (x, 0.5), (3, 0), **place, **text)  # type: ignore[arg-type]
        if len(panel.curves) > 1:
            ax.legend(fontsize=9)
    return fig


def _blank(count: int) -> Figure:
    columns = 2 if count == 4 else min(count, 3)
    fig, _ = figure(columns, math.ceil(count / max(columns, 1)))
    for spare in fig.axes[count:]:
        spare.remove()
    return fig


def _wiped(fig: Figure) -> Figure:
    for ax in fig.axes:
        for artist in [*ax.lines, *ax.texts, *filter(None, [ax.get_legend()])]:
            artist.remove()
    return fig


def _stroke(index: int) -> dict[str, Any]:
    dashes = DASHES[index % len(DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": (0, dashes) if dashes else "-"}


def visible_marks(panel: Panel, xlim: Limits) -> dict[str, float]:
    return {label: float(x) for label, x in panel.marks.items() if xlim[0] <= x <= xlim[1]}


def limits(panel: Panel, start: Panel | None) -> tuple[Limits, Limits]:
    """Axis limits. They keep `start` in view, unless that would flatten the panel's own curves."""
    xlim = panel.xlim or _span([x for x, _ in panel.curves.values()], panel.logx, 0.02)

    def heights(shown: Panel) -> list[Floats]:
        return [y[(x >= min(xlim)) & (x <= max(xlim))] for x, y in shown.curves.values()]

    ylim = _span(heights(panel), panel.logy, 0.05)
    if start:
        both = _span(heights(panel) + heights(start), panel.logy, 0.05)
        if panel.logy or both[1] - both[0] < 8 * (ylim[1] - ylim[0]):
            ylim = both
    return xlim, panel.ylim or ylim


def _span(arrays: list[Floats], log: bool, margin: float) -> Limits:
    values = np.concatenate(arrays)
    values = np.log(values[values > 0]) if log else values
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    flat = high - low <= 1e-9 * abs(high)
    pad = 0.1 * (abs(high) or 1.0) if flat else margin * (high - low)
    return (math.exp(low - pad), math.exp(high + pad)) if log else (low - pad, high + pad)
