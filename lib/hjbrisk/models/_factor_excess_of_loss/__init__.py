"""Excess-of-loss reinsurance with a stochastic factor (Brachetta and Ceci, 2019)."""

from hjbrisk.models._factor_excess_of_loss._model import FactorExcessOfLoss
from hjbrisk.models._factor_excess_of_loss._solution import FactorExcessOfLossSolution

__all__ = ["FactorExcessOfLoss", "FactorExcessOfLossSolution"]
