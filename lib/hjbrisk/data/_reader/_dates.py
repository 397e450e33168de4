"""Dates as people write them. One order of day, month and year must explain the whole column."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

Dates = NDArray[np.datetime64]

ORDERS = ("dmy", "mdy", "ymd")
# 1900 and 9999 are what databases write for "unknown".
_YEARS = range(1901, 2200)
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)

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
)


def parse_dates(cells: Sequence[Any], rows: Sequence[int], order: str | None) -> tuple[Dates, str]:
    """The dates (NaT where there is none) and how they were read.

    The unit is days, unless the whole column gives only months or only years.
    """
    spellings: dict[str, int] = {}
    texts = (_TIME.sub("", text.lower()) if ":" in text else text for text in map(str, cells))
    which = np.fromiter((spellings.setdefault(text, len(spellings)) for text in texts), int)
    parts = [_parts(text) for text in spellings]
    size = max(map(len, parts))
    if size < 3:
        coarse = [_month_or_year(part) if len(part) == size else None for part in parts]
        unit = "M" if size == 2 else "Y"
        dates = np.array(coarse, "datetime64[D]").astype(f"datetime64[{unit}]")
        return dates[which], "months" if size == 2 else "years"
    readings = {
        name: np.array([_day(part, name) for part in parts], "datetime64[D]")[which]
        for name in ([order] if order else ORDERS)
    }
    if order is None:
        order = _settle(readings, cells, rows, dotted=not any(map(_is_undotted, spellings)))
        if not order:
            return readings["dmy"], "days"
    return readings[order], f"days, in the order {order}"


def _parts(text: str) -> list[str]:
    text = text.lower().strip().removeprefix("=").strip("'\"")
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):  # a spreadsheet's count of days
        text = str(_SPREADSHEET_DAY_ZERO + datetime.timedelta(int(text[:5])))
    elif re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d(?:t?\d{6}z?)?", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:8]}"
    parts = re.findall(r"\d+|[^\W\d]+", _FILLER.sub(" ", text))
    known = all(part in _MONTHS or (part.isdecimal() and len(part) <= 4) for part in parts)
    return parts if known and len(parts) <= 3 else []


def _is_undotted(text: str) -> bool:
    return re.match(r"\W*\d\d?[^.\d]\d", text) is not None


def _day(parts: list[str], order: str) -> datetime.date | None:
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0] in _MONTHS:
        order = "mdy"
    elif parts[1] in _MONTHS and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    return _date(parts[order.index("y")], parts[order.index("m")], parts[order.index("d")])


def _month_or_year(parts: list[str]) -> datetime.date | None:
    year, month, *_ = [*sorted(parts, key=lambda p: not re.fullmatch(r"\d{4}", p)), "1", "1"]
    return _date(year, month, "1") if len(year) == 4 else None


def _date(year: str, month: str, day: str) -> datetime.date | None:
    try:
        full_year = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= 69 else 2000)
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
