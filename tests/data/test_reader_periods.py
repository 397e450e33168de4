"""The period, which sets the claim rate."""

import datetime

import numpy as np
import pytest

from tests.data.test_reader import read, table


def dated(dates, **options):
    dates = dates.split("|") if isinstance(dates, str) else dates
    return read(table(dates, [11 + 7 * i for i in range(len(dates))]), **options)


@pytest.mark.parametrize(
    ("dates", "first", "years"),
    [
        ("74|74|88|93", "1974", 20),
        ("98|0|1", "1998", 4),
        ("55|61", "1955", 7),
        ("2016.0|2019.0", "2016", 4),
        ("1900|1906|1926", "1900", 27),
        ("FY2016|FY2018", "2016", 3),
        ("AY 16|AY 18", "2016", 3),
        ("2007/08|2008/09|2010/11", "2007", 4),
        ("1998-99|1999-00", "1998", 2),
        ("2015/2016", "2015", 1),
        ("08/09|09/10", "2008", 2),
        ("2008/09|2008/11", "2008-09", 0.25),
        ("201702|201807.0", "2017-02", 1.5),
        ("Feb-17|Jul-18", "2017-02", 1.5),
        ("2017M02|2018M07", "2017-02", 1.5),
        ("2017Q2|2017-Q4|Q1 2018|3Q18|Q3-18", "2017-04", 1.5),
        ("2nd Quarter 2017|Quarter 3 2018", "2017-04", 1.5),
        ("UWY 2016|UWY 2018", "2016", 3),
        ("20172|20174|20183", "2017-04", 1.5),
        ("20172|20175|20183", "1955-03-24", 12 / 365.25),
        ("2017H1|2018 H1", "2017-01", 1.5),
        ("2017-01-01|2019-01-01", "2017-01-01", 3),
        ("2017-12-31|2018-12-31|2020-12-31", "2017-12-31", 4),
        ("2017-07-01|2018-07-01|2019-07-01", "2017-07-01", 3),
        ("2017-03-31|2017-06-30|2017-09-30|2017-12-31", "2017-03-31", 1),
        ("2017-01-01|2017-02-01|2017-06-01", "2017-01-01", 0.5),
        ("2017-01-15|2017-02-15|2017-06-15", "2017-01-15", 152 / 365.25),
        ("28-APR-50 14:45:00|27-APR-54 09:00:00", "1950-04-28", 4),
        ("20-Mar-58|19-Mar-02", "1958-03-20", 44),
        ("1900-09-08|1904-09-07", "1900-09-08", 4),
    ],
)
def test_periods(dates, first, years):
    claims = dated(dates)
    assert (str(claims.dates[0]), claims.years) == (first, pytest.approx(years))
    assert "check the dates" not in claims.notes


@pytest.mark.parametrize(
    "dates",
    [
        "2018|2019|1900",
        "2018|2019|12",
        "2018Q1|2019Q1|2019Q5",
        "2018-03-04|2019-05-06|1900-01-01",
        "1912-03-04|1919-05-06|1899-12-30",
        "2018-03-04|2019-05-06|2019Q1",
        "Jan-18|Feb-18|Mar 18",
    ],
)
def test_a_stand_in_or_a_stray_is_no_date(dates):
    assert list(dated(dates, skip_bad_rows=True).skipped) == [4]


def test_a_date_in_the_future_is_named():
    note = dated("2020-03-04|2120-05-06|2021-07-08").notes["check the dates"]
    assert "future, such as 2120-05-06 in row 3" in note


@pytest.mark.parametrize("dates", ["2018.1|2018.3|2019.4", "201801|201802|201902"])
def test_months_that_may_be_quarters_are_noted(dates):
    assert "if they are quarters" in dated(dates).notes["check the dates"]


def test_a_plan_that_runs_into_the_future_keeps_its_century():
    year = datetime.date.today().year
    assert dated([f"{y % 100}" for y in (year - 1, year + 2)]).years == 4


def test_stragglers_are_noted_unless_the_period_is_given():
    dates = [
        "2015-02-03",
        "2018-04-05",
        "2020-06-07",
        *np.datetime64("2022") + np.arange(0, 365, 7, "m8[D]"),
    ]
    assert "53 of 56 claims fall in 13% of the period" in dated(dates).notes["check the dates"]
    assert "check the dates" not in dated(dates, years=1).notes


def days(start, count):
    return [*np.datetime64(start) + np.arange(0, count, 3)]


@pytest.mark.parametrize(
    ("dates", "doubt"),
    [
        ([d for y in (2019, 2020, 2021) for d in days(f"{y}-08-01", 80)], "between 2019-10-18 and"),
        (days("2015-01-02", 1095) + days("2019-01-02", 1095), "and 2019-01-02, 14% of the period"),
        (["2018-01-01", "2019-01-01", "2020-01-01"] * 30 + ["2019-05-06"], "dates rough"),
        (["2019-02-15", "2019-05-15", "2019-08-15", "2019-11-15"] * 9, "dates rough"),
        (["1970-01-01", "2019-01-15", "2019-05-06", "2020-03-04", "2020-08-09"], "1970-01-01"),
        ([2015, 2016, 2018, 2019] * 20, "between 2016 and 2018, 20% of the period"),
        ([2018, 2019] * 50 + [2020] * 8, "2020 has 8 claims, and a full year at least 50"),
        (["2018-12-31"] * 20 + ["2019-12-31", "2020-12-31"] * 60, "2018-12 has 20 claims"),
    ],
    ids=["season", "lost year", "1 January", "mid-quarter", "epoch", "by year", "last", "first"],
)
def test_dates_that_no_steady_rate_would_give_are_noted_unless_the_period_is_given(dates, doubt):
    assert doubt in dated(dates).notes["check the dates"]
    assert "check the dates" not in dated(dates, years=3).notes


@pytest.mark.parametrize("dates", ["2018|2019|2020", "2019Q3|2019Q4", "2018-01-01|2019-01-01"])
def test_the_step_between_whole_periods_is_no_gap(dates):
    assert "check the dates" not in dated(dates.split("|") * 40).notes


def test_steady_claims_seldom_get_a_note():
    rng = np.random.default_rng(4)
    files = [np.datetime64("2010-01-01") + rng.integers(0, 3000, n) for n in [5, 20, 60] * 60]
    assert sum("check the dates" in dated(dates).notes for dates in files) <= 2


def test_the_claims_by_year_include_years_with_none():
    claims = dated("2021-03-04|2019-12-31|2021-01-01")
    assert claims.year.tolist() == [2021, 2019, 2021]
    assert claims.by_year == {2019: (1, 18), 2020: (0, 0), 2021: (2, 36)}
    undated = read("amount\n5\n", date=None)
    assert (undated.year, undated.by_year) == (None, {})
