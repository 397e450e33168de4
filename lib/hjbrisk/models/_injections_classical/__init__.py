"""Capital injections with jumps (Eisenberg and Schmidli, 2011, Section 3)."""

from hjbrisk.models._injections_classical._model import InjectionsClassical
from hjbrisk.models._injections_classical._solution import InjectionsClassicalSolution

__all__ = ["InjectionsClassical", "InjectionsClassicalSolution"]
