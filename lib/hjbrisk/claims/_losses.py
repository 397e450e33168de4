"""Observed losses, from a list, an array, a masked array or a pandas Series."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid

__all__: list[str] = []


def checked_losses(given: Any, name: str, expected: str) -> Floats:
    """A read-only copy without the masked entries. `expected` completes "it must ..."."""
    try:
        # A list is kept as objects, or NumPy would turn a stray True into 1.
        items = np.asarray(given, dtype=None if hasattr(given, "dtype") else object)
    except (TypeError, ValueError):
        raise invalid(name, given, expected) from None
    if items.ndim == 0:
        raise invalid(name, given, expected)
    masked = np.ma.getmaskarray(given) if np.ma.isMaskedArray(given) else False
    positions = np.flatnonzero(~np.broadcast_to(masked, items.shape))
    if items.ndim != 1 or positions.size == 0:
        shape = items.shape if items.ndim != 1 else positions.shape
        raise invalid(f"the shape of {name}", shape, expected)
    # The first item of each type speaks for the rest.
    distinct = positions[::-1] if items.dtype == object else positions[:1]
    for first in sorted({type(items[i]): i for i in distinct}.values()):
        if not _is_amount(items[first]):
            reason = "be an amount of money, not a date, duration, flag, text or missing value"
            raise invalid(f"{name}[{first}]", items[first], reason)
    losses = items[positions].astype(float)
    unusable = np.flatnonzero(~(np.isfinite(losses) & (losses >= 0)))
    if unusable.size:
        first = unusable[0]
        reason = "be finite and not negative"
        raise invalid(f"{name}[{positions[first]}]", float(losses[first]), reason)
    if not losses.any():
        raise invalid(f"the mean of {name}", 0.0, "be positive")
    losses.flags.writeable = False
    return losses


def _is_amount(item: Any) -> bool:
    if isinstance(item, np.generic | np.ndarray):
        return item.dtype.kind in "iuf" and item.ndim == 0
    return isinstance(item, int | float | Decimal | Fraction) and not isinstance(item, bool)
