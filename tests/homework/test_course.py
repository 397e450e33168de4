"""Making the notebooks."""

import pytest

from tools import ROOT
from tools.homework import HomeworkError
from tools.homework.__main__ import main, make
from tools.homework.assignment import SCRIPTS
from tools.homework.course import Course


def made(folder, ids, seed=None):
    """The contents of the course's files, after the first assignment is made for these IDs."""
    if seed:
        folder.mkdir()
        (folder / "secret-seed.txt").write_text(seed)
    roster = folder.with_suffix(".csv")
    roster.write_text("\n".join(["id", *ids]))
    make(Course(folder), roster, SCRIPTS[:1])
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in files}


def test_numbers_depend_on_the_seed_and_the_id_alone(tmp_path):
    name = "hand-out/01-ruin/01-ruin-{}.ipynb".format
    first = made(tmp_path / "a", ["A", "B"], "one seed of some length")
    assert (
        made(tmp_path / "b", ["C", "A"], "one seed of some length")[name("A")] == first[name("A")]
    )
    assert made(tmp_path / "c", ["A"], "another seed, as long")[name("A")] != first[name("A")]
    assert first[name("B")].replace("made for B", "made for A") != first[name("A")]
    assert [path for path, text in first.items() if "one seed" in text] == ["secret-seed.txt"]
    assert {f"/{path.split('/')[0]}" for path in first} <= set(first[".gitignore"].split())


def test_making_again_adds_and_never_overwrites(tmp_path):
    course = tmp_path / "course"
    before = made(course, ["A", "B"])
    edited = "hand-out/01-ruin/01-ruin-A.ipynb"
    (course / edited).write_text("the lecturer's own")
    (course / "hand-out/01-ruin/01-ruin-B.ipynb").unlink()
    after = made(course, ["A", "C"])
    assert {path for path in before if before[path] != after[path]} == {
        edited,
        "masters/class.json",
    }
    assert after[edited] == "the lecturer's own"
    assert [student.id for student in Course(course).students()] == ["A", "B", "C"]


def test_what_would_lose_work_or_secrecy_is_refused(tmp_path):
    made(tmp_path / "a", ["007"])
    with pytest.raises(HomeworkError, match="'7' where the course has '007'"):
        made(tmp_path / "a", ["7"])
    with pytest.raises(HomeworkError, match="could be guessed"):
        made(tmp_path / "b", ["A"], "2026")
    with pytest.raises(HomeworkError, match="make clean"):
        Course(ROOT / "_build/course")


def test_the_commands_on_the_sample_roster(tmp_path):
    course = ["--course", str(tmp_path / "my course [1]")]
    with pytest.raises(SystemExit, match="Run `make homework` first"):
        main(["grade", *course, "1", str(tmp_path)])
    main(["make", *course, str(ROOT / "book/homework/roster.csv")])
    assert len(list(tmp_path.glob("*/hand-out/*/*.ipynb"))) == 3 * len(SCRIPTS)
    with pytest.raises(SystemExit, match="must be one of 01-ruin, 02-"):
        main(["grade", *course, "10", str(tmp_path)])
