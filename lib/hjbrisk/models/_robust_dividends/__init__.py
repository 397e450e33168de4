"""Dividends, reinsurance and transfers for two lines under model uncertainty."""

from hjbrisk.models._robust_dividends._model import RobustDividends
from hjbrisk.models._robust_dividends._solution import RobustDividendsSolution

__all__ = ["RobustDividends", "RobustDividendsSolution"]
