import openpyxl
import pytest
import xlwt

from tools.homework import HomeworkError
from tools.homework.roster import Student, read_roster

CLASS = [Student("007", "Étudiant 1"), Student("0100", "Schüler, 2")]
PLAIN = 'id,name\n007,Étudiant 1\n0100,"Schüler, 2"\n'
SEMICOLONS = "Student ID;Name\r\n007;Étudiant 1\r\n0100;Schüler, 2\r\n"


def read(tmp_path, content):
    (tmp_path / "roster").write_bytes(content)
    return read_roster(tmp_path / "roster")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace("É", "E\u0301").replace("007", "\xa0007\u200b ").encode(),
        SEMICOLONS.encode("cp1252"),
        SEMICOLONS.replace(";", "\t").encode("utf-16"),
        f"sep=;\nAutumn, group 2;\n;\n{SEMICOLONS};\n".encode(),
        (PLAIN + PLAIN).encode(),
        "Name;Vorname;Matrikelnummer;Note\n1;Étudiant;007;\n2;Schüler,;0100".encode(),
        'Student,ID,SIS User ID\nÉtudiant 1,5,007\n"Schüler, 2",6,0100'.encode(),
    ],
)
def test_a_roster_as_it_is_saved(tmp_path, content):
    assert read(tmp_path, content)[0] == CLASS


def test_a_guess_and_a_repeat_are_noted(tmp_path):
    _, notes = read(tmp_path, (SEMICOLONS + "007;Étudiant 1").encode("cp1252"))
    assert "read as Western European: 'Étudiant 1'" in notes[1]
    assert notes[2] == "Row 4 repeats row 2, and is left out."


def test_xlsx_keeps_the_zeros_that_it_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["Autumn"], [], ["ID", "Name"], [7, "Étudiant 1"], ["0100", "Schüler, 2"]]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "roster.xlsx")
    assert read_roster(tmp_path / "roster.xlsx")[0] == CLASS


def test_a_whole_number_in_xls_gains_no_decimals(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Class")
    sheet.write(0, 0, "id")
    sheet.write(1, 0, 20260001)
    book.save(tmp_path / "roster.xls")
    assert read_roster(tmp_path / "roster.xls")[0] == [Student("20260001")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no column of IDs"),
        (b"007,Student 1\n", "no column of IDs"),
        (b"id,name\n", "no students"),
        (b"id,name\n1,Student 1\n,Student 2\n", "Row 3 .* no ID"),
        (b"id,name\n1,Student 1\n1,Student 2\n", "Rows 2 and 3"),
        (b"id\nab1\nAB1\n", "Rows 2 and 3"),
        (b"id\n01\n1\n", "Rows 2 and 3"),
        (b"id\n2.02601E+11\n", "spoilt"),
        (b"name,id\nStudent, 1,007\n", "Row 2 .* more cells"),
        (b'id,name\n1,"Student 1\n2,Student 2\n', "Row 2 .* quotation mark"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
    ],
)
def test_a_faulty_roster_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(HomeworkError, match=message):
        read(tmp_path, content)


def test_labels_are_safe_in_paths_and_stay_distinct():
    ids = ["../../x", "..\\x", "x", "/x", "x:", "学生1", "学生2", "é" * 300, "é" * 301]
    labels = {Student(text).label for text in ids}
    assert len(labels) == len(ids)
    assert all(x.isascii() and x.replace("-", "").isalnum() and len(x) <= 40 for x in labels)
