"""Reinsurance under regime switching (Eisenberg, Fabrykowski and Schmeck, 2021)."""

from hjbrisk.models._regime_switching._model import RegimeSwitching, RegimeSwitchingSolution
from hjbrisk.models._regime_switching._recursion import RegimeIterate, RegimeRecursion

__all__ = ["RegimeIterate", "RegimeRecursion", "RegimeSwitching", "RegimeSwitchingSolution"]
