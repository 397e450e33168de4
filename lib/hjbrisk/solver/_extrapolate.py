"""Halve the mesh until the answer settles, and extrapolate as far as its changes allow."""

from collections.abc import Iterator

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._interpolation import Parabolas
from hjbrisk.problem._statement import Terms
from hjbrisk.solver._grading import graded, most_nodes
from hjbrisk.solver._jumps import landing_count
from hjbrisk.solver._mesh import SLACK, Mesh, Table
from hjbrisk.solver._settle import solve_on

__all__: list[str] = []

_MOST_NUMBERS = 12_000_000


def attempts(
    terms: Terms, on: tuple[float, float], tol: float
) -> Iterator[tuple[list[Table], float]]:
    """The last three tables, the finest with extrapolated values, and the error of those.

    This is Romberg's table. Each column removes one more power of the step, and its last change
    bounds its error. Where the order is not as assumed, an earlier column changes less, and wins.
    """
    mesh, halved, cut_error = graded(terms, on, tol)
    orders = (1, 2) if mesh.times.size else (2,)
    tables = [solve_on(terms, mesh, tol, halved), halved]
    columns, earlier = [tables[0].values], list[float]()
    while True:
        coarse, fine = tables[-2].mesh, tables[-1].mesh
        previous, columns, changes = columns, [tables[-1].values], []
        for column, older in enumerate(previous):
            change = _restricted(columns[column], fine, coarse) - older
            changes.append(_relative(change, older, coarse))
            if column < len(orders):
                columns.append(
                    columns[-1] + _spread(change, coarse, fine) / (2 ** orders[column] - 1)
                )
        errors = _errors(changes, earlier, orders[0])
        best, earlier = columns[errors.argmin()], changes
        missed = best - _spread(_restricted(best, fine, coarse), coarse, fine)
        error = max(errors.min(), _relative(missed, best, fine) * 0.75)
        # Extrapolation takes in a third of the coarser table's error too.
        error += cut_error + tables[-1].unseen + tables[-2].unseen / 3 + SLACK * tol
        yield [*tables[:-1], tables[-1]._replace(values=best)], error

        finer = fine.halved()
        states = len(finer.x) * len(terms.regimes)
        width = max(len(finer.times), 2 * landing_count(terms, finer))
        if states > most_nodes(terms) or states * width > _MOST_NUMBERS or finer.level > 8:
            return
        tables = [*tables[-2:], solve_on(terms, finer, tol, tables[-1])]


def _errors(changes: list[float], earlier: list[float], order: int) -> Floats:
    """Each column's error, from its last change and any before that."""
    if not earlier:
        return np.full(len(changes), np.inf)
    now = np.array(changes) + 1e-300
    ratios = np.append(earlier, 2 * now[len(earlier) :]) / now
    # Changes that fall by a steady ratio add up to a geometric series.
    to_come = now / (ratios - 1).clip(1, 2)
    # A change can be small by chance, so a column may claim only so much over the one before:
    # eightfold where the plain values fall at the expected order, and fourfold elsewhere.
    gain = 8 if 0.85 < ratios[0] / 2**order < 1.5 else 4
    least = np.append(earlier[0] / 8, now[:-1] / gain)
    # A column that has been seen twice may also be held to its own last change.
    least[: len(earlier)] = np.minimum(least[: len(earlier)], np.divide(earlier, 5))
    # Where extrapolation does not help, a switch or a landing is wandering among the nodes.
    if now[1:].min() > now[0] / 2:
        least = np.maximum(least, max(now[0], earlier[0] * 2**order / 4))
    return np.maximum(to_come, least) / np.clip(ratios[0] - 0.9, 0.2, 1)


def _restricted(values: Floats, fine: Mesh, coarse: Mesh) -> Floats:
    return values[::2, np.searchsorted(fine.x, coarse.x)]


def _spread(values: Floats, coarse: Mesh, fine: Mesh) -> Floats:
    values = Parabolas(coarse.x, values.swapaxes(0, 1))(fine.x).swapaxes(0, 1)
    return Parabolas(coarse.times, values)(fine.times) if fine.times.size else values


def _relative(change: Floats, values: Floats, mesh: Mesh) -> float:
    """The largest change where the answer is wanted, over the largest value there."""
    change, size = (
        abs(part[: mesh.promised, mesh.wanted]).max(axis=(1, 2)) for part in (change, values)
    )
    return (change / np.maximum(size, size[0] + 1e-300)).max()
