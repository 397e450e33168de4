"""One simulated history of the surplus."""

from dataclasses import dataclass

from hjbrisk.basics._checks import Floats

__all__ = ["SamplePath"]


@dataclass(frozen=True, kw_only=True, eq=False)
class SamplePath:
    """One controlled path, for plotting. A jump appears as two entries with the same time.

    Attributes
    ----------
    time, surplus, retention : ndarray
        Time runs along the last axis; a leading axis runs over lines, where there are several.
    injections, dividends : ndarray or None
        The pushes up and down, cumulative and not discounted, in the models that have them.
    environment : ndarray or None
        The regime or the factor, in the models that have one.
    """

    time: Floats
    surplus: Floats
    retention: Floats
    injections: Floats | None = None
    dividends: Floats | None = None
    environment: Floats | None = None

    @property
    def state(self) -> Floats:
        """Another name for ``surplus``."""
        return self.surplus

    @property
    def control(self) -> Floats:
        """Another name for ``retention``, with a leading axis if there are several controls."""
        return self.retention

    @property
    def regime(self) -> Floats | None:
        """Another name for ``environment``."""
        return self.environment
