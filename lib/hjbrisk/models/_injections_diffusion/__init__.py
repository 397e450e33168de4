"""Capital injections in the diffusion (Eisenberg and Schmidli, 2011, Section 2)."""

from hjbrisk.models._injections_diffusion._model import InjectionsDiffusion
from hjbrisk.models._injections_diffusion._solution import InjectionsDiffusionSolution

__all__ = ["InjectionsDiffusion", "InjectionsDiffusionSolution"]
