"""Files as R, pandas and spreadsheets write them."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from hjbrisk.data._reader import _table
from hjbrisk.data._reader._formats import readings
from hjbrisk.data._reader._header import guess_header
from tests.data.test_reader import AMOUNTS, DATES, assert_clean, read, table, workbook

ROWS = [["date", "amount"], *map(list, zip(DATES, AMOUNTS, strict=True))]


def written(header, row):
    body = (row.format(i=i, n=i + 1, d=d, a=a) for i, (d, a) in enumerate(ROWS[1:]))
    return "\n".join([header, *body, ""]).encode()


@pytest.mark.parametrize(
    "content",
    [
        written(",date,amount", "{i},{d},{a}"),
        written(",,date,amount", "fire,{i},{d},{a}"),
        written('"","date","amount"', '"{n}",{d},{a}'),
        written('"";"date";"amount"', '"{n}";{d};{a}').replace(b".", b","),
        written('"date" "amount"', '"{n}" {d} {a}'),
        written('"date" "amount"', '"{d}" {a}'),
        written('"note" "date" "amount"', '"r{n}" "a 5\\" pipe, burst" {d} {a}'),
        written('"date","amount"', '"{n}",{d},{a}'),
        written("date\tamount", "{n}\t{d}\t{a}"),
        workbook(A=[[i - 1 if i else None, *row] for i, row in enumerate(ROWS)]),
    ],
    ids=range(10),
)
def test_row_labels_have_no_name(content):
    assert_clean(read(content))
    assert guess_header(readings(content, None, None, None)).names[-2:] == ["date", "amount"]
    with pytest.raises(ValueError, match=r"no column is called 'loss date'.*'date', 'amount'\]"):
        read(content, date="loss date")


def test_a_row_name_is_not_the_thousands_of_an_amount():
    assert read('"x"\n"1" 500\n"2" 250\n', "x", None).amounts.tolist() == [500, 250]
    with pytest.raises(ValueError, match="3 cells and the header has 2"):
        read('"id","amount"\n"a",1,250\n"b",2,500\n', date=None)


@pytest.mark.parametrize("rows", ["a x 5 1\nb  7 2", "a  x   5 1\nb  yy  7 2"])
def test_two_spaces_are_an_empty_cell_or_alignment(rows):
    claims = read(f"id kind amount reserve\n{rows}", date=None, delimiter=" ")
    assert claims.amounts.tolist() == [5, 7]


def test_thousands_millions_and_billions():
    cells = ["1.15K", "0.00K", "$2.5 m", "1.5B", "3bn", "2MM", "40"]
    claims = read("\n".join(["amount", *cells]), date=None)
    assert claims.amounts.tolist() == [1150, 0, 2.5e6, 1.5e9, 3e9, 2e6, 40]


def test_na_is_an_empty_cell():
    assert read("a,b\n5,NA\nNA,7", ["a", "b"], None, blank_is_zero=True).total.tolist() == [5, 7]


def test_too_many_lines_are_refused_unparsed_but_lines_in_a_cell_are_not_rows(monkeypatch):
    monkeypatch.setattr(_table, "MOST_ROWS", 3)
    assert_clean(read(table([f'"a\nb\nc";{d}' for d in DATES], header="note;date;amount")))
    monkeypatch.delattr(_table.Table, "_fill")
    with pytest.raises(ValueError, match="more rows than the limit"):
        read("date,amount\n" + "2020-01-02,5\n" * 4)


def edited(content, *changes):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name).replace(b"<v></v>", b"<v/>")
            part = re.sub(rb" ?/>", b" />", part)  # as one XML writer or another spells it
            for before, after in changes:
                part = part.replace(before.encode(), after.encode())
            new.writestr(name, part)
    return out.getvalue()


def formatted(formats):
    book = openpyxl.load_workbook(io.BytesIO(workbook(A=ROWS)))
    for row, number_format in enumerate(formats, start=2):
        book.active.cell(row, 2).number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_currencies_that_only_the_formats_show():
    assert_clean(read(formatted(["[$€-407] 0.00", '0 "EUR";[Red]-0', "[$-409]0.0_$"])))
    with pytest.raises(ValueError, match="row 2 is in € and row 4 in £"):
        read(formatted(["[$€-407] 0.00", "General", '"£"#,##0']))


def test_a_formula_counts_only_once_it_is_calculated():
    def totals(content):
        return read(content, ["a", "b"], None, blank_is_zero=True).total.tolist()

    fresh = workbook(A=[["a", "b"], [5, "=A2-5"], [7, 1]])
    zero = edited(fresh, ("<v />", "<v>0</v>"))
    for content in (fresh, zero):
        with pytest.raises(ValueError, match=r"row 2: .*'b' .*never calculated"):
            totals(content)
    assert totals(edited(zero, ('fullCalcOnLoad="1"', ""))) == [5, 8]
    assert totals(edited(fresh, ("<v />", "<v>0.5</v>"))) == [5.5, 8]
    empty_text = ('r="B2"', 'r="B2" t="str"'), ('fullCalcOnLoad="1"', "")
    assert totals(edited(fresh, *empty_text)) == [5, 8]
    with pytest.raises(ValueError, match=r"row 3: .*never calculated"):
        read(workbook(A=[["amount"], [5], ["=A2"]]), date=None)


def test_day_counts_in_a_workbook_that_counts_from_1904():
    rows = [[(date - datetime.date(1904, 1, 1)).days, amount] for date, amount in ROWS[1:]]
    content = workbook(A=[ROWS[0], *rows])
    assert_clean(read(edited(content, ("<workbookPr ", '<workbookPr date1904="1" '))))


def test_strict_xlsx():
    usual, strict = "schemas.openxmlformats.org/", "purl.oclc.org/ooxml/"
    parts = ["spreadsheetml/2006/main", "officeDocument/2006/relationships"]
    changes = [(usual + part, strict + part.replace("2006/", "")) for part in parts]
    claims = read(edited(workbook(A=[[], *ROWS]), *changes))
    assert_clean(claims)
    assert claims.notes["read as"] == "Strict xlsx, sheet 'A', header in row 2"


def test_xls():
    xlwt = pytest.importorskip("xlwt")
    book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YY")
    book.add_sheet("Empty")
    sheet = book.add_sheet("Fire")
    for row, (date, amount) in enumerate(ROWS, start=2):
        sheet.write(row, 1, date, day)
        sheet.write(row, 2, amount)
    book.save(content := io.BytesIO())
    claims = read(content.getvalue())
    assert_clean(claims)
    assert claims.notes["read as"] == "xls, sheet 'Fire', header in row 3"


def test_ods():
    def cell(value):
        if isinstance(value, str):
            held = f'office:value-type="string"><text:p>{value}</text:p>'
        elif isinstance(value, float):
            held = f'office:value-type="float" office:value="{value}">'
        else:
            held = f'office:value-type="date" office:date-value="{value}">'
        return f"<table:table-cell {held}</table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    sheet = f'<table:table table:name="Fire">{rows}</table:table>'
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{sheet}</office:spreadsheet>")
    assert_clean(read(content.getvalue()))
