"""The compound Poisson surplus with interest, reinsurance and injections, claim by claim."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.basics._functions import UserFunction
from hjbrisk.claims._treaties import net_premium
from hjbrisk.simulation._estimate import Estimate, draw, generator, mean_of
from hjbrisk.simulation._path import SamplePath
from hjbrisk.simulation._piecewise_flow import PiecewiseFlow, step_function
from hjbrisk.simulation._retained import RetainedClaim

__all__: list[str] = []

_CELL = 0.002
_MOST_CLAIMS = 1_000_000
_ROULETTE_BELOW = 0.1


class InjectedSurplus:
    """The surplus under one strategy, which is taken as constant over narrow cells."""

    def __init__(
        self,
        *,
        claim_rate: float,
        kept: RetainedClaim,
        loading: float,
        reinsurer_loading: float,
        discount: float,
        interest: float,
        strategy: Any,
    ) -> None:
        self.kept, law, treaty = kept, kept.law, kept.treaty
        self.claim_rate, self.law, self.treaty, self.discount = claim_rate, law, treaty, discount
        expected = claim_rate * law.mean
        safe_level = expected * (reinsurer_loading - loading) / interest
        cuts = _cuts(min(law.mean, safe_level), safe_level, max(law.mean, expected / interest))
        rule = UserFunction("the strategy's retention", strategy, 0, treaty.no_cover, infinite=True)
        edges, retentions = step_function(rule, cuts)
        retained = claim_rate * kept.mean(retentions)
        premiums = net_premium(expected, retained, loading, reinsurer_loading)
        self.flow = PiecewiseFlow(edges, premiums, interest)
        self.retentions = retentions[self.flow.original_cell]
        self.risk = self._risk_by_cell()

    def estimate(
        self, x: float, paths: int, seed: int | None, executor: Executor | None
    ) -> Estimate:
        x = _checks.number("x", x)
        if self.discount == 0 and self._never_escapes(max(x, 0.0)):
            raise _checks.endless_injections()
        return mean_of(draw(partial(self._injections, x), paths, seed, executor))

    def _never_escapes(self, x: float) -> bool:
        """Whether the surplus is bound to come back to 0, since it cannot rise past some level."""
        falling = self.flow.rates + self.flow.interest * self.flow.edges[1:] < 0
        return bool(falling[self.flow.cell(x) :].any())

    def _injections(self, start: float, rng: np.random.Generator, paths: int) -> Floats:
        """Each claim is charged its expected injection, whose variance is finite for any law."""
        totals = np.full(paths, max(-start, 0.0))
        alive, x, weight = np.arange(paths), np.full(paths, max(start, 0.0)), np.ones(paths)
        initial_risk = max(self.risk[self.flow.cell(x[0])], 1e-300)
        for _ in range(_MOST_CLAIMS):
            wait = rng.exponential(1 / self.claim_rate, alive.size)
            x, cell, resting = self.flow.advance(x, wait, rng)
            if self.flow.rates[0] < 0:
                # Held at 0, the insurer injects the premium that it cannot pay.
                held = np.where(x == 0, resting, 0.0)
                annuity = (
                    -np.expm1(-self.discount * held) / self.discount if self.discount else held
                )
                totals[alive] -= (
                    self.flow.rates[0] * weight * np.exp(-self.discount * (wait - held)) * annuity
                )
            weight = weight * np.exp(-self.discount * wait)
            retention = self.retentions[cell]
            totals[alive] += weight * self.kept.excess(retention, x)
            # Russian roulette ends paths that have little left to add, without bias.
            stake = weight * np.sqrt(self.risk[cell] / initial_risk) / _ROULETTE_BELOW
            survives = rng.random(alive.size) < stake
            weight = weight[survives] / np.minimum(stake[survives], 1)
            alive, x, retention = alive[survives], x[survives], retention[survives]
            if alive.size == 0:
                return totals
            x = np.maximum(x - self.treaty.retained(self.law.sample(rng, alive.size), retention), 0)
        raise ConvergenceError(
            f"paths were still at risk after {_MOST_CLAIMS:,} claims; "
            "without discounting, this strategy may cost infinitely much"
        )

    def _risk_by_cell(self) -> Floats:
        """A rough chance of further injections, by drifting down or through one large claim.

        It only steers the roulette, so it affects the variance and never the mean.
        """
        edges, retentions = self.flow.edges, self.retentions
        x, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
        retained = self.kept.mean(retentions)
        drift = self.flow.rates + self.flow.interest * x - self.claim_rate * retained
        # E[min(Z, x)²]/E[Z], as far as it is retained, is the size of a typical fall.
        own_size = np.cumsum(2 * x * self.law.survival(x) * widths) / self.law.mean
        fall = self.treaty.retained(own_size + self.law.mean, retentions)
        variance = np.maximum(self.claim_rate * retained * fall, 1e-100)
        decay = np.cumsum(2 * np.maximum(drift, 0) / variance * widths)
        excess = self.claim_rate * self.kept.excess(retentions, x)
        time_spent = widths / np.maximum(abs(drift), 1e-3 * self.flow.interest * x)
        large_claim = np.cumsum((excess * time_spent)[::-1])[::-1] / self.law.mean
        risk = np.minimum(np.exp(-decay) + large_claim, 1)
        # Wherever the surplus tends to fall, it is as much at risk as where it will fall to.
        last_rising = np.maximum.accumulate(np.where(drift > 0, np.arange(len(x)), 0))
        return risk[last_rising]

    def sample_path(self, x: float, horizon: float, seed: int | None) -> SamplePath:
        start = _checks.number("x", x)
        horizon = _checks.number("horizon", horizon, above=0, at_most=1e5 / self.claim_rate)
        rng = generator(seed)
        claims = rng.uniform(0, horizon, rng.poisson(self.claim_rate * horizon))
        times = np.append(np.linspace(0, horizon, 400), claims)
        order = np.argsort(times)
        surplus, injected = np.array([max(start, 0.0)]), max(-start, 0.0)
        rows = []
        for time, wait, is_claim in zip(
            times[order], np.diff(times[order], prepend=0), order >= 400, strict=True
        ):
            surplus, cell, resting = self.flow.advance(surplus, np.array([wait]), rng)
            injected -= min(self.flow.rates[0], 0) * resting[0] * (surplus[0] == 0)
            rows.append((time, surplus[0], self.retentions[cell[0]], injected))
            if is_claim:
                surplus = surplus - self.treaty.retained(self.law.sample(rng, 1), rows[-1][2])
                surplus, injected = np.maximum(surplus, 0), injected + max(-surplus[0], 0)
                rows.append(
                    (time, surplus[0], self.retentions[self.flow.cell(surplus[0])], injected)
                )
        time, level, retention, injections = np.array(rows).T
        return SamplePath(time=time, surplus=level, retention=retention, injections=injections)


def _cuts(smallest: float, safe_level: float, largest: float) -> Floats:
    """Cell edges that crowd towards 0 and the safe level, and reach any surplus of interest."""
    near = np.exp(np.arange(np.log(1e-3 * smallest), np.log(100 * largest), _CELL))
    gaps = safe_level * np.exp(-np.arange(0, 16, 2 * _CELL))
    far = 100 * largest * np.geomspace(1, 1e30, 300)
    return np.unique(
        np.concatenate([[0, 1e-9 * smallest, safe_level], near, safe_level - gaps, far])
    )
