"""The form and the exported file, without a browser."""

import base64
import csv
import datetime
import io
import re

import numpy as np
import pytest

import hjbrisk as hr
from hjbrisk.display import export_strategy
from hjbrisk.display._claims_form import ClaimsForm

TERMS = {"loading": 0.2, "reinsurer_loading": 0.3, "discount": 0.04, "interest": 0.03}
FILE = "Claims\nDate;<b>Paid</b>\n01/02/2020;1,5\n03/04/2020;4\n05/06/2021;2,25\n"


@pytest.fixture(scope="module")
def solution():
    return hr.InjectionsClassical(claim_rate=1.5, claims=[1.5, 4, 2.25], **TERMS).solve()


def upload(form, text):
    content = memoryview(text.encode())
    details = {"type": "", "size": len(content), "last_modified": datetime.datetime(2020, 1, 1)}
    form.upload.value = ({"name": "<i>.csv", "content": content, **details},)


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_form_asks_for_what_it_lacks_and_then_solves(solution):
    form = ClaimsForm()

    def answer():
        form.button.click()
        return form.message.value

    assert "Upload a file" in answer()
    upload(form, FILE)
    assert form.amount.options == ("Date", "<b>Paid</b>")
    assert "amount column" in answer()
    form.amount.value = ["<b>Paid</b>"]
    assert "date column" in answer()
    form.date.value, form.years.value = "Date", "2"
    assert "date_order" in answer()
    form.options["date_order"].value = "dmy"
    assert "Solved for &lt;i&gt;.csv" in answer()
    assert "&lt;b&gt;Paid" in form.summary.value and "<b>" not in form.summary.value

    _, *rows = rows_of(base64.b64decode(re.search(r'base64,([^"]*)', form.link.value)[1]))
    x, value, retention = np.array([row[:3] for row in rows], dtype=float).T
    np.testing.assert_allclose(value, solution.value(x), rtol=1e-6)
    np.testing.assert_allclose(retention, solution.retention(x), rtol=1e-6)
    assert value[-1] <= value[0] / 100

    form.terms["reinsurer_loading"].value = 0.1
    assert form.link.value == form.summary.value == ""
    assert "reinsurer_loading = 0.1" in answer()


def test_a_path_is_read_and_a_bad_one_forgets_the_last_file(tmp_path):
    (tmp_path / "claims.csv").write_text(FILE)
    form = ClaimsForm()
    form.path.value = f'"{tmp_path / "claims.csv"}"'
    assert "Date" in form.amount.options
    form.path.value = str(tmp_path / "absent.csv")
    assert "absent.csv" in form.message.value
    assert form.amount.options == () and form.content is None


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Beløb", "Beløb"),
        ("=1+1", "'=1+1"),
        ("\t@SUM(A1)", "'@SUM(A1)"),
        ("-2", "'-2"),
        ("2020", "'2020"),
        ('a;=1\n"b"', 'a,=1 "b"'),
    ],
)
def test_a_column_name_stays_text_in_the_export(solution, tmp_path, name, cell):
    export_strategy(solution, [0, 1], columns=[name], save_as=tmp_path / "out.csv")
    header, *rows = rows_of((tmp_path / "out.csv").read_bytes())
    assert header == ["surplus", "value", "retention", "claims"]
    assert [row[3] for row in rows] == [cell, cell]


def test_the_export_never_replaces_a_file(solution, tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(FileExistsError):
        export_strategy(solution, [0, 1], save_as=tmp_path / "mine.csv")
    assert (tmp_path / "mine.csv").read_text() == "mine"


def solved_form():
    form = ClaimsForm()
    upload(form, ",Claim,Date,Paid\n0,a,2019-03-15,5\n1,a,2020-01-09,-1\n2,b,2021-06-20,2.5\n")
    assert form.amount.options == ("Claim", "Date", "Paid")
    form.amount.value, form.date.value, form.claim.value = ["Paid"], "Date", "Claim"
    form.years.value = "3"
    form.button.click()
    assert "Solved" in form.message.value
    return form


def test_the_form_nets_payments_and_shows_the_claims_by_year():
    words = re.sub("(<[^>]*>)+", " ", solved_form().summary.value)
    assert "year claims sum 2019 1 4.00 2020 0 0.00 2021 1 2.50" in words


@pytest.mark.parametrize(("size", "cause"), [(12_000_000, "limit of 10 MB"), (5, "could not read")])
def test_a_failed_upload_leaves_nothing_of_the_last_file(size, cause):
    form = solved_form()
    form.upload.value = ({"name": "next.csv", "size": size, "content": None},)
    assert cause in form.message.value
    form.button.click()
    assert "Upload a file" in form.message.value
    assert form.summary.value == form.link.value == form.years.value == ""
