"""The HJB system, and what it says in closed form. In regime i, with Vᵢ′(0) = −1,

min over 0 ≤ b ≤ 1 of {½λμ₂b² Vᵢ″ + λμ(bθᵢ − θᵢ + η) Vᵢ′} − δVᵢ + Σⱼ qᵢⱼVⱼ = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.sparse.csgraph import shortest_path

from hjbrisk.basics._checks import Floats
from hjbrisk.models._regime_switching._parameters import Parameters

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class Equation:
    """min over b of {½ s b² V″ + (aᵢb − cᵢ) V′} − δV + QV = 0. Regimes run along the last axis."""

    variance: float  # s = λμ₂
    reward: Floats  # aᵢ = λμθᵢ
    cost: Floats  # cᵢ = λμ(θᵢ − η)
    generator: Floats
    discount: float

    @classmethod
    def of(cls, model: Parameters) -> "Equation":
        expected_claims = model.claim_rate * model.claim_mean
        theta = np.array(model.reinsurer_loadings)
        return cls(
            variance=model.claim_rate * model.claim_second_moment,
            reward=expected_claims * theta,
            cost=expected_claims * (theta - model.loading),
            generator=np.array(model.generator),
            discount=model.discount,
        )

    def retention(self, curvature: Floats) -> Floats:
        """The minimiser where −V″/V′ equals `curvature`."""
        return self.reward / np.maximum(self.variance * curvature, self.reward)

    def hamiltonian(self, curvature: Floats) -> Floats:
        """The minimum, divided by −V′."""
        b = self.retention(curvature)
        return (self.variance * curvature * b / 2 - self.reward) * b + self.cost

    def lone_rates(self, discount: float | Floats) -> Floats:
        """The decay rate of V in each regime, were it to last for ever."""
        insured = (self.reward / self.variance * self.reward / 2 + discount) / self.cost
        drift = (self.reward - self.cost) / self.variance
        uninsured = drift + np.sqrt(drift**2 + 2 * discount / self.variance)
        return np.where(self.variance * insured >= self.reward, insured, uninsured)

    def growth(self, rates: Floats) -> Floats:
        """The matrix that the system becomes for V(i, x) = vᵢ exp(−rates[i] x)."""
        return self.generator + np.diag(rates * self.hamiltonian(rates) - self.discount)

    def decay_rates(self) -> Floats:
        """Λ for each regime: the slowest rate among the classes of regimes that it can reach."""
        reaches = self.generator != 0
        if not reaches.all():
            reaches = np.isfinite(shortest_path(reaches, unweighted=True))
        classes = reaches & reaches.T
        rates = np.zeros(len(classes))
        for regime, members in enumerate(classes):
            if not rates[regime]:
                rates[members] = self._class_rate(np.flatnonzero(members))
        return np.where(reaches, rates, np.inf).min(axis=1)

    def _class_rate(self, members: np.typing.NDArray[np.intp]) -> float:
        """The rate at which `growth`, on one class, has a positive null vector."""
        block = np.ix_(members, members)

        def perron_root(rate: float) -> float:
            matrix = self.growth(np.full(len(self.cost), rate))[block]
            return float(linalg.lapack.dgeev(matrix, compute_vl=0, compute_vr=0)[0].max())

        low = self.lone_rates(self.discount)[members].min()
        high = self.lone_rates(self.discount - self.generator.diagonal())[members].min()
        return optimize.brentq(perron_root, low / 2, 2 * high, xtol=1e-16 * low, rtol=1e-15)

    def companion(self, retentions: Floats) -> Floats:
        """A matrix with the eigenvalues 1/k, where constant retentions allow J = v exp(−kx).

        Reciprocals keep a retention of zero from making it singular.
        """
        size = len(retentions)
        resolvent = np.linalg.inv(self.discount * np.eye(size) - self.generator)
        matrix = np.eye(2 * size, k=size)
        matrix[size:, :size] = resolvent * self.variance * retentions**2 / 2
        matrix[size:, size:] = resolvent * (self.cost - self.reward * retentions)
        return matrix

    def return_function(self, retentions: Floats, x: Floats) -> tuple[Floats, Floats]:
        """J(x) = exp(−Kx) K⁻¹ 1 and its slope, by regime; K has the decaying modes."""
        size = len(retentions)
        balanced, scaling = linalg.matrix_balance(self.companion(retentions), permute=False)
        shortest = np.sort(np.linalg.eigvals(balanced).real)[size]
        basis = scaling @ linalg.schur(balanced, sort=lambda real, _: real > shortest / 2)[1]
        lengths = np.linalg.solve(basis[:size, :size].T, basis[size:, :size].T).T
        underflow = 1e3 * np.linalg.norm(lengths, np.inf)
        exponent = -np.clip(x, 0, underflow)[..., None, None] * np.linalg.inv(lengths)
        decayed = np.moveaxis(linalg.expm(exponent), -2, 0)
        return decayed @ lengths.sum(axis=1), -decayed.sum(axis=-1)
