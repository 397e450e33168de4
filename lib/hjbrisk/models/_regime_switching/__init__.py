"""Reinsurance under regime switching (Eisenberg, Fabrykowski and Schmeck, 2021)."""

from hjbrisk.models._regime_switching._model import RegimeSwitching
from hjbrisk.models._regime_switching._recursion import RegimeIterate, RegimeRecursion
from hjbrisk.models._regime_switching._solution import RegimeSwitchingSolution

__all__ = ["RegimeIterate", "RegimeRecursion", "RegimeSwitching", "RegimeSwitchingSolution"]
