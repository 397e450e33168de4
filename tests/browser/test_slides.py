"""The decks in a browser: the book's own, a sample copied away from the site, and faulty ones."""

import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browser.test_site import BUILT, DRAWING, in_view
from tools import CHAPTERS, ROOT
from tools.slides.faults import faults, open_deck

FAULTY = {
    "too tall": "A line.\n\n" * 15,
    "too wide": "$$" + "x+" * 60 + "x$$",
    "Undefined control sequence": r"$\alpah$",
    "shows as text": r"The rate $\lambda is left open.",
    "squeezed": "```{figure} 1.4\n```\n\n" + "A line.\n\n" * 6,
}


def build(folder, *decks):
    command = [sys.executable, "-m", "tools.slides.build", BUILT, folder, *decks]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.fixture(scope="module")
def samples(site, tmp_path_factory):
    source, folder = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("slides")
    shutil.copy(ROOT / "tests/decks/01-sample.md", source)
    slides = [f"## Slide\n\n{text}" for text in FAULTY.values()]
    (source / "02-faulty.md").write_text("\n\n".join(["# Faulty", *slides]))
    result = build(folder, *sorted(source.iterdir()))
    assert result.returncode == 0, result.stderr
    return folder


def move_each_control(explorer):
    start = explorer.evaluate(DRAWING)
    assert start.lstrip(",").startswith("M")
    drawings = explorer.evaluate(
        f"""explorer => [...explorer.querySelectorAll("input")].map(input => {{
            if (input.type === "radio") input.checked = true;
            else input.value = input.value === input.max ? 0 : input.max;
            input.dispatchEvent(new Event("input", {{bubbles: true}}));
            return ({DRAWING})(explorer);
        }})"""
    )
    assert set(drawings) - {start}
    assert "Loading…" not in drawings


@pytest.mark.parametrize("name", [path.stem for path in CHAPTERS])
def test_every_slide_of_a_chapter_is_whole(visit, site, name):
    page = visit.page
    assert faults(page, *range(1, open_deck(page, f"{site}slides/{name}.html") + 1)) == []
    expect(page.locator("[data-frames]")).to_have_count(0, timeout=30_000)
    for explorer in page.locator(".hjb-explorer").all():
        move_each_control(explorer)
    assert page.locator(".math:not(:has(mjx-container))").count() == 0
    assert visit.errors == []
    assert visit.outside_requests == []


def test_a_lecture_can_be_given_from_a_folder_without_a_network(visit, samples):
    page = visit.page
    page.context.set_offline(True)
    page.goto((samples / "index.html").as_uri())
    page.get_by_role("link", name="A sample deck").click()
    assert open_deck(page, f"{page.url}#/4") == 7
    steps = [page.locator("section.present .fragment").nth(k) for k in range(3)]
    for step in steps:  # a formula, its second line, and a box
        expect(step).to_be_hidden()
        page.keyboard.press("ArrowRight")
        expect(step).to_be_visible()
    page.keyboard.press("ArrowRight")
    explorer = in_view(page.locator(".hjb-explorer"))
    start = explorer.evaluate(DRAWING)
    explorer.get_by_role("slider").click(position={"x": 5, "y": 10})
    assert explorer.evaluate(DRAWING) != start
    expect(explorer.get_by_role("slider")).not_to_be_focused()
    page.keyboard.press("ArrowRight")
    assert page.evaluate("Reveal.getIndices().h") == 6
    assert faults(page, 1, 2, 4, 5, 6, 7, 3) == []
    expect(page.get_by_text("Wait for a vote")).to_be_hidden()
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    notes = opened.value.locator(".speaker-controls-notes .value")
    expect(notes).to_contain_text("Wait for a vote", timeout=60_000)
    expect(notes.locator("svg")).to_be_visible()
    assert visit.errors == []
    assert visit.outside_requests == []


def test_each_kind_of_fault_is_found(visit, samples):
    open_deck(visit.page, (samples / "02-faulty.html").as_uri())
    for number, words in enumerate(FAULTY, start=2):
        assert words in " ".join(faults(visit.page, number))


def test_mistakes_in_a_deck_are_named_and_the_last_build_is_kept(samples, tmp_path):
    deck = tmp_path / "01-wrong.md"
    deck.write_text("# Wrong\n\n## One\n\n```{figure} 1.99\n```\n\n### Deeper\n")
    result = build(samples, deck)
    assert result.returncode != 0
    assert "has no Figure 1.99" in result.stderr
    assert "01-wrong.md:8: WARNING: each slide starts with `##`" in result.stderr
    assert (samples / "01-sample.html").exists()
