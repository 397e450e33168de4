"""The teaching guide names only sections, slides, sliders and exercises that its chapters have."""

import re

import nbformat
import pytest

from tests.teaching.test_projects import SECTIONS
from tools import CHAPTERS, ROOT, exams
from tools.cells import exercises

GUIDE = (ROOT / "book/teaching-guide.md").read_text("utf-8")
WEEKS = re.findall(r"^### Week .*?(?=^#)|^\| \d+ \| [^\n]*", GUIDE, re.M | re.S)
NOTEBOOKS = {int(path.name[:2]): nbformat.read(path, as_version=4) for path in CHAPTERS}
HEADING = re.compile(r"^#+ (.*)", re.M)


def text(chapters, kind):
    return "\n".join(c.source for n in chapters for c in NOTEBOOKS[n].cells if c.cell_type == kind)


def test_the_three_plans_have_all_their_weeks():
    numbers = [int(re.search(r"\d+", week)[0]) for week in WEEKS]
    assert numbers == [*range(1, 13), *range(1, 7), *range(1, 15)]


@pytest.mark.parametrize("week", WEEKS, ids=range(len(WEEKS)))
def test_a_week_matches_its_chapters(week):
    chapters = [int(number) for number in re.findall(r"\]\[(\d+)\]", week)]
    decks = [path for n in chapters for path in (ROOT / "book/slides").glob(f"{n:02}-*.md")]
    slides = HEADING.findall("".join(path.read_text("utf-8") for path in decks))
    for is_slide, name in re.findall(r'(slide )?"(.*?)"', week):
        headings = slides if is_slide else HEADING.findall(text(chapters, "markdown"))
        assert any(heading.startswith(name) for heading in headings), name

    labels = set(re.findall(r"\{ref\}`(.*?)`", week))
    assert labels and labels <= {label for n in chapters for label in exercises(NOTEBOOKS[n])}

    shown = re.search(r"Demonstration\.\*\*(.*)|^(?:\|[^|]*){2}\|([^|]*)", week, re.M)
    asked = re.findall(r"\b(?:to|from) (\d+(?:\.\d+)?)", shown[1] or shown[2])
    positions = "".join(re.findall(r"Slider\(.*?\]", text(chapters, "code"), re.S))
    assert set(map(float, asked)) <= set(map(float, re.findall(r"\d+(?:\.\d+)?", positions)))


def test_every_assignment_paper_and_project_is_offered():
    in_plans = re.findall(r"Assignment (\d+)\.|\| (\d+) \|$", "\n".join(WEEKS), re.M)
    assignments = {int(path.name[:2]) for path in (ROOT / "book/homework").glob("[0-9]*.py")}
    assert {int("".join(number)) for number in in_plans} == assignments
    assert all(f"`{name}.html`" in GUIDE for name in exams.PAPERS)
    assert all(f"[{section.splitlines()[0]}](projects.md#" in GUIDE for section in SECTIONS)


def test_the_projects_first_addresses_still_lead_somewhere():
    assert "\n## Projects\n" in GUIDE
    assert set(re.findall(r'<span id="(.*?)">', GUIDE)) >= {
        "a-treaty-that-is-renewed-once-a-year",
        "dearer-cover-for-the-high-layers",
        "a-market-that-cannot-be-seen",
        "owners-who-pay-for-ruin",
        "doubt-about-the-tail",
    }
