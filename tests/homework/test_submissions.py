import io
import json
import zipfile

import pytest

from tools.homework import HomeworkError, submissions
from tools.homework.roster import Student
from tools.homework.submissions import collect

FIRST = Student("0001", "Student 1", "s1@example.org")
SECOND = Student("0002", "Élève 2")
TENTH = Student("10", "Student 10")
NAMESAKE = Student("0004", "Student 10")
CLASS = [FIRST, SECOND, TENTH, NAMESAKE]


def notebook(made_for=None, assignment="01-ruin", work=""):
    stamp = f"# Homework {assignment}, made for {made_for.label}." if made_for else ""
    return json.dumps({"cells": [{"cell_type": "code", "source": [stamp, work]}]}).encode()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def pile_of(tmp_path, files):
    (tmp_path / "all.zip").write_bytes(zipped(files))
    return collect(tmp_path / "all.zip", "01-ruin", CLASS)


def owners(pile):
    return [student for student, found in pile.notebooks.items() for _ in found]


@pytest.mark.parametrize(
    ("path", "made_for", "owner"),
    [
        ("final (2).ipynb", FIRST, FIRST),
        ("work.ipynb.txt", FIRST, FIRST),
        ("../../escape.ipynb", FIRST, FIRST),
        ("Student 1_0002_assignsubmission_file_/01-ruin-0001.ipynb", FIRST, FIRST),
        ("Homework 10_0001_attempt_2026-10-10_work.ipynb", FIRST, FIRST),
        ("Student 10_77_assignsubmission_file_/work.ipynb", NAMESAKE, NAMESAKE),
        ("2eleve_LATE_4711_815_work-1.ipynb", None, SECOND),
        ("E\u0301le\u0300ve 2/work.ipynb", None, SECOND),
        ("s1@example.org/work.ipynb", None, FIRST),
        ("01-ruin-10.ipynb", None, TENTH),
        ("0002/01-ruin-0001.ipynb", FIRST, SECOND),
        ("Student 10/work.ipynb", None, None),
        ("week 10.ipynb", None, None),
        ("Élève 2_5_assignsubmission_file_/01-ruin-0001.ipynb", FIRST, None),
        ("01-ruin-0002.ipynb", FIRST, None),
        ("Student 1/work.ipynb", Student("9999"), None),
    ],
)
def test_a_file_is_matched_only_where_that_is_safe(tmp_path, path, made_for, owner):
    pile = pile_of(tmp_path, {path: notebook(made_for)})
    assert owners(pile) == ([owner] if owner else [])
    assert len(pile.unmatched) == (owner is None)


def test_what_cannot_be_marked_gets_a_note(tmp_path, monkeypatch):
    monkeypatch.setattr(submissions, "MOST_BYTES", 1000)
    files = {
        "cut.ipynb": notebook(FIRST)[:-5],
        "other.ipynb": notebook(SECOND, "02-dividends"),
        "10/big.ipynb": notebook(TENTH, work="#" * 1000),
        "0004.pdf": b"%PDF\xff\xfe",
    }
    pile = pile_of(tmp_path, files)
    assert owners(pile) == []
    causes = ["damaged", "02-dividends", "is over", "not a notebook"]
    assert all(cause in pile.notes[s][0] for s, cause in zip(CLASS, causes, strict=True))


def test_copies_and_litter_are_passed_over_and_inner_zips_opened(tmp_path):
    files = {
        "a.ipynb": notebook(FIRST),
        "b.ipynb": notebook(FIRST),
        ".ipynb_checkpoints/a.ipynb": notebook(FIRST, work="old"),
        "__MACOSX/a.ipynb": b"\0",
        "inner.zip": zipped({"c.ipynb": notebook(SECOND)}),
    }
    pile = pile_of(tmp_path, files)
    assert (owners(pile), pile.unmatched) == ([FIRST, SECOND], [])


def test_a_source_with_nothing_to_read_is_refused(tmp_path):
    with pytest.raises(HomeworkError, match="holds no files"):
        collect(tmp_path, "01-ruin", CLASS)
    with pytest.raises(HomeworkError, match="no folder or zip"):
        collect(tmp_path / "all.zip", "01-ruin", CLASS)
    (tmp_path / "all.zip").write_bytes(zipped({"a.ipynb": notebook(FIRST)})[:-30])
    with pytest.raises(HomeworkError, match="damaged zip"):
        collect(tmp_path / "all.zip", "01-ruin", CLASS)
