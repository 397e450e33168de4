"""The nodes and times on which a problem is solved, and a policy on them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.numerics._interpolation import between, nearest, shifted
from hjbrisk.numerics._mesh import subdivide
from hjbrisk.problem._statement import End, Terms

__all__: list[str] = []

CONTINUE, STOP, PUSH = 0, 1, 2
"""The actions. The problem's push number k is `PUSH + k`."""

PROMISED = 0.9
"""The share of the horizon that `error` covers. A kink in the terminal amount blurs the rest."""

SLACK = 3e-3
"""The share of `tol` that is spent on errors which halving the mesh cannot see."""


class Edge(NamedTuple):
    """An end of the mesh. It is a `cut` if it falls short of the domain's own `end`.

    `inward` is 1 at the lower end and −1 at the upper. Motion below `slack` is rounding.
    """

    end: End
    inward: int
    cut: bool
    slack: float = 0.0


@dataclass(frozen=True, eq=False)
class Mesh:
    """`times` is empty without a horizon. `level` counts the halvings so far.

    `thin` marks the hairline cells that hold a jump of a coefficient, which are never halved.
    The law of a jump's size is cut into `slices`. `rare_jumps` take effect at the end of their
    step in time, which is as monotone, and keeps the equations tridiagonal.
    """

    x: Floats
    thin: np.ndarray
    times: Floats
    edges: tuple[Edge, ...]
    on: tuple[float, float]
    rare_jumps: bool = False
    level: int = 0
    slices: int = 16

    @cached_property
    def gaps(self) -> Floats:
        """Node i has `gaps[i]` below it and `gaps[i + 1]` above. The ends mirror their one gap."""
        return np.pad(np.diff(self.x), 1, mode="edge")

    @cached_property
    def wanted(self) -> np.ndarray:
        """Which nodes lie in `on`."""
        margin = 1e-3 * np.minimum(self.gaps[1:], self.gaps[:-1])
        return (self.x >= self.on[0] - margin) & (self.x <= self.on[1] + margin)

    @cached_property
    def trusted(self) -> np.ndarray:
        """Which nodes no cut distorts."""
        return ~np.any([self.outskirts(edge) & edge.cut for edge in self.edges], axis=0)

    @property
    def promised(self) -> int:
        """How many layers of time, from the first, `error` covers."""
        return int(np.searchsorted(self.times, PROMISED * self.times[-1:].sum())) or 1

    def halved(self) -> "Mesh":
        parts, times = np.where(self.thin, 1, 2), self.times
        if times.size:
            # Even steps in the root of the time left suit the spreading of a terminal kink.
            times = times[-1] - subdivide(np.sqrt(times[-1] - times), 2) ** 2
            times[::2] = self.times
        x, thin = subdivide(self.x, parts), np.repeat(self.thin, parts)
        slices = min(round((1.5 if times.size else 2) * self.slices), self.slices + 128)
        return replace(self, x=x, thin=thin, times=times, level=self.level + 1, slices=slices)

    def outskirts(self, edge: Edge) -> np.ndarray:
        """The nodes so near a cut that it distorts them."""
        last, near = (self.x[0], self.on[0]) if edge.inward > 0 else (self.x[-1], self.on[1])
        if np.isinf(edge.end.position):
            return edge.inward * (near - self.x) > abs(near - last) / 4
        return abs(self.x - edge.end.position) < 4 * abs(last - edge.end.position)


class Policy(NamedTuple):
    """What to do at each node and regime, which are the last two axes.

    `rival` is the best control found far from `control`. Both were chosen for the state `centre`,
    which is NaN where the state is absorbed. A push moves the state to `target`.
    """

    control: Floats
    rival: Floats
    centre: Floats
    action: np.ndarray
    target: Floats


class Table(NamedTuple):
    """A problem solved on one mesh. `values` has the axes time, node, regime; more is better.

    `unseen` is the relative error that a comparison with another mesh would not show.
    """

    mesh: Mesh
    values: Floats
    policies: list[Policy]
    unseen: float


def first_policy(terms: Terms, x: Floats) -> Policy:
    zero = np.zeros((len(x), len(terms.regimes)))
    control = terms.controls.typical()[:, :1, None] + zero
    return Policy(control, control, x[:, None] + zero, np.full(zero.shape, CONTINUE), zero)


def carried(terms: Terms, table: Table, step: int, new: Floats) -> Policy:
    """The policy of one step in time, moved to the nodes `new`."""
    policy, old = table.policies[step], table.mesh.x
    # Near an old cut the policy holds the state back, which would hide a wider mesh's far part.
    kept = np.flatnonzero(table.mesh.trusted | np.array_equal(old[[0, -1]], new[[0, -1]]))
    _, rival, centre, action, target = (p.take(kept[nearest(old[kept], new)], -2) for p in policy)
    control = np.stack(
        [control_at(terms, table, step, kept, r, new) for r in terms.regimes], axis=-1
    )
    for number, push in enumerate(terms.pushes, PUSH):
        goal = (
            np.clip(target, new[0], new[-1])
            if push.impulse
            else shifted(new, push.direction)[:, None]
        )
        target = np.where(action == number, goal, target)
        action[(action == number) & (push.direction * (target - new[:, None]) <= 0)] = CONTINUE
    return Policy(control, rival, centre, action, target)


def control_at(
    terms: Terms, table: Table, step: int, kept: np.ndarray, regime: int, x: Floats
) -> Floats:
    """The control anywhere, from that at the nodes `kept`: linear between, and a power beyond."""
    policy = table.policies[step]
    if not len(terms.controls):
        return np.empty((0, len(x)))
    kept = kept[np.isfinite(policy.centre[kept, regime])]
    places, first = np.unique(policy.centre[kept, regime], return_index=True)
    known, (cell, share) = policy.control[:, kept[first], regime], between(places, x)
    if terms.controls.values is not None:
        return known[:, cell + (share > 0.5)]
    u = known[:, cell] + share * (known[:, cell + 1] - known[:, cell])
    for (end, inward, cut, _), last, inner in zip(table.mesh.edges, (0, -1), (4, -5), strict=True):
        if cut and (beyond := inward * (places[last] - x) > 0).any():
            origin = end.position if np.isfinite(end.position) else places[len(places) // 2]
            with np.errstate(all="ignore"):
                power = np.log(known[:, last] / known[:, inner])
                power /= np.log((places[last] - origin) / (places[inner] - origin))
                ratio = np.fmax((x[beyond] - origin) / (places[last] - origin), 1e-100)
            u[:, beyond] *= ratio ** np.nan_to_num(power).round(1).clip(-1, 1)[:, None]
    return terms.controls.clip(u)
