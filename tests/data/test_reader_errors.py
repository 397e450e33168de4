"""Doubtful files stop with the row, the cause and the remedy."""

import datetime
import io

import pytest

import hjbrisk as hr
from hjbrisk.data._reader import _formats, _table
from tests.data.test_reader import AMOUNTS, CLEAN, assert_clean, read, table, workbook
from tests.draws import draws


@pytest.mark.parametrize(
    ("cell", "with_point", "with_comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_ambiguous_amount_asks_for_the_decimal_mark(cell, with_point, with_comma):
    text = table(amounts=["5", cell, "7"])
    with pytest.raises(ValueError, match=rf"row 3 has '{cell}'.*ambiguous.*decimal="):
        read(text)
    assert read(text, decimal=".").amounts[1] == with_point
    assert read(text, decimal=",").amounts[1] == with_comma


def test_a_bare_point_between_commas_is_a_decimal_point():
    assert read("id,amount\n1,1.234\n", date=None).amounts.tolist() == [1.234]
    with pytest.raises(ValueError, match="ambiguous"):
        read("id,amount\n1,1.234 €\n", date=None)


@pytest.mark.parametrize(
    ("dates", "order", "first"),
    [
        (["03/04/2020", "05/05/2020", "01/02/2021"], "dmy", "2020-04-03"),
        (["03/04/2020", "05/05/2020", "01/02/2021"], "mdy", "2020-03-04"),
        (["20-01-03", "20-07-25", "21-12-02"], "ymd", "2020-01-03"),
    ],
)
def test_an_ambiguous_date_asks_for_the_order(dates, order, first):
    with pytest.raises(ValueError, match=f"row 2 has '{dates[0]}'.*date_order='{order}'"):
        read(table(dates=dates))
    assert str(read(table(dates=dates), date_order=order).dates[0]) == first


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        *((f"2021-01-01,{cell}", "is negative") for cell in ["-5", "(5)", "5-", "−5", "-$5"]),
        *((f"2021-01-01{cell}", "is missing") for cell in ["", ",", ", - "]),
        *(
            (f"2021-01-01,{cell}", "is not a number")
            for cell in ["n/a", "nan", "inf", "1e999", "5%", "2 MIO", "1.2x", "1.2.3", "1$2", "1_0"]
        ),
        *((f"{cell},5", "is not a date") for cell in ["2021-02-30", "9999-12-31", "2021", "soon"]),
        (",5", "date is missing"),
        ("2021-01-01,1,234.50", "3 cells and the header has 2"),
        ("date,amount", "is not a number"),
        ("Total,1251321.75", "totals row"),
        (",1251322", "totals row"),
        ("Average,417107", "totals row"),
    ],
)
def test_a_bad_row_is_reported_or_listed(row, cause):
    text = f"Claims\n\n{CLEAN}{row}\n"
    with pytest.raises(ValueError, match=f"(?s)row 7: [^\n]*{cause}.*skip_bad_rows"):
        read(text)
    claims = read(text, skip_bad_rows=True)
    assert_clean(claims)
    assert list(claims.skipped) == [7]
    assert cause in repr(claims)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("amount\n10\n25\n7\n42\n", [5]),
        ("amount\n42\n10\n25\n7\n", [2]),
        ("id,amount\na,10\nb,25\n2020 Total,35\nc,7\nd,1\n,8\nI alt,43\n", [4, 7, 8]),
        ("id,note,amount\na,,10\nb,,25\nc,sum of the above,35\n", [4]),
    ],
)
def test_totals_are_found_without_dates_and_can_be_kept(text, rows):
    assert list(read(text, date=None, skip_bad_rows=True).skipped) == rows
    assert len(read(text, date=None, keep_rows=rows).amounts) == text.count("\n") - 1


