import re

import nbformat
from playwright.sync_api import expect

from tools import NOTEBOOKS

RAW_MARKUP = r"\\[a-zA-Z]+|\$\S+\$|\{\w+(?::\w+)?\}|:label:|(?i:Unknown (?:Directive|Role))"
PROSE = """cells => cells.map(cell => {
    const copy = cell.cloneNode(true);
    copy.querySelectorAll("pre, code, .katex").forEach(node => node.remove());
    return copy.textContent;
}).join(" ")"""


def test_sliders_solve_again_in_jupyterlab(visit, lab):
    page = visit.page
    lab.run(page, "04-capital-injections.ipynb")
    explorers = page.locator(".widget-vbox:has(.noUi-base)")
    expect(explorers).to_have_count(2, timeout=30_000)
    for explorer in explorers.all():
        image = explorer.locator("img")
        for track in explorer.locator(".noUi-base").all():
            before = image.get_attribute("src")
            track.click(position={"x": 0.9 * track.bounding_box()["width"], "y": 1})
            expect(image).not_to_have_attribute("src", before, timeout=30_000)

    labels = [
        label.bounding_box() for label in explorers.last.locator(".widget-label:visible").all()
    ]
    assert len(labels) == 3
    assert len({round(label["x"] + label["width"]) for label in labels}) == 1

    image = explorers.last.locator("img")
    for name, use in [
        ("gamma(4)", lambda button: button.click()),
        ("Pareto", lambda button: button.press("Space")),
    ]:
        before = image.get_attribute("src")
        use(explorers.last.get_by_role("button", name=name))
        expect(image).not_to_have_attribute("src", before, timeout=30_000)

    explorers.first.locator(".noUi-base").first.click(position={"x": 1, "y": 1})
    expect(explorers.first).to_contain_text(
        "must be greater than the insurer's loading", timeout=30_000
    )
    expect(explorers.first.locator("img")).to_be_hidden()
    assert visit.errors == []
    assert visit.outside_requests == []


def test_no_raw_markup_in_jupyterlab(visit, lab):
    page = visit.page
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        lab.open(page, path.name)
        written = nbformat.read(path, as_version=4).cells
        cells = page.locator(".jp-MarkdownCell .myst")
        expect(cells).to_have_count(sum(c.cell_type == "markdown" for c in written), timeout=30_000)
        expect(cells.last).not_to_be_empty(timeout=30_000)
        prose = cells.evaluate_all(PROSE)
        assert re.findall(RAW_MARKUP, prose) == [], path.name
        assert page.locator(".katex-error").count() == 0, path.name
