"""The price of excess-of-loss cover, by a quadrature of the checks' own."""

from collections.abc import Callable

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._laws import ClaimLaw

__all__: list[str] = []

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_MULTIPLES = 2.0 ** np.arange(-30, 60, 0.125)


def below(law: ClaimLaw, limits: Floats, weight: Callable[[Floats], Floats]) -> Floats:
    """∫₀ᵇ weight(z) P(Z > z) dz for each finite limit b. The weight may add a leading axis."""
    ends = law.atoms if law.atoms.size else [*law.source.support()]
    cuts = np.concatenate([[0.0], law.mean * _MULTIPLES, ends, limits.ravel()])
    cuts = np.unique(cuts[cuts <= limits.max()])
    half = np.diff(cuts)[:, None] / 2
    sizes = cuts[:-1, None] + half * (_POINTS + 1)
    areas = (half * weight(sizes) * law.survival(sizes)) @ _WEIGHTS
    return np.insert(areas.cumsum(axis=-1), 0, 0.0, axis=-1)[..., np.searchsorted(cuts, limits)]


def layer_price(law: ClaimLaw, retention: Floats, loading: float, by_variance: bool) -> Floats:
    """The premium for one claim: the whole claim's moments, less those of the part kept."""
    covered = retention < law.largest
    limits = np.where(covered, retention, 0.0)
    kept, kept_squared = below(law, limits, lambda z: np.array([np.ones_like(z), 2 * z]))
    ceded = np.maximum(law.mean - kept, 0)
    loaded = law.second_moment - kept_squared - 2 * limits * ceded if by_variance else ceded
    return np.where(covered, ceded + loading * np.maximum(loaded, 0), 0.0)
