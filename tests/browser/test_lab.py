import re

import pytest
from playwright.sync_api import expect

from tools import NOTEBOOKS

PROSE = """() => [...document.querySelectorAll(".jp-MarkdownOutput")].map(cell => {
    const copy = cell.cloneNode(true);
    copy.querySelectorAll("pre, code, .katex").forEach(node => node.remove());
    return copy.textContent;
}).join(" ")"""


def test_sliders_solve_again_in_jupyterlab(visit, lab):
    page = visit.page
    lab.run(page, "04-capital-injections.ipynb")
    explorers = page.locator(".widget-vbox:has(.noUi-base)")
    expect(explorers).to_have_count(2, timeout=60_000)
    for explorer in explorers.all():
        image = explorer.locator("img")
        for track in explorer.locator(".noUi-base").all():
            before = image.get_attribute("src")
            track.click(position={"x": 0.9 * track.bounding_box()["width"], "y": 1})
            expect(image).not_to_have_attribute("src", before, timeout=60_000)

    explorers.first.locator(".noUi-base").first.click(position={"x": 1, "y": 1})
    expect(explorers.first).to_contain_text(
        "must be greater than the insurer's loading", timeout=60_000
    )
    expect(explorers.first.locator("img")).to_be_hidden()
    assert visit.outside_requests == []


@pytest.mark.parametrize("name", sorted(path.name for path in NOTEBOOKS.glob("*.ipynb")))
def test_no_raw_markup_in_jupyterlab(visit, lab, name):
    page = visit.page
    lab.open(page, name)
    expect(page.locator(".jp-MarkdownOutput h1")).to_be_visible(timeout=60_000)
    assert re.findall(r"\\[a-zA-Z]+|\$\S+\$|\{\w+(?::\w+)?\}|:label:", page.evaluate(PROSE)) == []
    assert page.locator(".katex-error").count() == 0
    assert page.get_by_text(re.compile("Unknown (Directive|Role)", re.I)).count() == 0
    page.evaluate("window.jupyterapp.serviceManager.sessions.shutdownAll()")
