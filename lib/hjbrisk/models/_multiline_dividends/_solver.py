"""Policy iteration on a mesh and a claim lattice that are refined until `tol` is met."""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator

from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.models._multiline_dividends._bands import Banded, best_bands
from hjbrisk.models._multiline_dividends._panels import DEGREE, Panels
from hjbrisk.models._multiline_dividends._portfolio import Portfolio
from hjbrisk.models._multiline_dividends._search import FEWEST_CELLS, Search

__all__: list[str] = []

MOST_NODES = 4000
MOST_CELLS = FEWEST_CELLS * 2**8
_MOST_SEARCH_CELLS = FEWEST_CELLS * 2**4
_MOST_ROUNDS = 60
_LEAST_ERROR = 1e-7
_TOTAL_CELLS = 16
"""How much finer than the solver's lattice the law of an event's total is tabulated."""


class Solver:
    """Holds the current mesh, lattice, policy and value. The value lives on the halved mesh."""

    def __init__(
        self, portfolio: Portfolio, tol: float, on_total: bool = False, has_atoms: bool = False
    ) -> None:
        self.unmerged = portfolio if on_total else None
        self.portfolio, self.tol = portfolio, tol
        self.precision = min(0.3 * math.sqrt(tol), 0.01)
        self.sharpness = self.precision / 4
        self.has_atoms, self.error = has_atoms, math.inf
        self.search_cells = FEWEST_CELLS
        self._set_cells(FEWEST_CELLS)
        self.mesh = Panels(_first_edges(self.portfolio))
        self.policy = self.portfolio.no_cover(len(self.mesh.split(2).nodes))
        self.unsettled = np.ones(len(self.policy), dtype=bool)
        self._measured: tuple[Banded, float] | None = None
        self.found = self._evaluate()

    def run(self) -> None:
        """Solve. The error adds up what refining the mesh, the lattice and the policy change."""
        self._cover_the_bands()
        self._iterate_policy(first=True)
        self._refine_mesh()
        if self._explore(thorough=True) > self.tol:
            self._iterate_policy()
        while self.cells < MOST_CELLS:
            self._refine_mesh()
            before = self.found
            self._set_cells(2 * self.cells)
            self.found = self._evaluate()
            lattice_error, policy_error = self._distance(before) / 2, self._sharpen_policy()
            self.error = max(self._mesh_error() + lattice_error + policy_error, _LEAST_ERROR)
            if self.error <= self.tol and self._covers_the_bands(self.mesh.edges[-1]):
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

    def _covers_the_bands(self, end: float) -> bool:
        """Whether there is provably no band beyond `end`."""
        inside = self.found.bands[-1][0] < 0.95 * end
        return inside and self.found.value(end) >= self.portfolio.ceiling(end)

    def _cover_the_bands(self) -> None:
        while not self._covers_the_bands(end := self.mesh.edges[-1]):
            if not self.found.value(0.0) > 0:
                raise ConvergenceError("the value rises too steeply near 0 for the mesh to follow")
            if end > 1e12 * self.portfolio.finest_scale:
                raise self._failure("no last barrier in sight")
            self.mesh = Panels(np.append(self.mesh.edges, 1.6 * end))
            self.policy = np.concatenate([self.policy, self.portfolio.no_cover(2 * DEGREE)])
            self.unsettled = np.pad(self.unsettled, (0, 2 * DEGREE), constant_values=True)
            self._set_cells(max(self.cells, self._least_cells(end)))
            self.found = self._evaluate()

    def _least_cells(self, end: float) -> int:
        """The lattice must resolve the claims, and the rise of V if one claim can reach it."""
        found, portfolio, barrier = self.found, self.portfolio, self.found.bands[-1][0]
        length = _typical_claim(portfolio, end)
        large = [line.sizes.survival(np.array(barrier / 2)) for line in portfolio.lines]
        if portfolio.line_rates @ large > portfolio.discount / 100:
            halfway = found.value(found.nodes[1:]) >= found.value([0, barrier]).mean()
            length = min(length, found.nodes[1 + halfway.argmax()])
        cells = 1.6 * barrier / length
        return FEWEST_CELLS * 2 ** math.ceil(math.log2(np.clip(cells / FEWEST_CELLS, 1, 16)))

    def _trim(self) -> None:
        """Reinsurance can lower the barrier tenfold. Drop the panels and cells that this frees."""
        edges = self.mesh.edges
        while self._covers_the_bands(edges[-3] if len(edges) > 3 else 0.0):
            edges = edges[:-1]
        self.mesh, count = Panels(edges), 2 * DEGREE * (len(edges) - 1) + 1
        self.policy, self.unsettled = self.policy[:count], self.unsettled[:count]
        self._set_cells(self._least_cells(edges[-1]))
        self.search_cells = max(FEWEST_CELLS, self.cells // 4)
        self.found = self._evaluate()

    def _search(self, x: Floats, policy: Floats) -> Search:
        found = self.found
        # Where dividends are paid, look for the contract that brings waiting closest to paying.
        slope = PchipInterpolator(found.nodes, np.maximum(found.slope, found.needed))(x)
        return Search(self.portfolio, x, found.value, slope, policy, self.search_cells)

    def _scale(self, x: Floats) -> Floats:
        """What errors are relative to. Atoms make V rough near 0, where it is also smallest."""
        return self.found.value(np.maximum(x, self.found.bands[-1][0] if self.has_atoms else 0))

    def _distance(self, other: Banded) -> float:
        x = self.found.nodes
        return float((abs(other.value(x) - self.found.value(x)) / self._scale(x)).max())

    def _update(self) -> float:
        """Evaluate a changed policy; returns the change in value."""
        before, self.found = self.found, self._evaluate()
        return self._distance(before)

    def _iterate_policy(self, first: bool = False) -> None:
        """Policy iteration, until the mesh limits the accuracy more than the policy does."""
        stride = 0.2
        for iteration in range(_MOST_ROUNDS if self.portfolio.covered else 0):
            search = self._search(self.found.nodes, self.policy)
            search.scan_lines()
            search.polish(max(self.precision, stride / 4), stride)
            search.spread()
            change = self._update() + (self._explore() if iteration == 1 else 0)
            if iteration == 0 and first and self.cells > FEWEST_CELLS:
                self._trim()
                continue
            if (cells := self._least_cells(self.mesh.edges[-1])) > self.cells:
                self._set_cells(cells)
                self.search_cells = max(self.search_cells, cells // 4)
                self.found = self._evaluate()
                continue
            if change < max(self.tol, min(self._mesh_error(), 1e-2)):
                return
            stride = min(0.2, max(2 * self.precision, math.sqrt(change) / 2))

    def _explore(self, thorough: bool = False) -> float:
        """Look for other kinds of contract at every third node, and pass on what is found."""
        if not self.portfolio.covered:
            return 0.0
        x, before = self.found.nodes, self.policy.copy()
        search = self._search(x[::3], self.policy[::3])
        search.explore(2 * self.precision)
        if thorough:
            search.scan_lines()
            search.polish(2 * self.precision, stride=0.05)
        self._search(x, self.policy).spread()
        self.unsettled |= (self.policy != before).any(axis=(1, 2))
        return self._update()

    def _sharpen_policy(self) -> float:
        """Search again on a finer lattice, at the nodes where that mattered the last time."""
        # An atom of the total is blurred less in each new table, so the best limits keep moving.
        self.unsettled |= self.has_atoms and self.unmerged is not None
        x, rows = self.found.nodes, np.flatnonzero(self.unsettled)
        if not (self.portfolio.covered and rows.size):
            return 0.0
        self.search_cells = min(2 * self.search_cells, _MOST_SEARCH_CELLS)
        search = self._search(x[rows], self.policy[rows])
        held = search.gain.copy()
        search.scan_peaks()
        search.polish(self.sharpness, stride=2 * self.precision)
        self.sharpness /= 4  # at a corner of the objective the loss is of first order
        search.spread()
        self.policy[rows] = search.policy
        saving = (search.gain - held) / self.portfolio.premium_of(search.policy)
        shares = np.zeros(len(x))
        shares[rows] = saving * np.gradient(x)[rows] * self._sensitivity(x[rows])
        change = self._update()
        # Apportion the change among the nodes, and let go of those that add up to little.
        order = np.argsort(shares)
        self.unsettled[order] = np.cumsum(shares[order]) * change > shares.sum() * self.tol / 8
        self.unsettled = np.convolve(self.unsettled, [1, 1, 1], "same") > 0
        return change

    def _sensitivity(self, x: Floats) -> Floats:
        """Roughly, the relative error in the value from a unit error in its rise near x."""
        reach = x + _typical_claim(self.portfolio, self.mesh.edges[-1])
        slope = np.interp(x, self.found.nodes, self.found.slope)
        return (1 + self.found.value(x) / (slope * reach)) / self._scale(x)

    def _mesh_error(self) -> float:
        if self._measured is None or self._measured[0] is not self.found:
            policy = self.policy[::2]
            coarse = best_bands(self.portfolio, self.mesh, policy, self.cells, self.tol / 10)
            self._measured = self.found, self._distance(coarse) + max(self.found.dips.values())
        return self._measured[1]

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
                self.error = max(error, doubt.max())
                if self.error < self.tol:
                    return
                raise self._failure(f"{len(self.policy):,} nodes")
            self._move_to(self.mesh.split(pieces))

    def _local_errors(self) -> tuple[Floats, Floats]:
        """Each panel's share of the error, and what a band hidden in it might be worth."""
        found, mesh = self.found, self.mesh
        middle = mesh.edges[:-1] + mesh.widths / 2
        weight = mesh.widths * self._sensitivity(middle)
        local = mesh.roughness(found.slope) * weight / 4
        for node, dip in found.dips.items():
            beside = np.clip([node - 1, node], 0, len(found.nodes) - 2) // (2 * DEGREE)
            local[beside] = np.maximum(local[beside], dip)
        room = np.minimum.reduceat(found.needed[:-1], 2 * mesh.members[:, 0])
        room = np.minimum(room, found.needed[2 * mesh.members[:, -1]]) - 1
        doubt = (2 * mesh.roughness(found.needed) - room) * weight
        return local, np.where(found.slope[DEGREE :: 2 * DEGREE] == 1, doubt, 0.0)

    def _move_to(self, mesh: Panels) -> None:
        """Carry the policy over to a finer mesh, and choose contracts at the new nodes."""
        old_x, old_policy, x = self.found.nodes, self.policy, mesh.split(2).nodes
        right = np.clip(np.searchsorted(old_x, x), 1, len(old_x) - 1)
        beside = np.column_stack([right - 1, right])
        gaps = abs(old_x[beside] - x[:, None])
        nearest = right - 1 + gaps.argmin(axis=1)
        self.mesh, self.policy, self.unsettled = mesh, old_policy[nearest], self.unsettled[nearest]
        new = gaps.min(axis=1) > 1e-13 * x
        if self.portfolio.covered and new.any():
            search = self._search(x[new], self.policy[new])
            search.borrow(old_x[beside[new]], old_policy[beside[new]])
            search.scan_peaks()
            search.polish(self.precision, stride=0.03)
            # Beside a jump in V′ the interpolated slope can be out of reach, and then the search
            # favours contracts that leave next to no premium.
            held, chosen = (self._needed(x[new], p) for p in (self.policy[new], search.policy))
            sound = chosen < 1.1 * np.maximum(held, search.slope)
            self.policy[np.flatnonzero(new)[sound]] = search.policy[sound]
        self.found = self._evaluate()

    def _needed(self, x: Floats, policy: Floats) -> Floats:
        """The slope at which waiting under these contracts would break even."""
        drain = self.portfolio.drain(x, policy, self.search_cells, self.found.value)
        return drain / self.portfolio.premium_of(policy)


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
