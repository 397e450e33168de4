"""Optimal reinsurance, dividends and capital injections from their HJB equations.

The names listed here and in `hjbrisk.display` are the public interface.
"""

from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.claims._covers import Layer, QuotaShare, priced_layers
from hjbrisk.claims._spliced import SplicedLaw, spliced
from hjbrisk.data._danish import FireLosses, danish_fire
from hjbrisk.data._inflation import inflate
from hjbrisk.data._reader import ClaimsFile, read_claims
from hjbrisk.data._study import RenewalStudy
from hjbrisk.models._factor_excess_of_loss import FactorExcessOfLoss, FactorExcessOfLossSolution
from hjbrisk.models._injections_classical import InjectionsClassical, InjectionsClassicalSolution
from hjbrisk.models._injections_diffusion import InjectionsDiffusion, InjectionsDiffusionSolution
from hjbrisk.models._multiline_dividends import MultilineDividends, MultilineDividendsSolution
from hjbrisk.models._regime_switching import (
    RegimeIterate,
    RegimeRecursion,
    RegimeSwitching,
    RegimeSwitchingSolution,
)
from hjbrisk.models._robust_dividends import RobustDividends, RobustDividendsSolution
from hjbrisk.models._ruin import RuinProbability, ruin_probability
from hjbrisk.models._sweep import Sweep, sweep
from hjbrisk.models._yearly_renewal import YearlyRenewal, YearlyRenewalSolution, YearlyStrategy
from hjbrisk.problem._parts import Absorb, Jumps, Push, Reflect, Strategy
from hjbrisk.simulation._estimate import Estimate
from hjbrisk.simulation._path import SamplePath
from hjbrisk.solver._control_problem import ControlProblem
from hjbrisk.solver._solution import ControlProblemSolution
from hjbrisk.solver._strategy import Region

__all__ = [
    "Absorb",
    "ClaimsFile",
    "ControlProblem",
    "ControlProblemSolution",
    "ConvergenceError",
    "Estimate",
    "FactorExcessOfLoss",
    "FactorExcessOfLossSolution",
    "FireLosses",
    "InjectionsClassical",
    "InjectionsClassicalSolution",
    "InjectionsDiffusion",
    "InjectionsDiffusionSolution",
    "Jumps",
    "Layer",
    "MultilineDividends",
    "MultilineDividendsSolution",
    "Push",
    "QuotaShare",
    "Reflect",
    "RegimeIterate",
    "RegimeRecursion",
    "RegimeSwitching",
    "RegimeSwitchingSolution",
    "Region",
    "RenewalStudy",
    "RobustDividends",
    "RobustDividendsSolution",
    "RuinProbability",
    "SamplePath",
    "SplicedLaw",
    "Strategy",
    "Sweep",
    "YearlyRenewal",
    "YearlyRenewalSolution",
    "YearlyStrategy",
    "danish_fire",
    "inflate",
    "priced_layers",
    "read_claims",
    "ruin_probability",
    "spliced",
    "sweep",
]
