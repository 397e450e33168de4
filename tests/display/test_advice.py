"""The advice in the form and on the printable page, without a browser."""

import html
import re

import numpy as np
import pytest

import hjbrisk as hr
from hjbrisk.display import _advice, _typed, show_advice
from hjbrisk.display._claims_form import ClaimsForm
from tests.data.test_reader import read, table
from tests.data.test_study import CLAIMS, SIZES, YEARS
from tests.display.test_claims_form import upload

COVERS = [hr.Layer(1, price=12), hr.Layer(2, limit=10, price=6), hr.QuotaShare(0.7, price=8)]
NAME = "<script>$x$"


@pytest.fixture(scope="module")
def study():
    return hr.RenewalStudy(CLAIMS, premium=27, covers=COVERS)


def words(page):
    return html.unescape(re.sub("(<[^>]*>)+", " ", page))


def test_the_card_is_the_strategy(study):
    _, (_, *rows) = _advice.card(study)
    starts, solution = [float(row[0]) for row in rows], study.solution
    assert len({row[2] for row in rows}) > 1
    for row, start, end in zip(rows, starts, [*starts[1:], 1000], strict=True):
        x = (start + end) / 2
        kept = x if row[1] == "none" else float(row[1].removeprefix("down to "))
        assert kept == pytest.approx(x - solution.dividend(x), abs=0.1)
        assert row[2] == str(solution.cover(x) or "no cover")
        assert float(row[3]) == pytest.approx(solution.value(start), rel=5e-3)


def test_the_mean_payouts(study):
    _, (_, *rows) = _advice.quotes(study)
    paid = [np.maximum(SIZES - 1, 0), np.clip(SIZES - 2, 0, 10), 0.3 * SIZES]
    assert [float(row[2]) for row in rows] == pytest.approx(np.sum(paid, axis=1) / 4, rel=5e-3)
    assert list(_advice.warnings(study)) == []


def test_the_headline_says_when_a_bad_year_exceeds_the_surplus_kept():
    study = hr.RenewalStudy(CLAIMS, premium=24, covers=[])
    loss = study.solution.one_year_loss(0)
    assert 1 < loss < study.solution.barrier
    assert f"One year in 200 loses {loss:.3g} or more" in _advice.headline(study, loss - 0.1)
    assert "One year in 200" not in _advice.headline(study, loss + 0.1)


def test_doubts_about_the_inputs_are_on_the_page(tmp_path):
    text = table([2019, 2020, 2021, 2120, ""], [1.5, 2, 3, 4, 31.5], header=f"date;{NAME}")
    claims = read(text, NAME, years=3, skip_bad_rows=True)
    study = hr.RenewalStudy(claims, premium=3, covers=[hr.Layer(1, price=0.1)], discount=4)
    show_advice(study, 5, name=NAME, save_as=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<script" not in page and words(page).count(NAME) == 3
    for doubt in ["Check the dates", "Check the premium", "Check the prices", "few claims (4)"]:
        assert doubt in page
    assert "75% of the money" in page and "4% is 0.04" in page
    with pytest.raises(FileExistsError):
        show_advice(study, 5, save_as=tmp_path / "page.html")


def test_the_form_gives_what_show_advice_does(study, tmp_path):
    form = ClaimsForm()

    def answer(**typed):
        for name, text in typed.items():
            form.renewal[name].value = text
        form.advise.click()
        return words(form.message.value)

    upload(form, table(YEARS, SIZES))
    form.amount.value, form.date.value = ["amount"], "date"
    assert "Give the premium" in answer()
    assert "not as '24,5'" in answer(premium="24,5")
    assert "Give the surplus" in answer(premium="27", surplus="-1")
    assert "Line 2" in answer(surplus="10", quotes="xs 1: 12\n10 xs 2: -6")
    assert "Solved" in answer(quotes="xs 1: 12\n10 xs 2: 6\n\n30% ceded: 8")
    show_advice(study, 10, save_as=tmp_path / "page.html")
    assert form.advice.value in (tmp_path / "page.html").read_text("utf-8")

    assert "Solved" in answer(quotes="", inflation=0.02, renewal_year="2030", dispersion="3.5")
    for told in ["not quotes", "2.00% a year to the money of 2030", "3.5 times"]:
        assert told in form.advice.value
    assert "Solved" in answer(threshold="0.5", basis="both")
    assert "above 0.5" in form.advice.value and "the case “both”" in form.advice.value
    upload(form, "Paid\n5\n")
    assert form.advice.value == form.link.value == form.summary.value == ""


def test_quotes_as_typed_and_as_printed():
    assert _typed.quotes("\n".join(f"{cover}: {cover.price}" for cover in COVERS)) == COVERS
    assert _typed.quotes("2.5M XS 500k\t120,000") == [hr.Layer(5e5, 2.5e6, price=1.2e5)]


@pytest.mark.parametrize("line", ["10 xs 2", "0 xs 2: 1", "30%: 8", "130% ceded: 8", "xs 2: 1,5"])
def test_a_doubtful_quote_is_refused(line):
    with pytest.raises(ValueError, match="Line 1 of the quotes"):
        _typed.quotes(line)
