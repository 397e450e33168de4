"""The Bellman equation of Chapter 9, on an even grid.

With c the premium less a cover's price, and S the year's retained claims,

    V(x) = max over y ≤ x and the covers of  x − y + W(y),
    W(y) = e^(−δ) E[V(y + c − S); y + c − S ≥ 0].

The unknown is U(x) = V(x) − x. It is the running maximum of the *gain* W(y) − y, and is constant
above the barrier.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from hjbrisk.basics._checks import Floats
from hjbrisk.claims._covers import Cover
from hjbrisk.models._yearly_renewal._parameters import Parameters
from hjbrisk.models._yearly_renewal._strategy import YearlyStrategy
from hjbrisk.models._yearly_renewal._tables import Tables

__all__: list[str] = []


class Rule(NamedTuple):
    """A strategy on the grid: each `node` takes `weight` times an `entry` of a table.

    The table has a row for each cover in `rows`, and a column for each surplus kept.
    """

    rows: Any
    node: Any
    entry: Any
    weight: Any

    def __call__(self, table: Floats) -> Floats:
        return np.bincount(self.node, self.weight * table.ravel()[self.entry]).astype(float)


class Year:
    """One year's move from each node up to `top`, with a row for each cover.

    `unit` is an amount of which the atoms of S are multiples, if they matter and lie on the
    grid, and otherwise 0.
    """

    def __init__(
        self,
        model: Parameters,
        tables: Mapping[Cover, Tables],
        top: float,
        step: float,
        unit: float,
    ) -> None:
        self.model, self.covers, self.step, self.unit = model, list(tables), step, unit
        self.factor = math.exp(-model.discount)
        cells = math.ceil(top / step) + 1
        self.nodes: Floats = step * np.arange(cells + 1, dtype=float)
        self._size = fft.next_fast_len(2 * cells, real=True)
        incomes = np.array([own.total.income for own in tables.values()]) / step
        self.jumps_on_nodes = bool(unit) and np.allclose(incomes, incomes.round(), 1e-12, 0)
        self.smears = np.array([[own.smear(step)] for own in tables.values()])
        rows = []
        for own in tables.values():
            means = own.total.income + step * np.arange(-cells, cells + 1)
            table = own.for_grid(means[-1], step)
            left = table.surplus_left(means)
            kernel = fft.rfft(np.diff(left) / step, self._size)
            rows.append((table.cdf(means[cells:]), left[cells:], kernel))
        self.survival, self.surplus_left, self._kernels = map(np.array, zip(*rows, strict=True))

    def expect(self, u: Floats, rows: Any = slice(None)) -> Floats:
        """E[u(y + c − S); no ruin], for a u that is linear between nodes and level above them."""
        rises = fft.irfft(self._kernels[rows] * fft.rfft(np.diff(u), self._size), self._size)
        return u[0] * self.survival[rows] + rises[:, len(u) - 2 : 2 * len(u) - 2]

    def gain(self, u: Floats, rows: Any = slice(None)) -> Floats:
        """W(y) − y."""
        return self.factor * (self.expect(u, rows) + self.surplus_left[rows]) - self.nodes

    def excess_above(self, u: Floats) -> float:
        """At most how much more than U one could gain by keeping a surplus above the grid.

        There W(y) − y ≤ e^(−δ) (max U + E[(y + c − S)⁺]) − y, and this bound falls with y.
        """
        return self.factor * (u[-1] + self.surplus_left[:, -1].max()) - self.nodes[-1] - u[-1]

    def read(self, table: Floats, strategy: YearlyStrategy, x: Floats) -> Floats:
        """The table's value at the cover and the surplus that the strategy chooses at x."""
        row, cell, share = self._locate(strategy, *strategy._decide(x))
        return (1 - share) * table[row, cell] + share * table[row, cell + 1]

    def rule(self, strategy: YearlyStrategy) -> Rule:
        """Where the strategy changes beside a node, the node takes each side's share.

        That keeps the second order. But atoms land on the nodes themselves, and get no mixture.
        """
        x, lengths = self.nodes, np.ones(len(self.nodes))
        if not self.unit:
            cuts = np.concatenate([*strategy._edges, self.nodes + self.step / 2])
            cuts = np.unique(np.clip(cuts, 0, self.nodes[-1]))
            x, lengths = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
        node = np.rint(x / self.step).astype(int)
        kept, cover = strategy._decide(x)
        row, cell, share = self._locate(strategy, np.where(kept < x, kept, self.nodes[node]), cover)
        rows, row = np.unique(row, return_inverse=True)
        entry, weight = row * len(self.nodes) + cell, lengths / np.bincount(node, lengths)[node]
        weights = np.append(weight * (1 - share), weight * share)
        return Rule(rows, np.tile(node, 2), np.append(entry, entry + 1), weights)

    def _locate(self, strategy: YearlyStrategy, kept: Floats, cover: Any) -> tuple[Any, ...]:
        rows = np.array([self.covers.index(bought) for bought in strategy.covers.values()])
        cell = np.minimum(kept / self.step, len(self.nodes) - 2).astype(int)
        return rows[cover], cell, kept / self.step - cell
