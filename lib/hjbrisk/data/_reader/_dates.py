"""Dates as people write them. One order of day, month and year must explain the whole column."""

import datetime
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

Dates = NDArray[np.datetime64]

ORDERS = ("dmy", "mdy", "ymd")
_YEARS = range(1600, 2200)
_USUAL_PIVOT = 69  # the first two-digit year that belongs to the 1900s
_DAY_ZERO = {False: datetime.date(1899, 12, 30), True: datetime.date(1904, 1, 1)}

# English, then the German, Danish, Dutch, French and Spanish names where they differ.
_MONTH_NAMES = (
    "january januar jänner januari janvier enero",
    "february februar februari février febrero",
    "march märz mrz marts maart mrt mars marzo",
    "april avril abril",
    "may mai maj mei mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august augustus août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:t|[\s,:]+)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[a-z]{1,2}[sde]t)?\s*(?:[-+]\d\d(?::?\d\d)?)?(?=\s|$)"
)
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|at)\b|[年月日]"
    r"|^(?:[acfpu]y|uwy|yoa)(?![a-z])"  # as in FY2020, and AY2020 for an accident year
)
_MONTHS_IN = {"m": 1, "q": 3, "qtr": 3, "quarter": 3, "h": 6}
_KIND = f"(?P<kind>{'|'.join(_MONTHS_IN)})"
_PART_OF_YEAR = [
    re.compile(pattern.format(y=r"(?P<year>\d\d|\d{4})", k=_KIND, n=r"(?P<n>\d\d?)"))
    for pattern in (r"{y}\W*{k} ?{n}", r"{k} ?{n}\W+{y}", r"{n} *{k}\W*{y}")
]
_UNITS = {1: "months", 3: "quarters", 6: "half-years"}


def parse_dates(
    cells: Sequence[Any], rows: Sequence[int], order: str | None, from_1904: bool
) -> tuple[Dates, int, str]:
    """The dates (NaT where there is none), how many units each stands for, and how they were read.

    The unit is days, unless the whole column gives only months or years. A quarter is its first
    month, and stands for three.
    """
    spellings: dict[str, int] = {}
    texts = (_TIME.sub("", text.lower()) if ":" in text else text for text in map(str, cells))
    which = np.fromiter((spellings.setdefault(text, len(spellings)) for text in texts), int)
    distinct = _spell_out_quarters(list(spellings))
    parts, steps = zip(*(_parts(text, _DAY_ZERO[from_1904]) for text in distinct), strict=True)
    if max(map(len, parts)) < 3:
        dates, step, words = _periods(parts, steps)
        return dates[which], step, words

    def days(order: str, pivot: int = _USUAL_PIVOT) -> Dates:
        return _known([_day(part, order, pivot) for part in parts], "D")[which]

    readings = {name: days(name) for name in ([order] if order else ORDERS)}
    if order is None:
        order = _settle(readings, cells, rows, dotted=not any(map(_is_undotted, spellings)))
    dates = _in_the_past(readings[order or "dmy"], partial(days, order or "dmy"))
    return dates, 1, f"days, in the order {order}" if order else "days"


def _spell_out_quarters(texts: list[str]) -> list[str]:
    """20191 is a quarter, and not a count of days, if every number in the column can be one."""
    quarter = re.compile(r"\s*((?:19|20)\d\d)([1-4])(?:\.0)?\s*")
    numbers = [text for text in texts if re.search(r"\d", text)]
    if len(numbers) > 1 and all(map(quarter.fullmatch, numbers)):
        return [quarter.sub(r"\1q\2", text) for text in texts]
    return texts


def _parts(text: str, day_zero: datetime.date) -> tuple[list[str], int]:
    """The numbers and month names in a date, and the months in a period such as 2019Q1."""
    text = text.lower().strip().removeprefix("=").strip("'\"")
    if number := re.fullmatch(r"(\d+)(?:[.,]0+)?|(\d{5})[.,]\d+", text):
        text = number[1] or number[2]  # pandas writes 2018.0 once a column has a gap
    if re.fullmatch(r"\d{5}", text):  # a spreadsheet's count of days
        text = str(day_zero + datetime.timedelta(int(text)))
    elif re.fullmatch(r"(?:19|20)\d\d[01]\d(?:[0-3]\d(?:t?\d{6}z?)?)?", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:8]}"
    text = _FILLER.sub(" ", text).strip()
    parts = re.findall(r"\d+|[^\W\d]+", text)
    if not all(part in _MONTHS or (part.isdecimal() and len(part) <= 4) for part in parts):
        for found in filter(None, (pattern.fullmatch(text) for pattern in _PART_OF_YEAR)):
            step = _MONTHS_IN[found["kind"]]
            return [found["year"], str((int(found["n"]) - 1) * step + 1)], step
        return [], 0
    if re.fullmatch(r"[^\W\d]+\.?(?:[-/]| ?')?\d\d", text):  # Jan-19, whereas Jan 19 is a day
        return parts[::-1], 1
    return parts if len(parts) <= 3 else [], 0


