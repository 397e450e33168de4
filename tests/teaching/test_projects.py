"""Each project's code runs, its first step has the stated numbers, and its marks add up."""

import functools
import re

import pytest

from tests.teaching import first_steps
from tests.teaching.formulas import faults
from tools import ROOT

CODE = re.compile(r"```python\n(.*?)```", re.S)
MARKS = re.compile(r"^\| (\d+) \|", re.M)
PAGE = (ROOT / "book/projects.md").read_text("utf-8").partition("\n[2]: ")[0]
COMMON, *SECTIONS = PAGE.split("\n## ")
PROJECTS = {text.splitlines()[0].lower().replace(" ", "_"): text for text in SECTIONS}
every_project = pytest.mark.parametrize("name", PROJECTS)


@functools.cache
def names_set_by_the_page():
    """For each project, the names of a reader who has run the page down to it."""
    names, found = {}, {}
    for name, text in {"": COMMON, **PROJECTS}.items():
        exec("".join(CODE.findall(text)), names)
        found[name] = dict(names)
    return found


def prose(name):
    return re.sub(r"\]\[\d+\]", "", MARKS.sub("", CODE.sub("", PROJECTS[name])))


@every_project
def test_every_number(name):
    assert not faults(prose(name), getattr(first_steps, name)(names_set_by_the_page()[name]))


@every_project
def test_the_marks_add_up(name):
    assert [sum(map(int, MARKS.findall(text))) for text in (PROJECTS[name], COMMON)] == [60, 40]
