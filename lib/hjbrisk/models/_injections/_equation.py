"""The classical model's HJB equation, applied to a piecewise cubic candidate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import lapack
from scipy.optimize.elementwise import find_root

from hjbrisk._checks import Floats
from hjbrisk._errors import ConvergenceError
from hjbrisk.claims import ClaimLaw
from hjbrisk.models._injections._power_solution import excess_exponent
from hjbrisk.treaties import TREATIES, net_premium

__all__: list[str] = []

_LEAST_RETENTION = 1e-14


class Candidate:
    """A function given by its values and slopes at nodes, and continued below 0 by its tangent."""

    def __init__(self, nodes: Floats, values: Floats, slopes: Floats) -> None:
        self.nodes, self.values, self.slopes = nodes, values, slopes
        self._spline = CubicHermiteSpline(nodes, values, slopes)
        self._slope = self._spline.derivative()

    def value(self, x: Floats) -> Floats:
        return self._spline(np.clip(x, 0, self.nodes[-1])) + self.slopes[0] * np.minimum(x, 0)

    def worth(self, x: Floats) -> Floats:
        """−V′: the injections that one more unit of surplus saves."""
        return -self._slope(np.clip(x, 0, self.nodes[-1]))


def subdivide(nodes: Floats, parts: int) -> Floats:
    """The nodes, with every cell cut into equal parts."""
    index = np.arange(len(nodes))
    return np.interp(np.arange(parts * index[-1] + 1) / parts, index, nodes)


@dataclass(frozen=True, eq=False)
class Equation:
    """The model's parameters, with a quadrature rule (`sizes`, `chances`) for its claims.

    The value function has a corner at 0, where its slope jumps from −1. The rule is applied
    only to the smooth continuation, and the corner is added exactly, through `deficit`.
    """

    claim_rate: float
    law: ClaimLaw
    loading: float
    reinsurer_loading: float
    discount: float
    interest: float
    treaty: str
    impatient: bool
    sizes: Floats
    chances: Floats

    @property
    def no_cover(self) -> float:
        return TREATIES[self.treaty].no_cover

    def drift(self, x: Floats, retention: Floats) -> Floats:
        expected = self.claim_rate * self.law.mean
        retained = self.claim_rate * TREATIES[self.treaty].retained_mean(self.law, retention)
        return (
            net_premium(expected, retained, self.loading, self.reinsurer_loading)
            + self.interest * x
        )

    def break_even(self, x: Floats) -> Floats:
        """The retention at which the surplus stands still between claims."""
        mean = -self.drift(x, np.zeros_like(x)) / (self.claim_rate * (1 + self.reinsurer_loading))
        if self.treaty == "proportional":
            return mean / self.law.mean
        priority = mean
        for _ in range(200):  # Newton's method, which climbs a concave function without fail
            missing = mean - self.law.limited_mean(priority)
            if (missing <= 1e-10 * mean).all():
                break
            priority = priority + missing / self.law.survival(priority)
        return priority

    @cached_property
    def retention_at_zero(self) -> float:
        """No reinsurance; or, for an impatient insurer, as much as the premium pays for."""
        return float(self.break_even(np.zeros(()))) if self.impatient else self.no_cover

    def deficit(self, x: Floats, retention: Floats) -> Floats:
        return TREATIES[self.treaty].retained_excess(self.law, retention, x)

    def _landings(self, x: Floats, retention: Floats) -> Floats:
        """The surplus after each claim of the rule: one row per x."""
        treaty = TREATIES[self.treaty]
        retained = treaty.retained(self.sizes, retention[:, None])
        # A priority inside a bin spoils the rule's mean; the capped claims make up for it.
        missing = treaty.retained_mean(self.law, retention) - retained @ self.chances
        # The last bin always counts as capped, since the last atom alone may have no weight.
        last_bin = self.sizes[max(len(self.sizes) - 3, 0)]
        capped = self.sizes >= np.minimum(retention, last_bin)[:, None]
        capped = capped if self.treaty == "xl" else retained
        retained = (
            retained + capped * (missing / np.maximum(capped @ self.chances, 1e-300))[:, None]
        )
        return x[:, None] - retained

    def hamiltonian(self, candidate: Candidate, x: Floats, retention: Floats) -> Floats:
        """The expression that the HJB equation minimises over the retention."""
        value = candidate.value(x)
        jump = (candidate.value(self._landings(x, retention)) - value[:, None]) @ self.chances
        jump += (1 + candidate.slopes[0]) * self.deficit(x, retention)
        growth = self.drift(x, retention) * candidate.worth(x)
        return self.claim_rate * jump - growth - self.discount * value

    def log_cost_over_price(self, candidate: Candidate, x: Floats, share: Any) -> Floats:
        """The marginal cost of retaining over the reinsurer's price; it rises with `share`.

        `share` is the retention itself, or a priority divided by x.
        """
        if self.treaty == "xl":
            cost = candidate.worth(x * (1 - share))
        else:
            after = candidate.worth(x[:, None] - np.multiply.outer(share, self.sizes))
            ruinous = x / share
            tail = self.law.stop_loss(ruinous) + ruinous * self.law.survival(ruinous)
            cost = after @ (self.chances * self.sizes) + (1 + candidate.slopes[0]) * tail
            cost /= self.law.mean
        price = (1 + self.reinsurer_loading) * candidate.worth(x)
        return np.log(np.maximum(cost, 1e-100) / np.maximum(price, 1e-100))

    def best_retention(self, candidate: Candidate, x: Floats) -> Floats:
        """The root of the first-order condition, which is unique since V is convex."""
        root = find_root(
            lambda log_share, x: self.log_cost_over_price(candidate, x, np.exp(log_share)),
            (np.log(_LEAST_RETENTION), 0.0),
            args=(x,),
            tolerances={"xatol": 1e-5},
        )
        without_root = np.where(root.f_bracket[1] < 0, 1.0, 0.0)
        share = np.where(root.success, np.exp(root.x), without_root)
        retention = share * x if self.treaty == "xl" else share
        # Beyond x, retaining costs exactly 1, so a priority above x is never finite.
        dear = (1 + self.reinsurer_loading) * candidate.worth(x) >= 1
        return np.where(x == 0, self.retention_at_zero, np.where(dear, self.no_cover, retention))

    def _heads_right(self, nodes: Floats, retention: Floats) -> Any:
        """Whether a node takes its information from the right, at the scale of the mesh.

        Claims much smaller than a cell act as drift. Counting those below half a cell switches
        sides at a Péclet number at which collocation is stable on either.
        """
        retained = nodes[:, None] - self._landings(nodes, retention)
        small = np.maximum(1 - retained / (0.47 * np.gradient(nodes)[:, None]), 0)
        right = self.drift(nodes, retention) > self.claim_rate * (retained * small) @ self.chances
        right[0] = True
        return right

    def _decay_rate(self, x: float) -> float:
        """−V′/V in the diffusion approximation: a fair guess, for the far end of the mesh."""
        capped = np.minimum(self.sizes, max(x, self.law.mean))
        second_moment = (self.sizes * capped) @ self.chances
        gain = self.claim_rate * (self.reinsurer_loading * self.law.mean) ** 2 / (2 * second_moment)
        exponent = 1 + excess_exponent(float(gain), self.discount, self.interest)
        return -exponent * self.interest / float(self.drift(np.array(x), np.array(0.0)))

    def evaluate(self, nodes: Floats, retention: Floats) -> Candidate:
        """The return of a strategy that is given at `subdivide(nodes, 3)`.

        Each node brings two equations: one at itself, and one a third of a cell upwind.
        """
        own = 3 * np.arange(len(nodes))
        right = self._heads_right(nodes, retention[own])
        chosen = np.minimum(np.append(own, own + np.where(right, 1, -1)), own[-1])
        x, retention = subdivide(nodes, 3)[chosen], retention[chosen]
        # A cell that passes information leftwards must be one that the surplus can cross.
        blocked = np.tile(right, 2) & (self.drift(x, retention) < 0)
        blocked[len(nodes)] &= not self.impatient
        retention[blocked] = self.break_even(x[blocked])
        landings = np.column_stack([self._landings(x, retention), x])
        rates = np.append(self.chances, -self.chances.sum()) * self.claim_rate
        rates[-1] -= self.discount
        matrix = _hermite_rows(nodes, landings, rates)
        matrix += _hermite_rows(nodes, x[:, None], self.drift(x, retention)[:, None], slope=True)
        injected = self.claim_rate * self.deficit(x, retention)
        matrix[:, 1] += injected
        if right[-1]:
            matrix[-1], injected[-1] = 0.0, 0.0
            matrix[-1, -2:] = self._decay_rate(nodes[-1]), 1.0
        # Slopes are weighed by their cell's width, so that the unit of money drops out.
        columns = np.column_stack([np.ones_like(nodes), 1 / np.gradient(nodes)]).ravel()
        matrix *= columns
        rows = 1 / abs(matrix).max(axis=1)
        matrix *= rows[:, None]
        _, _, solution, singular = lapack.dgesv(matrix, -injected * rows)
        if singular or not np.isfinite(solution).all():
            raise ConvergenceError("policy iteration met a strategy whose cost is not finite")
        solution *= columns
        return Candidate(nodes, solution[::2], solution[1::2])


def _hermite_rows(nodes: Floats, at: Floats, weights: Floats, slope: bool = False) -> Floats:
    """The matrix that takes (V₀, V₀′, V₁, V₁′, …) to each row's weighted sum of V, or of V′."""
    inside = np.maximum(at, 0)
    cell = np.minimum(np.searchsorted(nodes, inside, side="right"), len(nodes) - 1) - 1
    width = np.diff(nodes)[cell]
    t = (inside - nodes[cell]) / width
    s = 1 - t
    if slope:
        basis = -6 * t * s / width, s * (1 - 3 * t), 6 * t * s / width, t * (3 * t - 2)
    else:
        tangent = np.minimum(at, 0)
        basis = (
            s * s * (1 + 2 * t),
            width * t * s * s + tangent,
            t * t * (1 + 2 * s),
            -width * t * t * s,
        )
    count = 2 * len(nodes)
    first = (2 * cell + count * np.arange(len(at))[:, None]).ravel()
    matrix = np.zeros(len(at) * count)
    for offset, function in enumerate(basis):
        matrix += np.bincount(first + offset, (weights * function).ravel(), matrix.size)
    return matrix.reshape(len(at), count)
