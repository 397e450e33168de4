import datetime

import numpy as np
import pytest

import hjbrisk as hr


@pytest.mark.parametrize(
    "dates",
    [
        [2020, 2022],
        ["2020", "2022"],
        np.array(["2020-12-31", "2022-01-01"], dtype="datetime64[D]"),
        [datetime.date(2020, 1, 1), datetime.date(2022, 12, 31)],
    ],
)
@pytest.mark.parametrize("index", [0.1, {2020: 100, 2021: 110, 2022: 121}])
def test_each_line_is_restated_by_its_year(dates, index):
    restated = hr.inflate([[10, 11], [20, 22]], dates, index, to=2021)
    assert restated == pytest.approx(np.array([[11, 10], [22, 20]]))


@pytest.mark.parametrize(
    ("dates", "index", "message"),
    [
        ([2019, 2020], {2020: 100, 2021: 110}, "a level for 2019"),
        ([2020, 2021], {2020: 0, 2021: 110}, r"index\[2020\] = 0"),
        ([2020, 2021], 3, "index = 3"),
        ([2020], 0.03, "shape of dates"),
        (None, 0.03, "dates = None"),
        (["2020-01-01", "NaT"], 0.03, "none missing"),
    ],
)
def test_bad_input_is_named(dates, index, message):
    with pytest.raises(ValueError, match=message):
        hr.inflate([1, 2], dates, index, to=2021)


def test_a_masked_claim_does_not_come_back():
    with pytest.raises(ValueError, match="masked"):
        hr.inflate(np.ma.masked_greater([1, 999], 5), [2020, 2020], 0.1, to=2021)
