"""The first steps of Chapter 10, with the settings that its comments invite a reader to change."""

import nbformat
import pytest

from tools import NOTEBOOKS

CELLS = nbformat.read(NOTEBOOKS / "10-your-own-claims.ipynb", as_version=4).cells


def read_with(**settings):
    """Run the chapter's imports, its settings with these changes, and the cell that reads."""
    names = {}
    for start in ("import io", "path =", "claims = hr.read_claims"):
        (source,) = [cell.source for cell in CELLS if cell.source.startswith(start)]
        names |= settings
        exec(source, names)
    return names["claims"]


def test_without_dates_the_chapter_asks_for_a_period():
    with pytest.raises(ValueError, match="needs a period: set `date` or `years`"):
        read_with(date=None)


def test_the_years_do_in_place_of_dates():
    assert read_with(date=None, years=11).rate == 2167 / 11
