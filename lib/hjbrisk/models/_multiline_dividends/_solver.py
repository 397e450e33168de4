"""Policy iteration on a mesh and a claim lattice that are refined until `tol` is met."""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator

from hjbrisk._checks import Floats
from hjbrisk._errors import ConvergenceError
from hjbrisk.models._multiline_dividends._bands import Banded, best_bands
from hjbrisk.models._multiline_dividends._panels import DEGREE, Panels
from hjbrisk.models._multiline_dividends._portfolio import Portfolio
from hjbrisk.models._multiline_dividends._search import FEWEST_CELLS, Search

__all__: list[str] = []

MOST_NODES = 4000
MOST_CELLS = FEWEST_CELLS * 2**8
_MOST_SEARCH_CELLS = FEWEST_CELLS * 2**4
_MOST_ROUNDS = 60
_TOTAL_CELLS = 16
"""How much finer than the solver's lattice the law of an event's total is tabulated."""


class Solver:
    """Holds the current mesh, lattice, policy and value. The value lives on the halved mesh."""

    def __init__(self, portfolio: Portfolio, on_total: bool, tol: float) -> None:
        self.unmerged = portfolio if on_total else None
        self.portfolio, self.tol = portfolio, tol
        self.precision = min(0.3 * math.sqrt(tol), 0.01)
        self.error = math.inf
        self.search_cells = FEWEST_CELLS
        self._set_cells(FEWEST_CELLS)
        self.mesh = Panels(_first_edges(self.portfolio))
        self.policy = self.portfolio.no_cover(len(self.mesh.split(2).nodes))
        self.found = self._evaluate()

    def run(self) -> None:
        """Solve. The error is the sum of what refining the mesh and the lattice each change."""
        self._cover_the_bands()
        self._iterate_policy()
        self._refine_mesh()
        self._iterate_policy()
        policy_error = math.inf
        while self.cells < MOST_CELLS:
            self._refine_mesh()
            before = self.found
            self._set_cells(2 * self.cells)
            self.found = self._evaluate()
            lattice_error = self.found.distance(before)
            if policy_error > self.tol / 8:
                self.search_cells = min(2 * self.search_cells, _MOST_SEARCH_CELLS)
                policy_error = self._improve(explore=False, stride=2 * self.precision)
            self.error = self._mesh_error() + (lattice_error + policy_error) / 2
            if self.error <= self.tol and self._covers_the_bands():
                return
        raise self._failure(f"a claim lattice of {MOST_CELLS:,} cells")

    def last_useful_surplus(self) -> float:
        """A surplus above which everything is paid out, with or without reinsurance."""
        self._cover_the_bands()
        x = self.found.nodes
        return float(next(y for y in x if self.found.value(y) >= self.portfolio.ceiling(y)))

    def _failure(self, limit: str) -> ConvergenceError:
        return ConvergenceError(
            f"the error is about {self.error:.1e} with {limit}, but tol = {self.tol:g}"
        )

    def _set_cells(self, cells: int) -> None:
        self.cells = cells
        if self.unmerged is not None:
            self.portfolio = self.unmerged.merged(min(_TOTAL_CELLS * cells, MOST_CELLS))

    def _evaluate(self) -> Banded:
        return best_bands(
            self.portfolio, self.mesh.split(2), self.policy, self.cells, self.tol / 10
        )

    def _covers_the_bands(self) -> bool:
        """Whether the mesh reaches a surplus beyond which there is provably no further band."""
        end = self.mesh.edges[-1]
        inside = self.found.bands[-1][0] < 0.95 * end
        return inside and self.found.value(end) >= self.portfolio.ceiling(end)

    def _cover_the_bands(self) -> None:
        while not self._covers_the_bands():
            end = self.mesh.edges[-1]
            if end > 1e12 * self.portfolio.finest_scale:
                raise self._failure("no last barrier in sight")
            self.mesh = Panels(np.append(self.mesh.edges, 1.6 * end))
            self.policy = np.concatenate([self.policy, self.portfolio.no_cover(2 * DEGREE)])
            # A lattice much coarser than the claims would misplace the barrier.
            reach = 1.6 * self.found.bands[-1][0]
            while reach > self.cells * _typical_claim(self.portfolio, end) and self.cells < 960:
                self._set_cells(2 * self.cells)
                self.search_cells = max(self.search_cells, self.cells // 2)
            self.found = self._evaluate()

    def _search(self, x: Floats, policy: Floats) -> Search:
        found = self.found
        # Where dividends are paid, look for the contract that brings waiting closest to paying.
        slope = PchipInterpolator(found.nodes, np.maximum(found.slope, found.needed))(x)
        return Search(self.portfolio, x, found.value, slope, policy, self.search_cells)

    def _improve(self, explore: bool, stride: float) -> float:
        """One step of policy iteration; returns the change in value."""
        if not self.portfolio.covered:
            return 0.0
        search = self._search(self.found.nodes, self.policy)
        search.scan_lines()
        search.polish(max(self.precision, stride / 8), stride)
        if explore:
            search.explore(max(self.precision, stride / 8))
        search.spread()
        before, self.found = self.found, self._evaluate()
        return self.found.distance(before)

    def _iterate_policy(self) -> None:
        change = self._improve(explore=len(self.portfolio.covered) > 1, stride=0.1)
        for _ in range(_MOST_ROUNDS):
            if change < max(self.tol, min(self._mesh_error(), 1e-2)):
                return
            stride = min(0.2, max(2 * self.precision, math.sqrt(change)))
            change = self._improve(explore=False, stride=stride)

    def _mesh_error(self) -> float:
        coarse = best_bands(self.portfolio, self.mesh, self.policy[::2], self.cells, self.tol / 10)
        return self.found.distance(coarse) + max(self.found.dips.values())

    def _refine_mesh(self) -> None:
        for _ in range(_MOST_ROUNDS):
            self._cover_the_bands()
            error = self._mesh_error()
            local, doubt = self._local_errors()
            if max(error, local.max(), doubt.max()) <= self.tol / 2:
                return
            threshold = local.max() / 10 if error > self.tol / 2 else self.tol / 2
            pieces = 1 + ((local > threshold) | (doubt > self.tol / 2))
            pieces[local > max(3 * threshold, 10 * self.tol)] = 4
            if 2 * DEGREE * pieces.sum() > MOST_NODES:
                self.error = error
                raise self._failure(f"{len(self.policy):,} nodes")
            self._move_to(self.mesh.split(pieces))

    def _local_errors(self) -> tuple[Floats, Floats]:
        """Each panel's share of the error, and what a band hidden in it might be worth."""
        found, mesh = self.found, self.mesh
        middle = mesh.edges[:-1] + mesh.widths / 2
        slope = found.slope[DEGREE :: 2 * DEGREE]
        reach = middle + _typical_claim(self.portfolio, mesh.edges[-1])
        weight = mesh.widths * (1 / found.value(middle) + 1 / (slope * reach))
        local = mesh.roughness(found.slope) * weight / 4
        for node, dip in found.dips.items():
            beside = np.clip([node - 1, node], 0, len(found.nodes) - 2) // (2 * DEGREE)
            local[beside] = np.maximum(local[beside], dip)
        room = np.minimum.reduceat(found.needed[:-1], 2 * mesh.members[:, 0])
        room = np.minimum(room, found.needed[2 * mesh.members[:, -1]]) - 1
        doubt = (2 * mesh.roughness(found.needed) - room) * weight
        return local, np.where(slope == 1, doubt, 0.0)

    def _move_to(self, mesh: Panels) -> None:
        """Carry the policy over to a finer mesh, and choose contracts at the new nodes."""
        old_x, old_policy, x = self.found.nodes, self.policy, mesh.split(2).nodes
        right = np.clip(np.searchsorted(old_x, x), 1, len(old_x) - 1)
        beside = np.column_stack([right - 1, right])
        gaps = abs(old_x[beside] - x[:, None])
        self.mesh, self.policy = mesh, old_policy[right - 1 + gaps.argmin(axis=1)]
        new = gaps.min(axis=1) > 1e-13 * x
        if self.portfolio.covered and new.any():
            search = self._search(x[new], self.policy[new])
            search.borrow(old_x[beside[new]], old_policy[beside[new]])
            search.scan_lines()
            search.polish(self.precision, stride=0.03)
            self.policy[new] = search.policy
        self.found = self._evaluate()


def _typical_claim(portfolio: Portfolio, x: float) -> float:
    """E[Z²] / E[Z] for claims capped at x: the size of the claims that carry the variance."""
    first, second = np.array([line.sizes.integrals(np.array(x)) for line in portfolio.lines]).T
    return float(2 * portfolio.line_rates @ (x * first - second) / (portfolio.line_rates @ first))


def _first_edges(portfolio: Portfolio) -> Floats:
    """Panels that double in width, from the finest scale to past the largest mean claim."""
    end = 2 * max(line.sizes.mean for line in portfolio.lines)
    # Heavy discounting makes the solution for waiting grow on a scale of premium / discount.
    first = min(
        portfolio.finest_scale, (1 + portfolio.loading) * portfolio.expected / portfolio.discount
    )
    end = min(end, 8 * first) if first < portfolio.finest_scale else end
    return np.append(0.0, np.geomspace(first, end, 1 + math.ceil(math.log2(end / first))))