def test_a_small_coincidence_is_not_a_total():
    assert read(table(amounts=[100, 200, 300])).amounts.tolist() == [100, 200, 300]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(amounts=["1.5", "2,5", "3"]), "mix decimal marks: row 2 .* row 3"),
        (table(amounts=["$1", "€2", "3"]), r"row 2 is in \$ and row 3 in €"),
        (table(dates=["13/01/2020", "01/13/2020", "1/1/2020"]), "mix orders: row 2 .* row 3"),
        (table(dates=["2020-01-01"] * 3), "years="),
        ("date,amount,note\n2020-01-01,1,234.50,\n", "row 2: it has 4 cells"),
        ('date,amount,note\n2020-01-01,5,"open\n2020-02-01,6,x\n', "row 2: a quotation mark"),
        ('date,amount,note\n2020-01-01,5,"\n2020-02-01,6,"\n', "row 2: a quotation mark"),
        ("date,amount,amount\n2020-01-01,5,6\n", "columns 2 and 3 are both called"),
        ("Title\nDate;Paid\n2020-01-01;5,5\n", r"called 'amount'.*row 2 .*\['Date', 'Paid'\]"),
        ("date,amount\n\n", "no claims"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0 old", "save it as xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0", "not CSV, TSV or xlsx"),
        (b"PK\x03\x04 cut short", "not a sound xlsx"),
    ],
)
def test_a_bad_file_names_its_fault(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_blanks_are_never_zero_unless_asked_and_never_a_whole_claim():
    with pytest.raises(ValueError, match=r"row 2: .*'b' is missing.*blank_is_zero"):
        read("id,a,b\nx,1,\n", ["a", "b"], None)
    with pytest.raises(ValueError, match=r"row 3: .*missing"):
        read("id,a,b\nx,1,\ny,,\n", ["a", "b"], None, blank_is_zero=True)
    with pytest.raises(ValueError, match=r"row 3: .*missing"):
        read('amount\n1\n""\n2\n', date=None)


def test_a_long_report_is_cut_short():
    with pytest.raises(ValueError, match=r"(?s)^500 of 501 rows.*and 490 more"):
        read("amount\n1\n" + "-1\n" * 500, date=None)


def test_two_sheets_ask_for_a_choice():
    content = workbook(A=[["amount"], [1]], B=[["amount"], *([a] for a in AMOUNTS)])
    with pytest.raises(ValueError, match=r"\['A', 'B'\].*sheet="):
        read(content, date=None)
    assert read(content, date=None, sheet="B").amounts.tolist() == AMOUNTS


@pytest.mark.parametrize("cell", [True, datetime.date(2020, 1, 1), "#DIV/0!", "=A2*2", -1.5])
def test_a_workbook_cell_that_is_no_amount(cell):
    with pytest.raises(ValueError, match="row 3: the amount"):
        read(workbook(A=[["amount", "id"], [5, "a"], [cell, "b"]]), date=None)


@pytest.mark.parametrize(
    "options",
    [
        *({"amount": bad} for bad in [[], 3, "", ["amount", "AMOUNT"], "date"]),
        *({"date": 0}, {"years": 0}, {"decimal": ";"}, {"date_order": "dym"}, {"sheet": "A"}),
        *({"encoding": "latin-99"}, {"delimiter": ";;"}, {"keep_rows": 3}, {"keep_rows": [0]}),
    ],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} = .*must"):
        read(CLEAN, **options)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(_formats.MOST_BYTES + 1)
    monkeypatch.setattr(_formats, "open", None, raising=False)
    with pytest.raises(ValueError, match="limit of 200 MB"):
        hr.read_claims(path, amount="amount")


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (_formats, "MOST_BYTES", CLEAN),
        (_table, "MOST_ROWS", CLEAN),
        (_formats, "_MOST_UNPACKED_BYTES", workbook(A=[["date", "amount"]])),
    ],
    ids=["stream", "rows", "workbook"],
)
def test_the_other_limits(module, limit, content, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(ValueError, match="than the limit"):
        read(content)


@draws(300)
def test_noise_gives_usable_claims_or_one_of_our_errors(rng):
    noise = "".join(rng.choice(list('0123456789.,;-/ "\n€()eT:May²'), rng.integers(41)))
    try:
        claims = hr.read_claims(io.StringIO(CLEAN + noise), "amount", "date", skip_bad_rows=True)
    except ValueError as error:
        assert "row " in str(error)
    else:
        assert claims.amounts[:3].tolist() == AMOUNTS
        assert (claims.amounts >= 0).all() and claims.rate > 0