def _periods(parts: Sequence[list[str]], steps: Sequence[int]) -> tuple[Dates, int, str]:
    """A column of years, of financial years, or of months or quarters."""
    pairs = [(part, step) for part, step in zip(parts, steps, strict=True) if len(part) == 2]
    financial = bool(pairs) and all(not step and _is_financial(*part) for part, step in pairs)
    step, unit, words = 1, "Y", "financial years" if financial else "years"
    if financial and len({part[0] for part, _ in pairs}) == 1 and _month(pairs[0][0], 0, 0):
        financial = False  # 2011/12 alone is as likely a month
        words = "months; if this is one financial year, give years=1"
    if pairs and not financial:
        step, unit = min(step or 1 for _, step in pairs), "M"
        words = _UNITS[step] if words == "years" else words
    years = [part[0] if len(part) == 1 + financial else "" for part in parts]
    if not any(len(year) == 4 for year in years) and unit == "Y":
        words = f"{words} of two digits"
        if any(year.isdecimal() and int(year) > 31 for year in years):  # so not days or months
            years = [year and year.zfill(2) for year in years]
    else:
        years = [year if len(year) == 4 else "" for year in years]

    def read(pivot: int) -> Dates:
        if unit == "Y":
            return _known([_date(year, "1", "1", pivot) for year in years], unit)
        return _known([_month(*each, pivot) for each in zip(parts, steps, strict=True)], unit)

    return _in_the_past(read(_USUAL_PIVOT), read), step, words


def _is_financial(first: str, second: str) -> bool:
    """Whether these are two years running, as in 2008/09 or 2008-2009."""
    digits = (first + second).isdecimal() and 2 <= len(second) <= len(first)
    return digits and (int(first) + 1) % 10 ** len(second) == int(second)


def _known(found: Sequence[datetime.date | None], unit: str) -> Dates:
    """The dates, without those that databases write for "unknown"."""
    dates = np.array(found, "datetime64[D]")
    early, later = dates < np.datetime64("1901"), dates[dates >= np.datetime64("1901")]
    if len(later) and later.min() >= np.datetime64("1950"):  # the file does not reach back so far
        dates[early] = "NaT"
    elif unit == "D":
        dates[(dates >= np.datetime64("1899-12-30")) & (dates <= np.datetime64("1900"))] = "NaT"
    return dates.astype(f"datetime64[{unit}]")


def _in_the_past(usual: Dates, read: Callable[[int], Dates]) -> Dates:
    """Two-digit years in the future go back a century, unless that lengthens the period."""
    today = datetime.date.today()
    if not (usual >= np.datetime64(str(today.year + 1))).any():
        return usual
    past = read(today.year % 100 + 1)
    spans = [np.ptp(dates[~np.isnat(dates)]) for dates in (past, usual)]
    return past if spans[0] <= spans[1] else usual


def _is_undotted(text: str) -> bool:
    return re.match(r"\W*\d\d?[^.\d]\d", text) is not None


def _day(parts: list[str], order: str, pivot: int) -> datetime.date | None:
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0] in _MONTHS:
        order = "mdy"
    elif parts[1] in _MONTHS and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(field)] for field in "ymd")
    return _date(year, month, day, pivot)


def _month(parts: list[str], step: int, pivot: int) -> datetime.date | None:
    if len(parts) != 2:
        return None
    year, month = parts if step else sorted(parts, key=lambda p: not re.fullmatch(r"\d{4}", p))
    return _date(year, month, "1", pivot) if step or len(year) == 4 else None


def _date(year: str, month: str, day: str, pivot: int) -> datetime.date | None:
    try:
        full_year = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= pivot else 2000)
        date = datetime.date(full_year, _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return date if full_year in _YEARS else None


def _settle(
    readings: dict[str, Dates], cells: Sequence[Any], rows: Sequence[int], dotted: bool
) -> str:
    """The one order that reads the most dates, or "" if the order makes no difference."""

    def example(where: Any) -> str:
        i = int(np.argmax(where))
        return f"row {rows[i]} has {str(cells[i])[:40]!r}"

    read = {name: ~np.isnat(dates) for name, dates in readings.items()}
    only_dmy, only_mdy = read["dmy"] > read["mdy"], read["mdy"] > read["dmy"]
    if only_dmy.any() and only_mdy.any() and (read["ymd"] < (only_dmy | only_mdy)).any():
        raise ValueError(
            f"the dates mix orders: {example(only_dmy)} and {example(only_mdy)}; "
            "correct them, or give date_order='dmy' or date_order='mdy'"
        )
    most = max(found.sum() for found in read.values())
    best, *rivals = (name for name in ORDERS if read[name].sum() == most)
    if dotted and "mdy" in rivals:
        rivals.remove("mdy")  # 03.04.2020 is day-first wherever it is the custom
    for rival in rivals:
        differ = read[best] & (readings[best] != readings[rival])
        if not differ.any():
            continue
        # Days taken for two-digit years scatter the claims over decades.
        spans = [np.ptp(readings[name][read[name]]) for name in (best, rival)]
        if rival != "ymd" or spans[1] <= spans[0]:
            raise ValueError(
                f"{example(differ)}, which is ambiguous: it could be {readings[best][differ][0]} "
                f"or {readings[rival][differ][0]}, and no other date shows the order; "
                f"give date_order={best!r} or date_order={rival!r}"
            )
    same = np.array_equal(readings["dmy"], readings["ymd"], equal_nan=True)
    return "" if same and best == "dmy" else best
