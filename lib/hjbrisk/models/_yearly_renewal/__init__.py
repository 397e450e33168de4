"""Dividends and reinsurance, decided once a year."""

from hjbrisk.models._yearly_renewal._model import YearlyRenewal
from hjbrisk.models._yearly_renewal._solution import YearlyRenewalSolution
from hjbrisk.models._yearly_renewal._strategy import YearlyStrategy

__all__ = ["YearlyRenewal", "YearlyRenewalSolution", "YearlyStrategy"]
