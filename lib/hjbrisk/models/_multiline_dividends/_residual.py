"""The generator at its best contract, by a plain fine lattice and a seeded random search."""

import math
from collections.abc import Callable

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.models._multiline_dividends._parameters import Parameters

__all__: list[str] = []

_FINER = 16
"""How much finer the lattice that gives the result is than the one that guides the search."""
_SPREADS = 2, 2, 0.5, 0.15, 0.04
_TRIALS = 30


def best_generator(
    model: Parameters, value: Callable[[Floats], Floats], x: float, slope: float, held: Floats
) -> float:
    """The largest A^b V − δV at x that is found, starting from the contracts (line, 2) held."""
    business, mean = model._business, min(law.mean for law in model._laws)
    x = max(x, 1e-8 * mean)
    cells = 60 * 2 ** math.ceil(math.log2(np.clip(x / mean / 15, 1, 16)))

    def generator(policy: Floats, cells: int) -> Floats:
        levels = value(np.linspace(x, 0, cells + 1))
        tails = business.tails(policy, x / cells, cells + 2)
        # Each cell's fall in V is lost at the rate of the events that cross it, and V(0) at ruin.
        lost = tails[:, :-2] @ -np.diff(levels) + levels[-1] * (tails[:, -2:] @ [1.5, -0.5])
        premium = business.premium(policy)
        return np.where(premium > 0, premium * slope - lost - model.discount * levels[0], -np.inf)

    best, rng = held, np.random.default_rng(0)
    for spread in _SPREADS if any(treaty.has_choice for treaty in business.treaties) else ():
        trials = _on_lattice(model, _near(model, best, x, spread, rng), x / cells)
        best = trials[generator(trials, cells).argmax()]
    cells *= _FINER if x > 1e-5 * mean else 1
    finalists = np.concatenate([[held, best], _on_lattice(model, held[None], x / cells)])
    return float(generator(np.unique(finalists, axis=0), cells).max())


def _near(
    model: Parameters, centre: Floats, x: float, spread: float, rng: np.random.Generator
) -> Floats:
    """The centre and random contracts round it. A wide spread also drops or takes up cover."""
    treaties, laws = model._business.treaties, model._business.laws
    trials = np.tile(centre, (_TRIALS, 1, 1))
    for j, (treaty, law) in enumerate(zip(treaties, laws, strict=True)):
        top, own = 1.0 if treaty.is_share else x, centre[j] * rng.lognormal(0, spread, (_TRIALS, 2))
        if spread > 1:
            own[::2, 0] = top * rng.uniform(0, 1.3, len(own[::2]))
            own[::3, 1] = (x + law.mean) * rng.lognormal(0, spread, len(own[::3]))
            own[::5] = np.inf
        own[:, 0] = np.where(own[:, 0] > 1.5 * top, treaty.no_cover, np.minimum(own[:, 0], top))
        own[:, 1] = own[:, 1] if treaty.has_limit else np.inf
        moved = treaty.has_choice & (rng.random(_TRIALS) < 1.5 / len(treaties))
        trials[moved, j] = own[moved]
    if model.shared:
        covered = np.flatnonzero([treaty.has_choice for treaty in treaties])
        trials[:, covered] = trials[:, covered[:1]]
    return np.concatenate([[centre], trials])


def _on_lattice(model: Parameters, policy: Floats, step: float) -> Floats:
    """Priorities on the lattice, where it is exact whether they add up to more than the surplus."""
    is_priority = [(not treaty.is_share, False) for treaty in model._business.treaties]
    return np.where(is_priority, np.round(policy / step) * step, policy)
