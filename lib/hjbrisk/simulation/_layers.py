"""The price of excess-of-loss cover, by a quadrature of the checks' own."""

from collections.abc import Callable

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw, ExponentialLaw

__all__: list[str] = []

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_MULTIPLES = 2.0 ** np.append(np.arange(-30, -6), np.arange(-6, 60, 0.25))


def below(law: ClaimLaw, limits: Floats, weight: Callable[[Floats], Floats]) -> Floats:
    """∫₀ᵇ weight(z) P(Z > z) dz for each finite limit b. The weight may add a leading axis."""
    corners = np.empty(0) if isinstance(law, ExponentialLaw) else law.edges
    cuts = np.concatenate([[0.0], law.mean * _MULTIPLES, corners, limits.ravel()])
    cuts = np.unique(cuts[cuts <= limits.max()])
    half = np.diff(cuts)[:, None] / 2
    sizes = cuts[:-1, None] + half * (_POINTS + 1)
    areas = (half * weight(sizes) * law.survival(sizes)) @ _WEIGHTS
    return np.insert(areas.cumsum(axis=-1), 0, 0.0, axis=-1)[..., np.searchsorted(cuts, limits)]


def layer_price(law: ClaimLaw, retention: Floats, loading: float, by_variance: bool) -> Floats:
    """The premium for one claim: the whole claim's moments, less those of the part kept."""
    remote = law.mean * 2.0 ** np.array([58, 59, 60])
    limits = np.minimum(retention, remote[-1])
    moments = below(law, np.append(limits, remote), lambda z: np.array([np.ones_like(z), 2 * z]))
    # Beyond those sizes a tail is nil or a power, whose areas make a geometric series.
    earlier, last = np.diff(moments[:, -3:]).T
    whole = moments[:, -1] + last**2 / np.where(earlier > last, earlier - last, np.inf)
    ceded, squares = (whole[:, None] - moments[:, :-3]).reshape(2, *retention.shape)
    loaded = np.maximum(squares - 2 * limits * ceded, 0) if by_variance else ceded
    return np.where(retention < law.largest, ceded + loading * loaded, 0.0)
