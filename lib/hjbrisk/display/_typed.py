"""Amounts and quotes as they are typed into the form."""

import math
import re
import reprlib

from hjbrisk.claims._covers import Cover, Layer, QuotaShare
from hjbrisk.data._reader._amounts import parse_number

__all__: list[str] = []

QUOTE_EXAMPLES = "20M xs 10M: 4.5M\nunlimited xs 5M: 11.5M\n50% kept: 27M"
_LAYER = re.compile(r"(?P<limit>.*?)\s*xs\s*(?P<priority>.+)")
_SHARE = re.compile(r"(?:quota share,?\s*)?(?P<percent>[\d.]+)\s*%\s*(?P<side>kept|ceded)")


def amount(name: str, text: str) -> float:
    if math.isnan(value := parse_number(text.strip(), ".")):
        raise ValueError(
            f"Give the {name} as a number of at least 0, such as 1200.5, 1,200.5 or 1.2M"
            + (f", and not as {reprlib.repr(text.strip())}." if text.strip() else ".")
        )
    return value


def quotes(text: str) -> list[Cover]:
    """One cover for each line that is not empty."""
    covers = []
    for count, line in enumerate(text.lower().splitlines(), start=1):
        try:
            covers += [_quote(line.strip())] if line.strip() else []
        except ValueError as error:
            raise ValueError(f"Line {count} of the quotes: {error}") from None
    return covers


def _quote(line: str) -> Cover:
    terms, *prices = re.split(r"\s*[:\t]\s*", line)  # a spreadsheet pastes a tab
    layer, share = _LAYER.fullmatch(terms), _SHARE.fullmatch(terms)
    if len(prices) == 1 and layer:
        unlimited = layer["limit"] in ("", "unlimited")
        limit = math.inf if unlimited else amount("limit", layer["limit"])
        return Layer(amount("priority", layer["priority"]), limit, price=amount("price", prices[0]))
    if len(prices) == 1 and share:
        percent = amount("share", share["percent"])
        kept = percent if share["side"] == "kept" else 100 - percent
        return QuotaShare(kept / 100, price=amount("price", prices[0]))
    raise ValueError(f"write the cover, a colon and the price, as in\n{QUOTE_EXAMPLES}")
