import json
import re

import numpy as np
import pytest

import hjbrisk as hr
from hjbrisk.display import (
    Comparison,
    Panel,
    Slider,
    _tables,
    assert_quoted,
    explore,
    figure,
    replication_summary,
    show,
    table,
)
from hjbrisk.display._sliders import Explorer

MARKUP = "</script><b>$x$ | *y*"


def line(slope, shift):
    if slope < 0:
        raise ValueError(f"slope = {slope}, but it must not be negative {MARKUP}")
    if slope > 5:
        raise hr.ConvergenceError("too steep")
    return Panel("x", "y", {MARKUP: ([0, 1, 2], [shift, shift + slope, np.inf])}, title=MARKUP)


def explorer(slopes):
    sliders = {"slope": Slider(MARKUP, slopes, start=1.0), "shift": Slider("shift", [0, 3])}
    return Explorer(line, sliders, MARKUP)


def test_the_site_gets_every_combination_and_the_reason_for_a_refusal():
    page = explorer([-1.0, 1.0, 2.0]).precomputed()
    data = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    assert len(data["frames"]) == 6
    assert data["frames"][0].startswith("Outside the model: slope = -1")
    label, _, heights = data["frames"][-1][0]["curves"][0]
    assert (label, data["arrays"][heights]) == (MARKUP, [3, 5, None])
    assert "<b>" not in page


def test_a_failed_solve_stops_the_build():
    with pytest.raises(hr.ConvergenceError):
        explorer([1.0, 9.0]).precomputed()


def test_live_sliders_solve_between_positions_and_recover_from_a_refusal():
    slope, shift, message, image = explorer([-1.0, 1.0, 9.0]).live().children
    start = image.value
    assert len(shift.options) == 2
    slope.value = 0.5
    assert image.value != start
    slope.value = -1.0
    assert "must not be negative &lt;/script&gt;" in message.value
    assert image.layout.visibility == "hidden"
    slope.value = 9.0
    assert "Not solved: too steep" in message.value
    slope.value = 1.0
    assert image.layout.visibility == "visible"


def test_a_choice_among_names_is_a_set_of_buttons():
    def curves(name):
        return Panel("x", "y", {"line": ([0, 1], [0, len(name)])})

    choice = Explorer(curves, {"name": Slider(MARKUP, ["a", MARKUP])}, "alt")
    page = choice.precomputed()
    assert (page.count('<input type="radio"'), page.count('<input type="range"')) == (2, 0)
    assert "<b>" not in page
    buttons, _, image = choice.live().children
    start = image.value
    buttons.value = MARKUP
    assert type(buttons).__name__ == "ToggleButtons"
    assert image.value != start


def test_a_redrawn_figure_keeps_nothing_of_the_last_position():
    def curves(busy):
        lines = {"a": ([1, 9], [1, 99]), "b": ([1, 9], [5, 7])} if busy else {"a": ([0, 1], [0, 1])}
        return Panel("x", "y", lines, title="t" * busy, logy=busy == 2, marks={"m" * busy: busy})

    pictures = []
    for moves in [1], [2, 0, 1]:
        slider, _, image = Explorer(curves, {"busy": Slider("b", [0, 1, 2])}, "alt").live().children
        for move in moves:
            slider.value = move
        pictures.append(image.value)
    assert pictures[0] == pictures[1]


def test_table_cells_stay_text(monkeypatch):
    views = {}
    monkeypatch.setattr(_tables, "publish", views.update)
    table([MARKUP], [[MARKUP]])
    assert "<b>" not in views["text/html"]
    assert r"\<b\>\$x\$ \| \*y\*" in views["text/markdown"]
    assert views["text/plain"] == f"{MARKUP}\n{MARKUP}"


def test_summaries_keep_text_as_text():
    result = hr.Sweep({MARKUP: (MARKUP,)}, np.zeros(1), [])
    assert "<b>" not in result._repr_html_()
    assert MARKUP in repr(result)


@pytest.mark.parametrize(
    ("printed", "ours", "verdict"),
    [
        ("7.49", 7.4886, "agrees"),
        ("−1.5e-9", -1.54e-9, "agrees"),
        ("1.37", 1.3616, "close"),
        ("6.7", 16.7, "differs"),
        ("1", np.nan, "differs"),
        ("rises", "falls", "differs"),
        ("22.4", None, "unchecked"),
    ],
)
def test_verdicts_are_computed(printed, ours, verdict):
    assert Comparison("x", printed, ours, reason="why").verdict == verdict


def test_the_summary_counts_each_papers_verdicts(capsys):
    ours = [1.0, 1.0001, 1.0004, 1.005, 2.0, 3.0, None]
    rows = (Comparison("x", "1.000", value, reason="why") for value in ours)
    replication_summary({"A": rows, "B": []})
    header, first, second = (line.split() for line in capsys.readouterr().out.splitlines())
    assert header[3::2] == ["agrees", "close", "differs", "unchecked"]
    assert first == ["A", "7", "3", "1", "2", "1"]
    assert second == ["B", "0", "0", "0", "0", "0"]


def test_a_quoted_number_must_round_correctly():
    assert_quoted(2167.4, "2,167")
    with pytest.raises(AssertionError, match=r"the text says 2\.22,"):
        assert_quoted(2.2257, "2.22")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: show(figure()[0], alt="Nothing."), "without a label"),
        (lambda: Panel("x", "y", {"a": ([1, 2], [1, 2, 3])}), "shapes"),
        (lambda: Slider("a", [1]), "two or more"),
        (lambda: Slider("a", [1, 2], start=3), "start = 3"),
        (lambda: explore(line, alt="A line.", slope=[1, 2]), "each a Slider"),
        (lambda: explore(line, alt="", slope=Slider("a", [1, 2])), "alt"),
        (lambda: table(["a"], [[1, 2]]), "1 cells"),
        (lambda: Comparison("x", "1.0", 2.0), "reason"),
    ],
)
def test_misuse_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
