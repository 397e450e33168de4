"""The rows of a file as numbers and dates, before any is left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.data._reader._dates import Dates

__all__: list[str] = []


@dataclass(frozen=True)
class Rows:
    """The last axis of each array runs over the rows."""

    numbers: Any  # as in a spreadsheet
    amounts: Floats  # one line for each amount column; NaN where there is no number
    dates: Dates | None  # NaT where there is no date
    claims: Any  # a whole number for each claim, -1 for none; or None if each row is a claim

    @property
    def dated(self) -> Any:
        return np.zeros(len(self.numbers), bool) if self.dates is None else ~np.isnat(self.dates)

    def without(self, positions: list[int]) -> "Rows":
        def cut(values: Any) -> Any:
            return None if values is None else np.delete(values, positions, axis=-1)

        return Rows(cut(self.numbers), cut(self.amounts), cut(self.dates), cut(self.claims))
