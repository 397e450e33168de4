"""Old claims in the money of one year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats, integer, invalid, number, points

__all__ = ["inflate"]


def inflate(
    amounts: ArrayLike, dates: ArrayLike, index: float | Mapping[int, float], *, to: int
) -> Floats:
    """Restate claims in the money of the year ``to``, by the calendar year of each.

    ``dates`` holds a date or a year for each claim. ``index`` is a yearly rate of inflation, such
    as 0.03, or a price level for each year. A reporting threshold is inflated with the claims, so
    afterwards keep only those above the highest restated threshold.

    Examples
    --------
    >>> inflate([10, 10], ["2022-06-30", "2023-01-15"], {2022: 100, 2023: 110, 2024: 121}, to=2024)
    array([12.1, 11. ])
    >>> inflate([10, 10], [2022, 2023], 0.1, to=2024)
    array([12.1, 11. ])
    """
    if np.ma.is_masked(amounts):
        raise invalid("amounts", amounts, "have no masked entries: drop them and their dates")
    amounts, years, to = points("amounts", amounts), _years(dates), integer("to", to)
    if years.shape != amounts.shape[-1:]:
        raise invalid("the shape of dates", years.shape, f"be {amounts.shape[-1:]}, one a claim")
    if not hasattr(index, "keys"):
        return amounts * (1 + number("index", index, above=-1, below=1)) ** (to - years)
    given: Any = index
    distinct, where = np.unique(np.append(years, to), return_inverse=True)
    if missing := [year for year in distinct.tolist() if year not in given]:
        raise invalid("index", index, f"have a level for {', '.join(map(str, missing))}")
    levels = np.array([number(f"index[{y}]", given[y], above=0) for y in distinct.tolist()])
    return amounts * (levels[where[-1]] / levels[where[:-1]]).reshape(years.shape)


def _years(dates: Any) -> Any:
    given = np.asarray(dates)
    try:
        years = given if given.dtype.kind in "iuf" else given.astype("M8[Y]").astype(float) + 1970
        if np.all((years >= 1000) & (years < 3000)):
            return years.astype(int)
    except (TypeError, ValueError):
        pass
    raise invalid("dates", dates, "hold dates, or years of four digits, with none missing")
