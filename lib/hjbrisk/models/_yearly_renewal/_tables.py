"""Which lattice a year's claims are tabulated on, as the grid of surpluses grows finer."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.models._yearly_renewal._total import Tabulated, Total

__all__: list[str] = []


class Tables:
    """Ever finer tables of one total, until one is settled: a finer lattice no longer changes it.

    They hold the multiples of `unit` exactly. `doubt` is the relative error that a settled table
    may leave in the value.
    """

    def __init__(self, total: Total, tol: float) -> None:
        self.total, self.doubt, self._tol = total, 0.0, tol
        self._heaviest = np.argsort(-total.weights)[:50]
        self.unit = _likely_unit(total, total.atoms[self._heaviest], tol)
        self._last: Tabulated | None = None
        self._settled_up_to = -math.inf

    def smear(self, step: float) -> float:
        """The width over which a grid of this step smears the atoms of S, on average."""
        if self.unit < 2 * step:
            return self.unit
        # In some years all claims are heavy atoms, but not all are multiples of the unit.
        total, heaviest = self.total, self._heaviest
        heavy, exact = total.weights[heaviest].sum(), total.on_lattice(self.unit)[heaviest].sum()
        chances = np.exp(total.model._log_pgf(np.array([heavy, exact])))
        return float(step * (chances[0] - chances[1]))

    def lattice(self, step: float) -> float:
        """The step for claims. It is finer than the grid's, as each adds its rounding to S."""
        if self._last and self._settled_up_to > -math.inf:
            return self._last.step
        rate = self.total.model.claim_rate
        if self.unit < step / _fineness(rate):
            return step / _fineness(rate)
        rounded = rate * (1 - self.total.on_lattice(self.unit).sum())
        parts = self.unit / step * _fineness(rounded) if rounded > 1e-9 else 1
        return self.unit / math.ceil(parts * (1 - 1e-12))

    def for_grid(self, highest: float, step: float) -> Tabulated:
        """A table up to `highest`. Atoms that lie closer together than the nodes are blurred."""
        last = self._last
        if last and highest <= self._settled_up_to:
            table = last
        else:
            self._settled_up_to, self.doubt = -math.inf, 0.0
            table = self._last = self.total.tabulate(highest, self.lattice(step))
            if last and table.step < last.step and highest <= last.sizes[-1]:
                # A wrong chance of ruin recurs every year.
                change = table.distance(last) / -math.expm1(-self.total.model.discount)
                if change < self._tol / 10:
                    self._settled_up_to, self.doubt = highest, change / 2
        return table.blurred() if 0 < self.unit < step * (1 - 1e-12) else table


def _likely_unit(total: Total, heaviest: Floats, tol: float) -> float:
    """An amount of which all of a year's claims may well be multiples, or nearly so; or else 0."""
    # The heaviest atom may be a priority that has nothing in common with the other claims.
    for atoms in heaviest, heaviest[1:]:
        if unit := common_unit((atom, heaviest.max() / 2**12) for atom in atoms):
            near = total.weights @ np.maximum(np.cos(2 * np.pi * total.atoms / unit), 0)
            if total.model._log_pgf(near) > math.log(tol / 20):
                return unit
    return 0.0


def common_unit(amounts: Iterable[tuple[float, float]]) -> float:
    """A divisor of as many amounts as it can be, in turn. Each comes with the least it allows."""
    unit = 0.0
    for amount, least in amounts:
        if amount >= least > 0:
            unit = unit or float(amount)
            ratio = Fraction(amount / unit).limit_denominator(int(unit / least) or 1)
            if math.isclose(ratio, amount / unit, rel_tol=1e-12):
                unit /= ratio.denominator
    return unit


def _fineness(claims: float) -> int:
    """About the square root of the number of claims that are rounded in a year."""
    return int(2 ** math.floor(math.log2(max(claims, 1)) / 2))
