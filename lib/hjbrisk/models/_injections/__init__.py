"""Capital injections with reinsurance and interest (Eisenberg and Schmidli, 2011)."""

from hjbrisk.models._injections._classical import InjectionsClassical, InjectionsClassicalSolution
from hjbrisk.models._injections._diffusion import InjectionsDiffusion, InjectionsDiffusionSolution

__all__ = [
    "InjectionsClassical",
    "InjectionsClassicalSolution",
    "InjectionsDiffusion",
    "InjectionsDiffusionSolution",
]
