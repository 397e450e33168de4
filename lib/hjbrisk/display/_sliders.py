"""Sliders that re-solve in JupyterLab and move precomputed curves on the static site."""

import base64
import html
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hjbrisk.basics._checks import invalid, store
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.display._figures import description, image_tag, png, screen_width
from hjbrisk.display._output import building_site, publish
from hjbrisk.display._panels import Panel, draw
from hjbrisk.display._static import encode_frame, explorer_html

__all__ = ["Slider", "explore"]

Curves = Callable[..., Panel | Sequence[Panel]]

_MOST_PRECOMPUTED = 2_000
_LIVE_SUBDIVISIONS = 4
_HINT = "Faint lines show the starting position."


@dataclass(frozen=True)
class Slider:
    """A labelled list of positions.

    Parameters
    ----------
    label : str
        Plain text.
    values : sequence
        The positions: numbers, or names, which are shown as buttons. In JupyterLab, a slider
        whose values include a float also stops between them.
    start : optional
        One of the values; by default the first.

    Examples
    --------
    >>> Slider("discount rate δ", [0.0, 0.04, 0.08], start=0.04).start
    0.04
    """

    label: str
    values: Sequence[Any]
    start: Any = None

    def __post_init__(self) -> None:
        values = tuple(_tidy(value) for value in self.values)
        if len(values) < 2 or len(set(values)) < len(values):
            raise invalid("values", values, "hold two or more positions, all different")
        start = values[0] if self.start is None else _tidy(self.start)
        if start not in values:
            raise invalid("start", start, "be one of the slider's values")
        store(self, values=values, start=start)


def _tidy(value: Any) -> Any:
    """A plain Python value, without the rounding noise that `linspace` leaves."""
    value = value.item() if hasattr(value, "item") else value
    return float(f"{value:.12g}") if isinstance(value, float) else value


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _is_choice(slider: Slider) -> bool:
    return all(isinstance(value, str) for value in slider.values)


def explore(curves: Curves, *, alt: str, **sliders: Slider) -> None:
    """Display a figure with one slider for each keyword of ``curves``.

    Parameters
    ----------
    curves : callable
        Takes the sliders' values by keyword and returns a ``Panel`` or a list of them, with
        plain-text labels. If it raises ``ValueError``, the message takes the figure's place.
    alt : str
        A description of the figure.
    **sliders : Slider
        The site computes every combination of positions while it is built, 2,000 at most.

    Examples
    --------
    >>> def line(slope):
    ...     return Panel("x", "y", {"line": ([0, 1], [0, slope])})
    >>> explore(line, slope=Slider("slope", [1, 2, 3]), alt="A line through the origin.")
    Figure with sliders (slope = 1): A line through the origin.
    """
    if not sliders or not all(isinstance(slider, Slider) for slider in sliders.values()):
        raise invalid("sliders", sliders, "be one or more keywords, each a Slider")
    explorer = Explorer(curves, sliders, description(alt))
    positions = ", ".join(f"{s.label} = {_text(s.start)}" for s in sliders.values())
    views: dict[str, Any] = {
        "text/plain": f"Figure with sliders ({positions}): {alt}",
        "image/png": base64.b64encode(explorer.picture).decode(),
    }
    if building_site():
        views["text/html"] = explorer.precomputed()
    else:
        live = {"version_major": 2, "version_minor": 0, "model_id": explorer.live().model_id}
        views["application/vnd.jupyter.widget-view+json"] = live
    publish(views)


