"""The time from a slider's move to the new figure, for every figure with sliders."""

import contextlib
import io
import statistics
import time
from unittest import mock

import nbformat

from hjbrisk.display import _sliders
from tests.benchmarks.timing import Duration
from tools import TEACHING_CHAPTERS


def live_figures(path):
    """Run a chapter as far as its last sliders, and collect their widgets."""
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    last = max((i for i, source in enumerate(cells) if "explore(" in source), default=-1)
    widgets, namespace, live = [], {}, _sliders.Explorer.live

    def collect(explorer):
        widgets.append(live(explorer))
        return widgets[-1]

    with (
        mock.patch.object(_sliders.Explorer, "live", collect),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for source in cells[: last + 1]:
            exec(source, namespace)
    return widgets


def move_times(widget):
    """Each slider goes to both its ends and back, with the others at their start."""
    for slider in widget.children[:-2]:
        home = slider.index
        for end in {0, len(slider.options) - 1} - {home}:
            start = time.process_time()
            slider.index = end
            yield time.process_time() - start
        slider.index = home


def measure():
    results = []
    for path in TEACHING_CHAPTERS:
        number = int(path.name[:2])
        slowest = max(statistics.median(move_times(widget)) for widget in live_figures(path))
        results.append(Duration(f"A slider in Chapter {number}", slowest, 0.3))
    return results
