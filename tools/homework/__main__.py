"""The commands behind `make homework` and `make grade`."""

import argparse
import sys
from pathlib import Path

from tools.homework import HomeworkError, reports
from tools.homework.assignment import SCRIPTS
from tools.homework.course import Course
from tools.homework.grading import Result, grade
from tools.homework.roster import read_roster
from tools.homework.submissions import collect


def make(course: Course, roster: Path, scripts: list[Path] = SCRIPTS) -> None:
    students, notes = read_roster(roster)
    course.enrol(students)
    print(f"Students on the roster: {len(students)}.", *notes, sep="\n")
    for student in students:
        if student.label != student.id:
            print(f"In the names of files, '{student.id}' is written {student.label}.")
    for script in scripts:
        made = course.make(script, course.students())
        kept = len(course.students()) - made
        print(f"{script.stem}: {made} new, {kept} left as they were", flush=True)
    print(f"Give out the notebooks in {course.folder / 'hand-out'}. Keep the rest to yourself.")


def grade_all(course: Course, assignment: str, submissions: Path, seconds: int) -> Path:
    assignment, students = course.assignment(assignment), course.students()
    masters = {student: course.master(assignment, student) for student in students}
    pile = collect(submissions, assignment, students)
    folder, seed = course.new_marks_folder(assignment), course.stored_seed()
    # It gets its name only when it is complete.
    table = folder / "unfinished.csv"
    reports.append_row(table, reports.heading_row(masters[students[0]]))
    for student, master in masters.items():
        result = grade(master, pile.notebooks[student], pile.notes[student], seconds)
        reports.append_row(table, reports.marks_row(master, student, result))
        page = reports.feedback(master, student, result)
        if seed:  # in case the student's code has come upon the file, and printed it
            page = page.replace(seed, "…")
        path = folder / "feedback" / f"{assignment}-{student.label}.html"
        path.write_text(page, "utf-8", errors="replace")
        _tell(f"{student.id}: {_summary(result)}")
    table.rename(folder / "marks.csv")
    if pile.unmatched:
        advice = "To have one of these marked, put it in a folder that is named by the right ID."
        lines = ["These files were not marked:", *pile.unmatched, advice]
        (folder / "unmatched.txt").write_text("\n".join(lines) + "\n", "utf-8")
        for line in lines:
            _tell(line)
    print(f"The marks and the feedback are in {folder}")
    return folder


def _summary(result: Result) -> str:
    total = "not marked." if result.scores is None else f"total {sum(result.scores)}."
    return " ".join([total, *result.notes])


def _tell(line: str) -> None:
    """Print a line that holds the names of students' files, which must not steer the terminal."""
    print("".join(c if c.isprintable() else "?" for c in line), flush=True)


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("is missing; see book/homework/index.md")
    return Path(text).expanduser()


def _seconds(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError("must be a whole number of seconds, at least 1")
    return int(text)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.homework", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    making = commands.add_parser("make", help="write each student's notebooks")
    making.add_argument("roster", metavar="ROSTER", type=_path, help="CSV, xlsx, xls or ods")
    grading = commands.add_parser("grade", help="mark one assignment; this runs students' code")
    grading.add_argument("assignment", metavar="ASSIGNMENT", help="its number or its name")
    grading.add_argument("submissions", metavar="SUBMISSIONS", type=_path, help="a folder or zip")
    grading.add_argument("--seconds", type=_seconds, default=60, help="the limit for each cell")
    for command in (making, grading):
        command.add_argument("--course", type=_path, default="course", help="the course's folder")
    given = parser.parse_args(arguments)
    try:
        if given.command == "make":
            make(Course(given.course), given.roster)
        else:
            grade_all(Course(given.course), given.assignment, given.submissions, given.seconds)
    except (HomeworkError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="replace")  # a terminal may lack the letters of a name
    main()
