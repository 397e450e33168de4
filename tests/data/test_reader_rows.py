"""Rows that are not one claim each: totals, statistics and payments."""

import pytest

from tests.data.test_reader import read


def lines(text):
    return text.replace(" / ", "\n")


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("2018,a,70 / 2018,Subtotal,70 / 2019,b,5", [3]),
        ("2018,a,70 / 2018,Total,70 / 2019,b,5 / 2019,c,8 / 2019,Total,13", [3, 6]),
        ("2018,Total,70 / 2018,a,70 / 2019,Total,13 / 2019,b,5 / 2019,c,8", [2, 4]),
        ("2018,a,70 / 2018,x total,70 / 2018,b,5 / 2018,y total,5 / 2018,Total,75", [3, 5, 6]),
        ("2018,,75 / 2018,a,70 / 2018,b,5 / 2019,,8 / 2019,c,8", [2, 5]),
        ("2018,a,70 / 2018,b,5 / 2018,Total,75 / 2018,Count,2 / 2019,c,9", [4, 5]),
        ("2018,Total,70 / 2018,Partial,70 / 2019,Total,9 / 2019,Partial,5", []),
        ("2018,a,70 / 2018,Total,70 / 2019,b,5 / 2019,Total,5 / 2019,c,8", []),
        ("2018,a,70 / 2018,b,5 / 2018,Max,70 / 2019,Total,9", []),
        ("2018,Ann,70 / 2018,Bo,5 / 2019,Max,70", []),
    ],
)
def test_dated_summaries(text, rows):
    assert list(read(lines(f"date,id,amount / {text}"), skip_bad_rows=True).skipped) == rows


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("a,10 / b,20 / c,60 / Count:,3 / Largest claim,60 / Min,10", [5, 6, 7]),
        ("a,10 / b,20 / c,60 / count,3 / mean,30 / std,26.458 / 25%,15", [5, 6, 7, 8]),
        ("a,10 / Fire Count,1 / b,20 / c,60 / Hail Count,2 / Grand Count,3", [3, 6, 7]),
        ("a,10 / b,20 / c,60 / d,7 / Count,4 / Max,60", [6, 7]),
        ("a,10 / b,25 / All,35", [4]),
        ("Fire,30 / a,10 / b,20 / Hail,7 / c,7 / Grand Total,37", [2, 5, 7]),
        (
            "N,37 / Fire,30 / a,10 / b,20 / Hail,7 / c,7 / S,4 / Fire,4 / d,4 / Total,41",
            [2, 3, 6, 8, 9, 11],
        ),
        ("a,100 / b,150 / c,50 / Average,100", [5]),
        ("Ann,70 / Max,70 / Bo,5", []),
        ("Ann,70 / Bo,5 / Max Weber,70", []),
        ("Ann,70 / Bo,5 / Max,12 / Total,87", [5]),
        ("a,10 / b,20 / c,2", []),
        ("Y,10 / Y,20 / N,2", []),
        ("a,30 / b,10 / c,20 / d,7 / e,7", []),
    ],
)
def test_undated_summaries(text, rows):
    claims = read(lines(f"id,amount / {text}"), date=None, skip_bad_rows=True)
    assert list(claims.skipped) == rows


PAYMENTS = lines(
    "id,date,amount / b,2021-02-03,900 / a,2020-05-06,0.1 / b,2019-07-08,40 / b,2021-02-04,-900"
    " / a,2020-05-07,0.2 / a,2020-05-08,-0.3 / c,2020-09-10,7"
)


def test_payments_net_into_claims_dated_by_the_earliest():
    claims = read(PAYMENTS + "\nTotal,,47", claim="ID", skip_bad_rows=True)
    assert claims.amounts.tolist() == [40, 7]
    assert claims.dates.astype(str).tolist() == ["2019-07-08", "2020-09-10"]
    assert claims.notes["claims that net to zero"] == "1, left out; one is in row 3"
    assert claims.notes["payments"].endswith("the most is 3, for the claim in row 4")


@pytest.mark.parametrize(
    ("row", "rows", "cause"),
    [
        ("c,2020-10-11,-9", [8, 9], "nets to less than zero"),
        ("c,2020-10-11,open", [8, 9], "has a bad row"),
        (",2020-10-11,3", [9], "not named"),
        ("#N/A,2020-10-11,3", [9], "not named"),
        ("1.23457E+15,2020-10-11,3", [9], "rounded number"),
    ],
)
def test_a_claim_is_never_kept_in_part(row, rows, cause):
    with pytest.raises(ValueError, match=cause):
        read(f"{PAYMENTS}\n{row}", claim="id")
    claims = read(f"{PAYMENTS}\n{row}", claim="id", years=2, skip_bad_rows=True)
    assert list(claims.skipped) == rows


def test_a_reversal_calls_for_netting_and_not_for_skipping():
    with pytest.raises(ValueError, match="give claim=") as error:
        read(PAYMENTS)
    assert "skip_bad_rows" not in str(error.value)
    assert "give claim=" in repr(read(PAYMENTS, skip_bad_rows=True))


def test_skipping_claims_is_not_advised_and_its_cost_is_told():
    text = lines("date,amount / 2020-01-02,10 / 2021-03-04,20 / ,90 / Total,120 / Source: us,")
    with pytest.raises(ValueError, match=r"would bias .* 1 of 3 rows, with 75% of the money"):
        read(text)
    assert "75%" in read(text, skip_bad_rows=True).notes["money left out"]
    with pytest.raises(ValueError, match="or give skip_bad_rows"):
        read(text.replace("\n,90", "\n2021-05-06,90"))


@pytest.mark.parametrize(
    ("row", "advised"), [("date,amount", True), ("Notes,", True), (",2 MIO", False)]
)
def test_skipping_is_advised_only_for_a_row_that_holds_no_claim(row, advised):
    with pytest.raises(ValueError, match="or give skip" if advised else "would bias"):
        read(lines(f"date,amount / 2020-01-02,10 / {row} / 2021-03-04,20"))


def test_an_amount_that_cannot_be_read_is_not_called_a_share_of_nothing():
    claims = read(lines("id,amount / a,10 / b,open"), date=None, skip_bad_rows=True)
    assert claims.notes["money left out"] == "1 of 2 rows, with an unknown amount in 1"


@pytest.mark.parametrize(("other", "noted"), [("JPY", True), ("usd", False), ("", False)])
def test_a_column_that_names_two_currencies_is_noted(other, noted):
    claims = read(lines(f"Currency code,amount / USD,5 / {other},700"), date=None)
    assert ("check the currencies" in claims.notes) == noted


def test_a_total_among_the_amount_columns_is_noted():
    text = lines("a,b,c,whole / 5,1,0,6 / 2,9,1,12")
    assert (
        "'whole' is the sum"
        in read(text, ["a", "b", "c", "whole"], None).notes["check the columns"]
    )
    assert "check the columns" not in read(text, ["a", "b", "c"], None).notes


def test_a_short_row_is_noted():
    claims = read(lines("id,amount,reserve, / a,5,0 / 80,3"), date=None)
    assert claims.notes["check the short rows"].startswith("1 with fewer cells")
    assert "row 3" in claims.notes["check the short rows"]
