"""The period that the dates cover. It sets the claim rate, so a doubtful one gets a note."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import bdtr, bdtrc

from hjbrisk.data._reader._dates import Dates

__all__: list[str] = []

_UNITS_IN_A_YEAR = {"D": 365.25, "M": 12, "Y": 1}
_STEPS = {12: "years", 6: "half-years", 3: "quarters", 1: "months"}


def period(dates: Dates, step: int) -> tuple[float, dict[str, str]]:
    """The years from the first date to the last, each of which stands for `step` of its units."""
    distinct = np.unique(dates)
    if _unit(dates) == "D" and len(distinct) == step == 1:
        raise ValueError(f"every claim is dated {dates[0]}, which shows no period; give years=")
    meant, length = _as_meant(distinct, step)
    if meant is distinct:
        return _years(distinct, step), {}
    note = f"the dates stand for whole {_STEPS[length]}, so the first and last count in full"
    return _years(meant, length), {"period counted": note}


def _as_meant(dates: Dates, step: int) -> tuple[Dates, int]:
    """The dates and their step, in months if they stand for more than they say."""
    months = step == 1 and _months_meant(np.unique(dates))
    return (dates.astype("datetime64[M]"), months) if months else (dates, step)


def _unit(dates: Dates) -> str:
    return np.datetime_data(dates.dtype)[0]


def _years(dates: Dates, step: int) -> float:
    return (int(np.ptp(dates.astype(np.int64))) + step) / _UNITS_IN_A_YEAR[_unit(dates)]


def _months_meant(distinct: Dates) -> int | None:
    """How many months each date stands for, if the dates are too regular to be chance."""
    months = distinct.astype("datetime64[M]").astype(np.int64)
    by_day = _unit(distinct) == "D"
    if _unit(distinct) == "Y":
        return None
    day_of_month = distinct - distinct.astype("datetime64[M]")
    firsts = by_day and not day_of_month.any()
    morrow = distinct + np.timedelta64(1, "D")
    lasts = by_day and (morrow.astype("datetime64[M]") == morrow).all()
    for step in (12, 6, 3) if firsts or lasts or not by_day else (12,):
        on_calendar = (firsts or lasts) and (months[0] + lasts) % step == 0
        chance = float(step) ** (1 - len(months) - on_calendar)
        same_day = lasts or not np.ptp(day_of_month)
        if same_day and not (np.diff(months) % step).any() and chance < (0.02 if by_day else 0.002):
            return step
    return 1 if (firsts or lasts) and len(months) > 2 else None


def doubts(dates: Dates, step: int, rows: Any, sets_rate: bool) -> dict[str, str]:
    """A note on dates that are in the future, unevenly spread, or perhaps not months."""
    uneven = [*_wide_gap(dates)]
    if sets_rate:
        meant = _as_meant(dates, step)
        uneven += _stragglers(dates)
        uneven = uneven or [*_unlikely_gap(*meant)] or [*_thin_end(*meant)]
        uneven += _quarters_as_months(dates)
    found = [*_future(dates, rows), *uneven]
    return {"check the dates": "; ".join(found)} if found else {}


def _future(dates: Dates, rows: Any) -> Iterator[str]:
    tomorrow = np.datetime64("today") + np.timedelta64(1, "D")  # today, in some time zone
    if len(late := np.flatnonzero(dates > tomorrow)):
        yield f"{len(late):,} in the future, such as {dates[late[0]]} in row {rows[late[0]]}"


def _wide_gap(dates: Dates) -> Iterator[str]:
    distinct = np.unique(dates)
    gaps = np.diff(distinct)
    if len(distinct) >= 10 and 2 * gaps.max() > gaps.sum():
        before, after = distinct[gaps.argmax() :][:2]
        yield f"no claims between {before} and {after}"


def _unlikely_gap(dates: Dates, step: int) -> Iterator[str]:
    """A season, a missing year or a stand-in date leaves a gap that a steady rate would not."""
    distinct = np.unique(dates)
    gaps = np.diff(distinct).astype(np.int64)
    share = (gaps.max(initial=step) - step) / (gaps.sum() + step)
    if share > 0.05 and len(dates) * (1 - share) ** (len(dates) - 2) < 0.002:
        before, after = distinct[gaps.argmax() :][:2]
        yield (
            f"no claims between {before} and {after}, {100 * share:.2g}% of the period; if the "
            "claims are seasonal, or the dates rough or incomplete, give years="
        )


def _thin_end(dates: Dates, step: int) -> Iterator[str]:
    """A first or last year counts in full, even if it was observed only in part."""
    starts, counts = np.unique(dates, return_counts=True)
    if step < _UNITS_IN_A_YEAR[_unit(dates)] or len(counts) < 2:
        return
    for end in (0, -1):
        few, many = counts[end], min(counts[1:-1], default=counts[-1 - end])
        if 2 * few < many and bdtr(few, few + many, 0.5) < 0.002:
            yield (
                f"{starts[end]} has {few:,} claims, and a full year at least {many:,}; "
                "if it is only part of a year, give years="
            )


def _stragglers(dates: Dates) -> Iterator[str]:
    times = dates.astype(np.int64)
    low, high = np.quantile(times, [0.25, 0.75])
    # At a steady rate the claims reach only half as far beyond their quartiles.
    bulk = dates[(times >= low - (high - low)) & (times <= high + (high - low))]
    whole, part = _years(dates, 1), _years(bulk, 1)
    if len(bulk) < 3 or part > 0.8 * whole:
        return
    chance = len(dates) * bdtrc(len(bulk) - 3, len(dates) - 2, part / whole)
    if chance < 0.01:
        yield (
            f"{len(bulk):,} of {len(dates):,} claims fall in {100 * part / whole:.2g}% of the "
            f"period, from {bulk.min()} to {bulk.max()}, at {len(bulk) / part:,.4g} a year against "
            f"{len(dates) / whole:,.4g} over all of it; if the others are strays, give years="
        )


def _quarters_as_months(dates: Dates) -> Iterator[str]:
    """2019.4 and 201904 are read as April, but may be the fourth quarter."""
    if _unit(dates) == "M":
        year, month = np.divmod(np.unique(dates).astype(np.int64), 12)
        if np.ptp(year) and month.max() < 4 and (month % 3).any():
            yield "only the months 1 to 4 occur; if they are quarters or half-years, give years="
