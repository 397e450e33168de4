"""A handout, as JupyterLab shows it, has the numbers of the site's page."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from tools import CHAPTERS, ROOT
from tools.handouts import standing_alone
from tools.plain_markdown import numbers

ON_THE_SITE = """([html, labels]) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    // The site and JupyterLab punctuate an anchor differently.
    const letters = id => id.replace(/^equation-|[^a-z0-9]/g, "");
    const nodes = [...page.querySelectorAll("article [id]")];
    return labels.map(label => {
        const node = nodes.find(each => letters(each.id) === letters(label));
        // A subsection has no number, and takes that of its section.
        const holder = node.matches("section section section") ? node.parentElement : node;
        return holder.querySelector(".eqno, .caption-number, .section-number").textContent;
    });
}"""


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_every_number_is_the_sites(visit, site, path):
    names = numbers(nbformat.read(path, as_version=4), int(path.name[:2]))
    html = (ROOT / f"_build/html/notebooks/{path.stem}.html").read_text("utf-8")
    shown = visit.page.evaluate(ON_THE_SITE, [html, list(names)])
    assert [text.strip("#. ") for text in shown] == list(names.values()) != []


def test_jupyterlab_shows_each_equation_with_one_number(visit, lab):
    student = standing_alone(CHAPTERS[1])
    nbformat.write(student, lab.folder / "handout.ipynb")
    lab.open(visit.page, "handout.ipynb")
    cells = visit.page.locator(".jp-MarkdownCell .myst")
    expect(cells.last).to_contain_text("de Finetti", timeout=30_000)
    written = re.findall(r"\\tag\{(.*?)\}", "".join(cell.source for cell in student.cells))
    assert cells.locator(".katex-html > .tag").all_text_contents() == [f"({n})" for n in written]
    assert cells.locator(".katex-error, a[href^='#']:text-matches('^[(][0-9]+[)]$')").count() == 0
    expect(cells.locator("details p").first).to_be_hidden()