class Explorer:
    """A figure at its starting position, and its two interactive forms."""

    def __init__(self, curves: Curves, sliders: dict[str, Slider], alt: str) -> None:
        self.curves, self.sliders, self.alt = curves, sliders, alt
        self.home = tuple(slider.start for slider in sliders.values())
        self.start = self._panels(self.home)
        self.figure = _steady(draw(self.start))
        self.picture, self.width = png(self.figure), screen_width(self.figure)

    def _panels(self, position: Sequence[Any]) -> list[Panel]:
        result = self.curves(**dict(zip(self.sliders, position, strict=True)))
        return [result] if isinstance(result, Panel) else list(result)

    def _starts(self, panels: list[Panel]) -> list[Panel | None]:
        """The starting panels, where they are drawn on the same axes as `panels`."""
        same = {(i, p.xlabel, p.ylabel): p for i, p in enumerate(self.start)}
        return [same.get((i, p.xlabel, p.ylabel)) for i, p in enumerate(panels)]

    def precomputed(self) -> str:
        """HTML that holds the curves at every position."""
        sliders = self.sliders.values()
        positions = list(itertools.product(*(slider.values for slider in sliders)))
        if len(positions) > _MOST_PRECOMPUTED:
            raise invalid(
                "the number of positions", len(positions), f"be at most {_MOST_PRECOMPUTED:,}"
            )
        frames: list[Any] = []
        pool: dict[bytes, int] = {}
        for position in positions:
            try:
                panels = self.start if position == self.home else self._panels(position)
            except ValueError as error:
                frames.append(_reason(error))
            else:
                frames.append(encode_frame(panels, self._starts(panels), pool))
        controls = [
            (s.label, [*map(_text, s.values)], s.values.index(s.start), _is_choice(s))
            for s in sliders
        ]
        return explorer_html(controls, frames, pool, self.alt, _HINT)

    def live(self) -> Any:
        """A widget that calls `curves` at each move."""
        controls = [_live_slider(slider) for slider in self.sliders.values()]
        # Unlike an Output, this neither swallows exceptions nor confuses nbval; unlike an
        # Image, it carries alt text.
        image = ipywidgets.HTML(image_tag(self.picture, self.width, self.alt))
        message = ipywidgets.HTML(_HINT)

        def redraw(_: object) -> None:
            message.value = "Solving…"
            try:
                panels = self._panels([control.value for control in controls])
            except (ValueError, ConvergenceError) as error:
                image.layout.visibility = "hidden"
                message.value = f"<b>{html.escape(_reason(error))}</b>"
                return
            self.figure = _steady(draw(panels, self._starts(panels), self.figure))
            image.value = image_tag(png(self.figure, compression=1), self.width, self.alt)
            image.layout.visibility, message.value = "visible", _HINT

        for control in controls:
            control.observe(redraw, names="value")
        return ipywidgets.VBox([*controls, message, image])


def _steady(fig: Figure) -> Figure:
    """Fixed margins keep the axes still as a slider moves. Text is most of the time to draw."""
    for ax in fig.axes:
        for axis in ax.xaxis, ax.yaxis:
            if axis.get_scale() == "linear":
                axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if len(fig.axes) <= 2:
        fig.set_layout_engine(None)
        left = 0.82 / fig.get_figwidth()
        fig.subplots_adjust(left=left, right=0.97, bottom=0.14, top=0.91, wspace=0.28)
        for ax in fig.axes:
            ax.xaxis.set_label_coords(0.5, -0.095)
            ax.yaxis.set_label_coords(-0.62 / (ax.get_position().width * fig.get_figwidth()), 0.5)
    return fig


def _reason(error: Exception) -> str:
    lead = "Not solved" if isinstance(error, ConvergenceError) else "Outside the model"
    return f"{lead}: {error}"


def _live_slider(slider: Slider) -> Any:
    values = list(slider.values)
    if {type(value) for value in values} in ({float}, {int, float}):
        fractions = [step / _LIVE_SUBDIVISIONS for step in range(1, _LIVE_SUBDIVISIONS)]
        values = [slider.values[0]]
        for low, high in itertools.pairwise(slider.values):
            if math.isfinite(high - low):
                values += [_tidy(low + (high - low) * fraction) for fraction in fractions]
            values.append(high)
    shared = {
        "options": [(_text(value), value) for value in values],
        "value": slider.start,
        "description": slider.label,
        "layout": {"width": "49em", "max_width": "95%"},
    }
    style = {"description_width": "20em"}
    if _is_choice(slider):
        buttons = ipywidgets.ToggleButtons(**shared, style=style | {"button_width": "auto"})
        return buttons.add_class("widget-inline-hbox")  # in line with the sliders
    return ipywidgets.SelectionSlider(**shared, style=style, continuous_update=False)
