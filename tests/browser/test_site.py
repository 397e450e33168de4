import re
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import pydata_sphinx_theme
import pytest
import sphinx_book_theme
import yaml
from playwright.sync_api import expect

from tools import ROOT, TEACHING_CHAPTERS

BUILT = ROOT / "_build/html"
TOC = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [TOC["root"], *(entry["file"] for part in TOC["parts"] for entry in part["chapters"])]
PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, script, .katex").forEach(node => node.remove());
    return article.textContent;
}"""
# A font or a picture is asked for only once the page has been laid out.
SETTLED = """async () => {
    for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame);
    await document.fonts.ready;
}"""
# KaTeX shows an unknown command in red.
UNTYPESET = ".math:not(:has(math)), .math:has([mathcolor])"
STYLES = """() => [...document.querySelectorAll("body, body :not(pre *)")].flatMap(element =>
    [null, "::before", "::after"].map(part => {
        const style = getComputedStyle(element, part);
        const names = ["display", "position", "color", "background", "font", "margin", "padding",
            "border", "opacity", "content", "width", "height"];
        return [element.className, ...names.map(name => style[name])].join();
    }))"""
DRAWING = """explorer => explorer.classList.contains("hjb-refused")
    ? explorer.querySelector(".hjb-message").textContent
    : [...explorer.querySelectorAll(".hjb-curve")].map(curve => curve.getAttribute("d")).join()"""


def load(visit, url):
    visit.page.goto(url)
    visit.page.evaluate(SETTLED)
    return visit.page


def in_view(explorer):
    """Its other positions are fetched once it can be seen."""
    explorer.evaluate("e => e.closest('.toggle-hidden')?.querySelector('.toggle-button').click()")
    explorer.scroll_into_view_if_needed()
    expect(explorer).not_to_have_attribute("data-frames", re.compile("."), timeout=30_000)
    return explorer


def uncompressed_size(site, urls):
    paths = {urlsplit(url.removeprefix(site)).path for url in urls if url.startswith(site)}
    return sum((BUILT / path).stat().st_size for path in paths)


@pytest.mark.parametrize("name", PAGES)
def test_page_is_whole_at_desktop_and_phone_width(visit, site, name):
    fetched = []
    visit.page.on("request", lambda request: fetched.append(request.url))
    for width in (1400, 375):
        visit.page.set_viewport_size({"width": width, "height": 900})
        fetched.clear()
        page = load(visit, f"{site}{name}.html")
        assert 100_000 < uncompressed_size(site, fetched) < 1_000_000
        page.locator("article img").evaluate_all(
            "images => Promise.all(images.map(image => (image.loading = 'eager', image.decode())))"
        )
        assert page.locator(UNTYPESET).count() == 0
        assert re.findall(r"\\[a-zA-Z(\[]+|\$\S+\$|\{\w+(?::\w+)?\}", page.evaluate(PROSE)) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        for image in page.locator("article img").all():
            assert image.evaluate(
                "image => image.naturalWidth > 0 && image.alt.split(' ').length > 3"
            )
    for explorer in page.locator(".hjb-explorer").all():
        check_sliders(in_view(explorer))
    for link in page.locator("article a[href^='#figure-']").all():
        assert page.locator(f"figure{link.get_attribute('href')} figcaption").count() == 1
    # The repository's address is not known, so the only link of this kind is to a deck.
    deck = f"slides/{name.partition('/')[2]}.html"
    links = [link.get_attribute("href") for link in page.locator(".hjb-links a").all()]
    assert links == [f"../{deck}"] * (BUILT / deck).exists()
    assert visit.errors == []
    assert visit.outside_requests == []


def check_sliders(explorer):
    assert explorer.locator(".hjb-panels").get_attribute("aria-label")
    assert all(explorer.locator(".hjb-label").all_text_contents())
    start = explorer.evaluate(DRAWING)
    assert start.startswith("M")
    for label in explorer.locator("label.hjb-control").all():
        slider, shown = label.locator("input"), label.locator("output")
        home, drawings, values = slider.input_value(), set(), set()
        for end in ("Home", "End"):
            slider.press(end)
            drawings.add(explorer.evaluate(DRAWING))
            values.add(shown.text_content())
        assert len(values) == 2
        assert drawings - {start}, f"{label.text_content()} changes nothing"
        # Either curves, or a reason that names a parameter and its condition.
        for drawing in drawings:
            assert re.match(r",*M[^N]*$|Outside the model: .* must ", drawing)
        slider.fill(home)
        assert explorer.evaluate(DRAWING) == start
    for choice in explorer.get_by_role("radiogroup").all():
        choice.locator(":checked").press("ArrowRight")
        assert explorer.evaluate(DRAWING) != start
        choice.locator(":checked").press("ArrowLeft")
        assert explorer.evaluate(DRAWING) == start


def test_controls_answer_to_touch_in_a_site_opened_from_a_folder(browser, site):
    size = {"width": 375, "height": 800}
    with browser.new_context(viewport=size, has_touch=True, offline=True) as context:
        page = context.new_page()
        for name in ("notebooks/01-surplus-and-ruin.html", "_figures/figure-1-4.html"):
            page.goto((BUILT / name).as_uri())
            explorer = in_view(page.locator(".hjb-explorer").first)
            seen = {explorer.evaluate(DRAWING)}
            for control in (explorer.get_by_role("radio").last, explorer.get_by_role("slider")):
                box = control.bounding_box()
                assert box["height"] >= 40
                control.tap(position={"x": box["width"] - 5, "y": 20})
                seen.add(explorer.evaluate(DRAWING))
            assert len(seen) == 3
            assert all(drawing.startswith("M") for drawing in seen)


def test_a_faulty_formula_would_be_noticed(visit, site):
    address = f"{site}book/notation.html"
    html = (BUILT / "book/notation.html").read_text("utf-8")
    html = html.replace(r"\(\lambda\)", r"\(\lamda\)", 1).replace(r"\(N_t\)", r"\(N_{t\)", 1)
    visit.page.route(address, lambda route: route.fulfill(body=html, content_type="text/html"))
    assert load(visit, address).locator(UNTYPESET).count() == 2


def test_the_trimmed_styles_show_a_page_as_the_whole_ones_do(visit, site):
    def styles(path):
        page = load(visit, f"{site}{path}")
        page.add_style_tag(content="* { transition: none !important; }")
        page.get_by_label("Download this page").click()
        page.get_by_label("Color mode").first.focus()
        expect(page.locator(".tooltip.show")).to_have_text("Color mode")
        return page.evaluate(STYLES)

    path = "notebooks/10-your-own-claims.html"
    trimmed = styles(path)
    for theme in (pydata_sphinx_theme, sphinx_book_theme):
        (whole,) = Path(theme.__file__).parent.rglob("styles/*-theme.css")
        assert whole.stat().st_size > (BUILT / "_static/styles" / whole.name).stat().st_size
        visit.page.route(f"**/{whole.name}?*", partial(serve, whole))
    assert styles(path) == trimmed


def serve(path, route, _):
    route.fulfill(path=path)


def test_search_finds_a_term(visit, site):
    page = load(visit, f"{site}{TOC['root']}.html")
    page.keyboard.press("Control+k")
    page.locator("dialog[open] input").fill("viscosity")
    page.keyboard.press("Enter")
    expect(page.locator("ul.search")).to_contain_text("Glossary", timeout=30_000)
    assert visit.errors == []


def test_every_teaching_chapter_has_sliders(site):
    pages = [ROOT / f"_build/html/notebooks/{path.stem}.html" for path in TEACHING_CHAPTERS]
    assert len(pages) == 13
    assert [p.name for p in pages if 'class="hjb-explorer' not in p.read_text("utf-8")] == []


def test_sliders_move_together_and_explain_a_refusal(visit, site):
    page = load(visit, f"{site}notebooks/04-capital-injections.html")
    explorer = in_view(page.locator(".hjb-explorer").first)
    first, second = explorer.locator("input").all()[:2]
    seen = {explorer.evaluate(DRAWING)}
    for slider in (first, second):
        slider.press("End")
        seen.add(explorer.evaluate(DRAWING))
    assert len(seen) == 3
    first.press("Home")
    assert (
        "must be greater than the insurer's loading"
        in explorer.locator(".hjb-message").inner_text()
    )
    assert not explorer.locator(".hjb-panels").is_visible()


def test_solution_opens_with_its_code(visit, site):
    page = load(visit, f"{site}notebooks/04-capital-injections.html")
    solution = page.locator(".solution:has(.tag_solution)").first
    assert "toggle-hidden" in solution.get_attribute("class")
    solution.locator(".toggle-button").click()
    assert "toggle-hidden" not in solution.get_attribute("class")
    assert solution.locator(".tag_self-check").is_visible()
    check = solution.locator(".tag_self-check .cell_input")
    expect(check).to_be_hidden()
    solution.get_by_text("Show the self-check").click()
    expect(check).to_be_visible()


def test_a_citation_leads_to_its_entry(visit, site):
    page = load(visit, f"{site}notebooks/04-capital-injections.html")
    page.get_by_role("link", name="Eisenberg and Schmidli (2009)").first.click()
    expect(page.locator(":target")).to_contain_text(re.compile("Eisenberg.*Schmidli.*2009", re.S))


def test_verdicts_differ_in_colour_and_a_number_stays_on_one_line(visit, site):
    page = load(visit, f"{site}notebooks/replication-record.html")
    cells = [
        page.locator(f".hjb-table td:text-is('{v}')").first
        for v in ("✓ agrees", "≈ close", "✗ differs")
    ]
    assert len({cell.evaluate("e => getComputedStyle(e).color") for cell in cells}) == 3
    page = load(visit, f"{site}notebooks/05-regime-switching.html")
    expect(page.get_by_role("cell", name="1e-05").first).to_have_css("white-space", "nowrap")


def test_the_library_reference_lists_attributes_that_share_a_line(visit, site):
    page = load(visit, f"{site}book/library.html")
    expect(page.locator("[id='hjbrisk.Region'] + dd")).to_contain_text("low, high")


def test_outputs_follow_the_dark_theme(visit, site):
    visit.page.emulate_media(color_scheme="dark")
    page = load(visit, f"{site}notebooks/10-your-own-claims.html")
    backgrounds = page.locator(".text_html").evaluate_all(
        "outputs => outputs.map(output => getComputedStyle(output).backgroundColor)"
    )
    assert set(backgrounds) == {"rgba(0, 0, 0, 0)"}
    assert "invert" in page.locator(".hjb-figure").first.evaluate("e => getComputedStyle(e).filter")


def test_menu_opens_on_a_phone(visit, site):
    visit.page.set_viewport_size({"width": 375, "height": 800})
    page = load(visit, f"{site}{TOC['root']}.html")
    page.locator(".primary-toggle:visible").click()
    page.locator("dialog[open]").get_by_text("Regime switching").click()
    page.wait_for_url("**/05-regime-switching.html")
    assert "Regime switching" in page.title()
