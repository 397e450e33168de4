"""Files as people save them give the clean file's result."""

import datetime
import io
import pickle
import subprocess
import sys
from importlib import resources

import numpy as np
import openpyxl
import pytest

import hjbrisk as hr
from tests.draws import draws

DATES = [datetime.date(2020, 1, 3), datetime.date(2020, 7, 25), datetime.date(2021, 12, 2)]
AMOUNTS = [1234.5, 87.25, 1250000.0]
CLEAN = "date,amount\n2020-01-03,1234.5\n2020-07-25,87.25\n2021-12-02,1250000\n"


def read(content, amount="amount", date="date", **options):
    content = content.encode() if isinstance(content, str) else content
    return hr.read_claims(io.BytesIO(content), amount=amount, date=date, **options)


def table(dates=DATES, amounts=AMOUNTS, header="date;amount"):
    return "\n".join([header, *(f"{d};{a}" for d, a in zip(dates, amounts, strict=True))])


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def assert_clean(claims):
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.dates.tolist() == DATES
    assert claims.rate == pytest.approx(3 / (700 / 365.25))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
def test_encodings(encoding):
    assert_clean(read(table(header="date;Beløb").encode(encoding), amount="beløb"))


@pytest.mark.parametrize(("name", "encoding"), [("Сумма", "cp1251"), ("Škoda", "cp1250")])
def test_the_code_page_is_the_one_that_spells_the_column(name, encoding):
    assert_clean(read(table(header=f"date;{name}").encode(encoding), amount=name))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("5\n", "5,\n"),
        CLEAN.replace("\n", "\n\n") + " ,\n,\n\x1a",
        CLEAN.replace("date,amount", ' DATE ,"Amount "'),
        "Amount\nExported: 3 May; by, someone\n\n" + CLEAN,
        "sep=;\n" + table(),
        table([f'"Ely; ""A""\nroad";{d}' for d in DATES], header="place;date;amount"),
        table([f'"Big" fire\0;{d}' for d in DATES], header="note;date;amount"),
        table([f"Total loss;{d}" for d in DATES], header="kind;date;amount"),
        table([f"Total;{d}" for d in DATES], header="client;date;amount"),
    ],
)
def test_layouts(text):
    assert_clean(read(text))


@pytest.mark.parametrize(
    "amounts",
    [
        ["1234,5", "87,25", "1250000"],
        ["1.234,50", "87,25", "1.250.000"],
        ["1,234.50", "87.25", "1,250,000"],
        ["1 234,50", "87,25", "1\u202f250\u202f000"],
        ["CHF 1'234.50", "CHF 87.25", "CHF 1’250’000.–"],
        ["$1,234.50", " $ 87.25 ", "1250000"],
        ["1.234,50 €", "87,25€", "€ 1.250.000"],
        ["kr. 1.234,50", "87,25 kr", "kr. 1.250.000,-"],
        ["₹1,234.50", "₹87.25", "₹12,50,000"],
        ["1.2345E+03", "+87.25", "1.25e6"],
        ['="1234.5"', "'87.25", "１２５００００．０"],
    ],
)
def test_spellings_of_amounts(amounts):
    assert_clean(read(table(amounts=amounts)))


@pytest.mark.parametrize(
    "pattern",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y%m%d", "%d/%m/%y"),
        *(
            "%m/%d/%y",
            "%d %b %Y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%A, %d %B %Y",
            "%d%b%Y",
            "%Y年%m月%d日",
        ),
        *("%Y-%m-%dT23:59:59.5+01:00", "%Y-%m-%d 00:00:00 UTC", "%m/%d/%Y 1:05 PM"),
    ],
)
def test_spellings_of_dates(pattern):
    assert_clean(read(table(dates=[date.strftime(pattern) for date in DATES])))


@pytest.mark.parametrize(
    "dates",
    [
        ["43833", "44037.5", "44532"],
        ["3rd January 2020", "25. Juli 2020", "2 déc. 2021"],
        ["2020-01-03", "25/7/2020", "Dec 2 2021"],
    ],
)
def test_dates_written_by_hand_or_as_a_count_of_days(dates):
    assert_clean(read(table(dates=dates)))


