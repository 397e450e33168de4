"""The Danish fire losses. Their source and licence are in danish_fire.NOTICE."""

from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._summary import Summarised

__all__ = ["FireLosses", "danish_fire"]


@dataclass(frozen=True, repr=False, eq=False)
class FireLosses(Summarised):
    """One entry per fire, in millions of 1985 Danish kroner.

    Attributes
    ----------
    date : ndarray of datetime64
        The day of the fire.
    building, contents, profits : ndarray
        The loss on each line; zero where the fire did not hit it.
    total : ndarray
        The recorded total, which is the sum of the three up to rounding.
    """

    date: NDArray[np.datetime64]
    building: Floats
    contents: Floats
    profits: Floats
    total: Floats

    def _summary(self) -> dict[str, Any]:
        return {
            "fires": len(self.total),
            "from": self.date.min(),
            "to": self.date.max(),
            "mean total": self.total.mean(),
            "largest total": self.total.max(),
        }


def danish_fire() -> FireLosses:
    """The 2,167 Danish fire losses of one million kroner or more, 1980–1990.

    The data were collected at Copenhagen Reinsurance and come from the R package fitdistrplus,
    under the GNU General Public License, version 2 or later.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> print(f"{hr.danish_fire().total.mean():.4f}")
    3.3851
    """
    text = resources.files("hjbrisk.data").joinpath("danish_fire.csv").read_text(encoding="ascii")
    cells = np.loadtxt(text.splitlines(), dtype=str, delimiter=",", skiprows=1)
    return FireLosses(cells[:, 0].astype("datetime64[D]"), *cells[:, 1:].T.astype(float))
