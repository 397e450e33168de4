import pytest

CHECK = """
from hjbrisk.display import self_check

@self_check
def _(root, square):
    assert abs(square(root) - 2) < 1e-9, "Square it."
"""
RIGHT = "root = 2**0.5\ndef square(x): return x * x\n"


def test_a_right_answer_passes_although_a_built_in_is_rebound(capsys):
    exec(RIGHT + "abs = 3" + CHECK, {})
    assert capsys.readouterr().out == "✓ Correct: root, square.\n"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("del root", "Not defined yet: root."),
        ("root = ...", "Not answered yet: root."),
        ("def square(x): ...", "Not answered yet: square."),
        ("def square(x): pass", "Not answered yet: square."),
        ("class square: ...", "Not answered yet: square."),
        ("root = (1, ...)", "Not answered yet: root."),
        ("def square(x): x * x", "Not answered yet: part of the answer is None"),
        ("def square(x): return ...", "Not answered yet: part of the answer is None"),
        ("square = 2", "The answer could not be checked (TypeError: 'int' object is not"),
        ("root = 1.414", "Not right yet. Square it. If you rounded root, keep more digits."),
        ("def square(x): return 0", "Not right yet. Square it."),
        ("root = float('nan')", "Not right yet. Square it."),
    ],
)
def test_a_failure_is_one_line_in_a_notebook(change, message, capsys):
    with pytest.raises(AssertionError) as failure:
        exec(RIGHT + change + CHECK, {})
    (line,) = failure.value._render_traceback_()
    assert line.startswith(f"✗ {message}")
    assert not capsys.readouterr().out


@pytest.mark.parametrize("root", ["3**0.5", "3", "3.0"])
def test_rounding_is_not_blamed_for_an_exact_wrong_answer(root):
    with pytest.raises(AssertionError, match=r"Square it\.$"):
        exec(f"{RIGHT}root = {root}{CHECK}", {})


@pytest.mark.parametrize(
    ("body", "kind"),
    [("return x / 0", ZeroDivisionError), ("assert x < 0", AssertionError), ("-None", TypeError)],
)
def test_an_error_in_the_answer_keeps_its_traceback(body, kind):
    with pytest.raises(AssertionError, match="your own code raised") as failure:
        exec(f"{RIGHT}def square(x): {body}{CHECK}", {})
    assert isinstance(failure.value.__cause__, kind)


def test_a_check_cannot_read_the_notebook():
    with pytest.raises(AssertionError, match="'target' is not defined"):
        exec(RIGHT + "target = 2" + CHECK.replace("- 2", "- target"), {})
