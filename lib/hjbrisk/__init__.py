"""Optimal reinsurance, dividends and capital injections from their HJB equations."""

from hjbrisk._errors import ConvergenceError
from hjbrisk._sweep import Sweep, sweep
from hjbrisk.data._danish import FireLosses, danish_fire
from hjbrisk.data._reader import *  # noqa: F403
from hjbrisk.models._factor_excess_of_loss import *  # noqa: F403
from hjbrisk.models._injections import *  # noqa: F403
from hjbrisk.models._multiline_dividends import *  # noqa: F403
from hjbrisk.models._regime_switching import *  # noqa: F403
from hjbrisk.models._robust_dividends import *  # noqa: F403
from hjbrisk.models._ruin import ruin_probability
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._path import SamplePath

__all__ = [
    "ConvergenceError",
    "Estimate",
    "FireLosses",
    "SamplePath",
    "Sweep",
    "danish_fire",
    "ruin_probability",
    "sweep",
]
