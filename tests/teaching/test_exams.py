"""The papers' numbers are right, their marks add up, and a candidate's copy holds no solution."""

import functools
import re

import pytest

from tests.teaching import general_paper, insurance_paper
from tests.teaching.formulas import faults
from tools import exams

TRUTHS = {"insurance": insurance_paper, "general": general_paper}
SOURCES = {name: (exams.EXAMS / f"{name}.md").read_text("utf-8") for name in TRUTHS}
QUESTIONS = {
    (name, number): question
    for name, source in SOURCES.items()
    for number, question in enumerate(exams.sections(source)[1:], 1)
}
every_question = pytest.mark.parametrize(("name", "number"), QUESTIONS)
SMALL = "# T\n\n## Question 1\n\n**(a)** $a<b$ & <b>? **[3]**\n\n> Secret **[1]**\nlazy **[2]**\n"


@functools.cache
def truths(name, number):
    return getattr(TRUTHS[name], f"question_{number}")()


def prose(name, number):
    return re.sub(r"^>", "", exams.MARKS.sub("", QUESTIONS[name, number]), flags=re.M)


def body(page):
    return page.partition("<body")[2].partition("<script>")[0]


@every_question
def test_every_number_and_equation(name, number):
    assert not faults(prose(name, number), truths(name, number))


@every_question
def test_a_spoilt_last_digit_is_found(name, number):
    for formula in re.findall(r"\$[^$]*\\approx-?[\d.]+\$", prose(name, number)):
        spoilt = f"{formula[:-2]}{(int(formula[-2]) + 1) % 10}$"
        assert faults(spoilt, truths(name, number)), spoilt


@pytest.mark.parametrize("text", ["$a=3$", "$a=b$", "$2$", "2 years", "$a/4$", r"$a\approx2.1$"])
def test_what_is_false_or_unchecked_is_a_fault(text):
    assert faults(text, {"a": 2}) and not faults(r"$a^2=\frac82\approx4.0$", {"a": 2})


@every_question
def test_four_questions_make_a_hundred_marks(name, number):
    assert exams.total(QUESTIONS[name, number]) == 25


def test_the_candidates_copies_hold_no_line_of_a_solution(tmp_path):
    exams.main(tmp_path)
    for name, (file, count) in exams.PAPERS.items():
        paper, solutions = (
            body((tmp_path / f"{name}{ending}.html").read_text("utf-8"))
            for ending in ("", "-solutions")
        )
        assert paper.count("<h2>") == solutions.count("<h2>") == count
        marks = [sum(map(int, re.findall(r'"marks">\[(\d+)', p))) for p in (paper, solutions)]
        assert marks == [25 * count, 50 * count]
        source = "".join(exams.sections((exams.EXAMS / file).read_text("utf-8"))[: count + 1])
        phrases = re.findall(r"^> - ([A-Za-z ,]{25,})", source, re.M)
        assert phrases and all(p in solutions and p not in paper for p in phrases)
        assert "$" not in solutions and "**" not in solutions


def test_text_stays_text_and_a_solution_without_its_quote_sign_stays_hidden():
    paper = body(exams.page(SMALL, 1, with_solutions=False))
    assert r"\(a&lt;b\)" in paper and "&amp; &lt;b&gt;?" in paper
    assert "Secret" not in paper and "lazy" not in paper


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (SMALL.replace("[2]", "[4]"), r"Question 1, part \(a\) offers 3 marks, but .* gives 5"),
        (SMALL.replace("**[3]**", "[3]"), r"part \(a\) has no marks"),
        (SMALL + "\n## Question 2\n\n**(a)** **[1]**\n\n> **[1]**", r"carry \[3, 1\]"),
    ],
)
def test_marks_that_do_not_add_up_are_named(source, message):
    with pytest.raises(ValueError, match=message):
        exams.page(source, 2, with_solutions=False)
