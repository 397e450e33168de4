import pytest

from tools.unused_styles import without_unused


@pytest.mark.parametrize(
    ("sheet", "left"),
    [
        (".used{a:1}.other{a:2}p{a:.5em}", ".used{a:1}p{a:.5em}"),
        (".other p,.used p,.used.other{a:1}", ".used p{a:1}"),
        ("@media (min-width:1.5em){.other{a:1}.used{a:2}}", "@media (min-width:1.5em){.used{a:2}}"),
        ("p:not(.other,.more){a:1}", "p:not(.other,.more){a:1}"),
        ('a[href$=".pdf"]{a:1}', 'a[href$=".pdf"]{a:1}'),
        ("@keyframes k{0%,12.5%{a:1}}", "@keyframes k{0%,12.5%{a:1}}"),
        ("/*! a.b */.used{a:1}/* {.used} */.other{a:1}", "/*! a.b */.used{a:1}"),
    ],
)
def test_only_what_cannot_match_is_removed(sheet, left):
    assert without_unused(sheet, {"used"}) == left
