"""The first-order scheme of Masoumifard and Zokaei (2020), trying every contract on a grid."""

import itertools
import math
from bisect import bisect_left
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats, invalid
from hjbrisk.claims._sums import Transform, batches, compound
from hjbrisk.models._multiline_dividends._bands import Bands
from hjbrisk.models._multiline_dividends._equation import Equation

__all__: list[str] = []

MOST_STEPS = 50_000
MOST_ENTRIES = 60_000_000
"""The largest table of contracts by steps: about 500 MB."""


def first_order(
    equation: Equation, step: float, end: float, choices: int
) -> tuple[Floats, Floats, Floats, Bands]:
    """The grid on [0, end], the values and the policy on it, and the bands."""
    count = math.ceil(end / step) + 1
    if not 2 < count <= MOST_STEPS:
        raise invalid("step", step, f"cut [0, {end:.6g}] into between 2 and {MOST_STEPS:,} steps")
    x: Floats = step * np.arange(count, dtype=float)
    contracts, tails = _contract_grid(equation, x, choices)
    discount, premium = equation.model.discount, equation.premium(contracts.swapaxes(0, 1))

    def march(value: Floats, start: int, floor: float = -math.inf) -> tuple[Floats, Floats, Any]:
        """Wait from node `start` on, until the slope falls below `floor`."""
        rises = np.diff(value, prepend=0.0)
        slope, chosen = np.full(count, np.inf), np.zeros(count, dtype=int)
        for i in range(start, count):
            # δf(s − h) + Σ P(claim rounded up = jh)·(f(s − h) − f(s − jh)), summed by parts.
            outflow = discount * rises[:i].sum() + rises[i - 1 :: -1].copy() @ tails[1 : i + 1]
            slopes = outflow / premium
            chosen[i] = slopes.argmin()
            slope[i] = slopes[chosen[i]]
            rises[i] = step * slope[i]
            if slope[i] < floor:
                break
        return np.cumsum(rises), slope, chosen

    value, slope, chosen = march(np.ones(count), 1)
    chosen[0] = ((discount + tails[0]) / premium).argmin()
    top = int(slope.argmin())
    value /= slope[top]
    ends = [float(x[top])]
    while True:
        value[top:] = value[top] + x[top:] - x[top]

        def too_late(start: int, value: Floats = value) -> bool:
            return bool(march(value, start, floor=1 - 1e-10)[1].min() < 1 - 1e-10)

        rises = np.diff(value, prepend=0.0)
        needed = (
            (discount * value[i - 1] + rises[i - 1 :: -1].copy() @ tails[1 : i + 1]) / premium
            for i in range(top + 1, count)
        )
        wrong = next((i for i, n in enumerate(needed, top + 1) if n.min() < 1 - 1e-9), None)
        if wrong is None:
            break
        start = top + max(bisect_left(range(top + 1, wrong + 1), True, key=too_late), 1)
        value, slope, later = march(value, start)
        chosen[start:] = later[start:]
        top = wrong + int(slope[wrong:].argmin())
        ends += [float(x[start - 1]), float(x[top])]
    return x, value, contracts[chosen], tuple(zip(ends[::2], [*ends[1::2], math.inf], strict=True))


def _contract_grid(equation: Equation, x: Floats, choices: int) -> tuple[Floats, Floats]:
    """Every affordable contract, and for each the rate of events that cost more than each x."""
    priorities = np.append(np.inf, x[np.unique(np.linspace(0, len(x) - 1, choices).astype(int))])
    menus = []
    for j, line in enumerate(equation.lines):
        retentions = np.linspace(1, 0, choices) if line.treaty.is_share else priorities
        limits = priorities if line.treaty.has_limit else [np.inf]
        menu = np.array(list(itertools.product(retentions, limits)))
        menus.append(menu if j in equation.covered else menu[:1])
    sizes = [len(menu) for menu in menus]
    total = max(sizes) if equation.model.shared else math.prod(sizes)
    if max(total, 4 * max(sizes)) * len(x) > MOST_ENTRIES:
        reason = f"{total:,} contracts by {len(x):,} steps is more than {MOST_ENTRIES:,} entries"
        raise invalid("choices", choices, f"be smaller, or the step larger: {reason}")
    if equation.model.shared:
        picks = np.minimum(np.arange(total), np.array(sizes)[:, None] - 1)
    else:
        picks = np.indices(sizes).reshape(len(sizes), -1)
    picks = picks[:, equation.premium([m[p] for m, p in zip(menus, picks, strict=True)]) > 0]
    transform = Transform(len(x), padding=3, wrapped=2e-12)
    spectra = [
        transform.forward(-np.diff(line.exceeds(menu[:, None], x), prepend=1.0))
        for line, menu in zip(equation.lines, menus, strict=True)
    ]
    tails = np.empty((len(x), picks.shape[1]))
    for batch in batches(picks.shape[1], len(x)):
        mass = compound(equation.rates, [s[p[batch]] for s, p in zip(spectra, picks, strict=True)])
        tails[:, batch] = equation.rates.sum() - transform.back(mass).cumsum(axis=1).T
    return np.stack([menu[pick] for menu, pick in zip(menus, picks, strict=True)], axis=1), tails
