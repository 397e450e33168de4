"""Dividends and reinsurance for dependent lines (Masoumifard and Zokaei, 2020)."""

from hjbrisk.models._multiline_dividends._model import MultilineDividends
from hjbrisk.models._multiline_dividends._solution import MultilineDividendsSolution

__all__ = ["MultilineDividends", "MultilineDividendsSolution"]
