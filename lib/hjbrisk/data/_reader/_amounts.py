"""Amounts as people write them. One decimal mark must explain the whole file."""

import re
import reprlib
from array import array
from collections.abc import Sequence
from math import isfinite, nan
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

# A list, and not any three capitals, so that "2 MIO" is never read as 2.
_CURRENCY = re.compile(
    r"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[£¤¥₠-₿￥円元]|(?<![a-z])(?:AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNY"
    r"|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KES|KRW|MXN|MYR|NGN|NOK|NZD|PHP|PLN"
    r"|RMB|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR|[dns]?kr|s?fr|ft|kč|lei|rs|zł|руб)"
    r"(?![a-z])\.?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"\d{1,20}(?:[.,](?:\d\d?|\d{4,}))?")
_NEGATIVE = re.compile(r"[-−–]\s*(.+)|\((.+)\)|(.*\d)\s*[-−–]")
# Accounting formats show zero as a dash; the rest are how R, pandas and databases write nothing.
BLANKS = {"", "-", "–", "—", "NA", "<NA>", "NULL"}
_POWERS = {"k": 3, "m": 6, "mm": 6, "mn": 6, "b": 9, "bn": 9}
_SCALED = re.compile(r"([^e]*\d)\s?(k|m[mn]?|bn?)", re.IGNORECASE)
_SIGNS = {"EUR": "€", "GBP": "£", "USD": "$", "US$": "$", "JPY": "¥", "INR": "₹", "DKK": "KR"}
_FULL_WIDTH_MARKS = str.maketrans("．，－", ".,-")
_GROUP_MARKS = re.compile(r"[\s'’]")


class _Uncalculated(str):
    """A formula with no stored result. It looks empty, but is never taken for zero."""


UNCALCULATED = _Uncalculated()


class Money(float):
    """A workbook's number whose format shows a currency."""

    currency: str

    def __new__(cls, value: float, currency: str) -> "Money":
        money = super().__new__(cls, value)
        money.currency = currency
        return money


def currency_shown(number_format: str) -> str:
    """The currency in a spreadsheet's format, such as [$€-407] or "£"#,##0, or ""."""
    # Brackets otherwise hold a colour or a language, and _ or * takes the next sign as padding.
    shown = re.sub(r'\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|[_*].|["\\]', r"\1", number_format)
    found = _CURRENCY.search(shown)
    return found[0].rstrip(".").upper() if found else ""


def is_blank(cell: Any) -> bool:
    return cell is not UNCALCULATED and _undress(str(cell))[0] in BLANKS


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<mark>[{group}\s'’])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    fraction = rf"[{decimal}]\d*"
    return re.compile(
        rf"\+?(?:(?:\d+(?:{fraction})?|{fraction}\d)(?:[eE][-+]?\d+)?"
        rf"|(?:{thousands}|{lakhs})(?:{fraction})?)"
    )


_OTHER = {".": ",", ",": "."}
_NUMBER = {mark: _number_pattern(mark, other) for mark, other in _OTHER.items()}


def parse_amounts(
    columns: Sequence[Sequence[Any]], rows: Sequence[int], decimal: str | None, commas: bool
) -> tuple[Floats, Any, str]:
    """The numbers (NaN where there is none), which cells are blank, and how they were read.

    `commas` says that commas separate the cells, which makes a bare 1.234 a decimal.
    """
    with_point, with_comma = array("d"), array("d")
    blank = np.zeros((len(columns), len(rows)), dtype=bool)
    currencies: dict[str, int] = {}
    for line, cells in enumerate(columns):
        for i, cell in enumerate(cells):
            if type(cell) in (int, float):
                point = comma = cell
            elif type(cell) is Money:
                point = comma = cell
                currencies.setdefault(cell.currency, rows[i])
            elif _PLAIN.fullmatch(text := str(cell)):  # most cells, so worth a short cut
                value = float(text.replace(",", "."))
                point, comma = nan if "," in text else value, nan if "." in text else value
            else:
                text, sign, currency = _undress(text)
                point, comma = sign * parse_number(text, "."), sign * parse_number(text, ",")
                blank[line, i] = text in BLANKS and cell is not UNCALCULATED
                if currency:
                    currencies.setdefault(currency, rows[i])
            with_point.append(point)
            with_comma.append(comma)
    values = {".": np.reshape(with_point, blank.shape), ",": np.reshape(with_comma, blank.shape)}
    _require_one_currency(currencies)
    if decimal is None:
        decimal = _decimal_mark(values["."], values[","], columns, rows, commas and not currencies)
    words = ["decimal point" if decimal == "." else "decimal comma", *currencies]
    return values[decimal], blank, ", ".join(words)


def _require_one_currency(first_rows: dict[str, int]) -> None:
    distinct = {_SIGNS.get(name, name): (name, row) for name, row in first_rows.items()}
    if len(distinct) > 1:
        (one, row), (other, other_row), *_ = distinct.values()
        raise ValueError(
            f"the amounts mix currencies: row {row} is in {one} and row {other_row} in {other}; "
            "convert to one currency"
        )


def _undress(text: str) -> tuple[str, int, str]:
    """The bare number, its sign and its currency."""
    text = text.translate(_FULL_WIDTH_MARKS)
    # ="12" and '12 are how spreadsheets are told to keep a number as text.
    text, currency = text.strip().removeprefix("=").lstrip("'").strip('"\u200e\u200f'), ""
    found = _CURRENCY.search(text)
    if found:
        before, after = text[: found.start()], text[found.end() :]
        if not (re.search(r"\d", before) and re.search(r"\d", after)):
            text, currency = before.strip() + after.strip(), found[0].rstrip(".").upper()
    text = re.sub(r"(?<=\d)[.,][-–]+$", "", text.strip())  # 1.200,- is a whole amount
    negative = _NEGATIVE.fullmatch(text)
    if negative:
        return negative[negative.lastindex or 0].strip(), -1, currency
    return text, 1, currency


def parse_number(text: str, decimal: str) -> float:
    """An unsigned number such as 1,200.5 or 1.2M, or NaN."""
    power = ""
    if text[-1:].isalpha() and (scaled := _SCALED.fullmatch(text)):
        text, power = scaled[1], f"e{_POWERS[scaled[2].lower()]}"
    if not _NUMBER[decimal].fullmatch(text):
        return nan
    value = float(_GROUP_MARKS.sub("", text).replace(_OTHER[decimal], "").replace(",", ".") + power)
    return value if isfinite(value) else nan


def _decimal_mark(
    point: Floats,
    comma: Floats,
    columns: Sequence[Sequence[Any]],
    rows: Sequence[int],
    point_is_usual: bool,
) -> str:
    def example(where: Any) -> str:
        line, i = np.argwhere(where)[0]
        return f"row {rows[i]} has {reprlib.repr(columns[line][i])}"

    settle = "give decimal='.' or decimal=','"
    only_point, only_comma = np.isnan(comma) > np.isnan(point), np.isnan(point) > np.isnan(comma)
    if only_point.any() and only_comma.any():
        raise ValueError(
            f"the amounts mix decimal marks: {example(only_point)} and {example(only_comma)}; "
            f"correct them, or {settle}"
        )
    if only_point.any() or only_comma.any():
        return "." if only_point.any() else ","
    doubtful = abs(point) > abs(comma)  # 1,234
    if not point_is_usual:
        doubtful |= abs(point) < abs(comma)  # 1.234
    if doubtful.any():
        raise ValueError(
            f"{example(doubtful)}, which is ambiguous: it could be {point[doubtful][0]:g} or "
            f"{comma[doubtful][0]:g}, and no other amount shows the decimal mark; {settle}"
        )
    return "."