def test_dotted_dates_are_day_first():
    claims = read("date;amount\n03.04.2020;5\n01.02.2021;7")
    assert claims.dates.astype(str).tolist() == ["2020-04-03", "2021-02-01"]


@pytest.mark.parametrize(
    ("dates", "years"), [(["2018", "2018", "2020"], 3), (["2020-01", "Mar 2020", "06/2021"], 1.5)]
)
def test_whole_years_and_months_count_in_full(dates, years):
    assert read(table(dates=dates)).rate == 3 / years


def test_a_workbook_with_a_cover_sheet_a_title_and_a_margin():
    rows = [[None, *row] for row in zip(DATES, [1234.5, "87,25", 1250000], strict=True)]
    claims = read(workbook(Cover=[["Notes"]], Fire=[["Fire"], [], [None, "Date", "Amount"], *rows]))
    assert_clean(claims)
    assert claims.notes["read as"] == "xlsx, sheet 'Fire', header in row 3"


def test_one_column_of_decimal_commas():
    claims = read("Amount\n12,5\n  \n7,25\n", date=None)
    assert (claims.amounts.tolist(), claims.rate) == ([12.5, 7.25], None)
    assert read("Amount\n12,5\n7,25\n", date=None, years=4).rate == 0.5


def test_several_lines_lie_along_the_leading_axis():
    text = "Contents,Building Loss\n1,20\n,40\n-,50\n"
    claims = read(text, ["building_loss", "contents"], None, blank_is_zero=True)
    assert claims.amounts.tolist() == [[20, 40, 50], [1, 0, 0]]
    assert claims.total.tolist() == [21, 40, 50]
    assert claims.columns == ("Building Loss", "Contents")
    assert pickle.loads(pickle.dumps(claims)).total.tolist() == [21, 40, 50]


def test_the_danish_file_reads_as_the_data_set():
    fires = hr.danish_fire()
    with resources.as_file(resources.files("hjbrisk.data") / "danish_fire.csv") as path:
        claims = hr.read_claims(path, amount=["building", "contents", "profits"], date="date")
    assert np.array_equal(claims.amounts, [fires.building, fires.contents, fires.profits])
    assert np.array_equal(claims.dates, fires.date)
    assert claims.rate == pytest.approx(2167 / 11, rel=1e-3)


@draws(3)
@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
@pytest.mark.parametrize("dress", ["{}", "£{}", "{} EUR"])
def test_any_amount_survives_formatting(rng, marks, dress):
    cents = rng.integers(10 ** rng.integers(13, size=rng.integers(1, 4))).tolist()
    amounts = [cent / 100 for cent in cents]
    cells = [dress.format(f"{a:,.2f}".translate(str.maketrans(",.", marks))) for a in amounts]
    assert read("\n".join(["amount", *cells]), date=None).amounts.tolist() == amounts


def test_the_summary_tells_what_was_passed_over_or_looks_wrong():
    rows = [f"2020-01-{day:02},{day - 1}" for day in range(1, 13)]
    text = repr(read("\n".join(["date,amount", *rows, "", "2002-01-13,4"])))
    assert "1, passed over" in text
    assert "1, counted" in text
    assert "no claims between 2002-01-13 and 2020-01-01" in text


def test_names_and_cells_stay_text_in_html():
    name = "<img src=x>"
    page = read(f"{name}\n5\n<b>\n", name, None, skip_bad_rows=True)._repr_html_()
    assert "<img" not in page and "<b>" not in page
    assert "&lt;img src=x&gt;" in page


def test_importing_the_library_does_not_import_the_workbook_reader():
    script = "import sys, hjbrisk; sys.exit('openpyxl' in sys.modules)"
    library = str(resources.files("hjbrisk").parent)
    assert subprocess.run([sys.executable, "-c", script], cwd=library).returncode == 0
