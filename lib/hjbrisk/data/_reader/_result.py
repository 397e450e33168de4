"""What `read_claims` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._summary import Summarised
from hjbrisk.data._reader._faults import listing

__all__ = ["ClaimsFile"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ClaimsFile(Summarised):
    """What ``read_claims`` found. It shows itself as a summary of what was read.

    Attributes
    ----------
    amounts : ndarray
        One entry per claim, in the file's order. If ``amount`` was a list, a leading axis runs
        over its columns.
    columns : tuple of str
        The amount columns, as the file spells them.
    dates : ndarray of datetime64, or None
        The date of each claim, in days, months or years, as the file gives it.
    years : float or None
        The length of the period observed.
    skipped : dict
        The reason for each row that ``skip_bad_rows`` left out, by row number.
    notes : dict
        How the file was understood, and what was passed over.
    """

    amounts: Floats
    columns: tuple[str, ...]
    dates: NDArray[np.datetime64] | None
    years: float | None
    skipped: dict[int, str]
    notes: dict[str, str]

    @property
    def total(self) -> Floats:
        """Each claim summed over the amount columns."""
        return np.atleast_2d(self.amounts).sum(axis=0)

    @property
    def rate(self) -> float | None:
        """Claims a year, or None if neither dates nor ``years`` were given."""
        return None if self.years is None else self.amounts.shape[-1] / self.years

    @property
    def year(self) -> NDArray[np.int64] | None:
        """The calendar year of each claim, or None without dates. 2008/09 counts as 2008."""
        if self.dates is None:
            return None
        return self.dates.astype("datetime64[Y]").astype(np.int64) + 1970

    @property
    def by_year(self) -> dict[int, tuple[int, float]]:
        """The number and the sum of the claims in every year from the first to the last.

        It is empty without dates.
        """
        if (year := self.year) is None:
            return {}
        first = int(year.min())
        counts, sums = np.bincount(year - first), np.bincount(year - first, self.total)
        return dict(enumerate(zip(counts.tolist(), sums.tolist(), strict=True), start=first))

    def _summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {"claims": f"{self.amounts.shape[-1]:,}"}
        if self.dates is not None:
            rows["period"] = f"{self.dates.min()} to {self.dates.max()}"
        if self.years is not None:
            rows |= {"years": self.years, "claims a year": self.rate}
        for name, line in zip(self.columns, np.atleast_2d(self.amounts), strict=True):
            rows[f"column {name!r}"] = f"mean {line.mean():,.6g}, largest {line.max():,.6g}"
        if self.skipped:
            rows["rows left out"] = listing(self.skipped, "; ")
        return rows | self.notes
