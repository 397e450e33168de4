"""The book's figure style, and showing a figure with its description."""

import base64
import html
import io
from typing import Any

from cycler import cycler
from matplotlib import rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hjbrisk.basics._checks import integer, invalid
from hjbrisk.display._output import publish

__all__ = ["figure", "show"]

# Told apart with the common kinds of colour blindness; the dashes serve in print.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#aa4499", "#b08800", "#666666"]
DASHES: list[tuple[float, ...]] = [(), (4, 2), (5, 1.5, 1, 1.5), (1, 1.5), (8, 2), (2, 2)]
_DOTS_PER_INCH = 140
_PIXELS_PER_INCH = 96


def figure(columns: int = 1, rows: int = 1) -> tuple[Figure, Any]:
    """An empty figure in the book's style, to be passed to ``show``.

    Returns the figure and its axes, as ``matplotlib.pyplot.subplots`` does. It also sets
    Matplotlib's colour cycle, so that "C0" to "C5" name the book's colours.

    Examples
    --------
    >>> fig, (left, right) = figure(2)
    """
    columns, rows = integer("columns", columns, at_least=1), integer("rows", rows, at_least=1)
    rcParams["axes.prop_cycle"] = cycler(color=COLOURS)
    width = 6.2 if columns == 1 else 7.8
    height = 3.4 if rows == 1 else 2.7 * rows
    fig = Figure(figsize=(width, height - 0.4 * (columns > 2)), layout="constrained")
    FigureCanvasAgg(fig)  # One that stays remembers the sizes of texts from drawing to drawing.
    axes = fig.subplots(rows, columns)
    for ax in fig.axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e6e6e6", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(labelsize=9)
    return fig, axes


def show(fig: Figure, *, alt: str) -> None:
    """Display a figure, with ``alt`` as its description for readers who cannot see it.

    Raises ``ValueError`` if an axis has no label.

    Examples
    --------
    >>> fig, ax = figure()
    >>> _ = ax.set(xlabel="time", ylabel="surplus")
    >>> show(fig, alt="Empty axes.")
    Figure: Empty axes.
    """
    _require_labels(fig)
    picture = png(fig)
    publish(
        {
            "text/html": image_tag(picture, screen_width(fig), description(alt)),
            "image/png": base64.b64encode(picture).decode(),
            "text/plain": f"Figure: {alt}",
        }
    )


def image_tag(picture: bytes, width: int, alt: str) -> str:
    return (
        f'<img class="hjb-figure" alt="{html.escape(alt)}" style="max-width:100%" '
        f'width="{width}" src="data:image/png;base64,{base64.b64encode(picture).decode()}">'
    )


def description(alt: str) -> str:
    if not isinstance(alt, str) or not alt.strip():
        raise invalid("alt", alt, "describe the figure")
    return alt


def screen_width(fig: Figure) -> int:
    return round(fig.get_figwidth() * _PIXELS_PER_INCH)


def png(fig: Figure, compression: int = 6) -> bytes:
    for ax in fig.axes:
        ax.title.set_fontsize(10.5)
        if legend := ax.get_legend():
            legend.get_frame().set_linewidth(0)
            for text in legend.get_texts():
                text.set_fontsize(9)
    buffer = io.BytesIO()
    fig.savefig(
        buffer,
        format="png",
        dpi=_DOTS_PER_INCH,
        facecolor="white",
        pil_kwargs={"compress_level": compression},
    )
    return buffer.getvalue()


def _require_labels(fig: Figure) -> None:
    for index, ax in enumerate(fig.axes):
        if not ax.axison or ax.get_label() == "<colorbar>":
            continue
        across = any(other.get_xlabel() for other in ax.get_shared_x_axes().get_siblings(ax))
        up = any(other.get_ylabel() for other in ax.get_shared_y_axes().get_siblings(ax))
        if not (across and up):
            raise ValueError(f"panel {index + 1} of the figure has an axis without a label")
