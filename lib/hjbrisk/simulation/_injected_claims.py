"""The compound Poisson surplus with interest, reinsurance and injections, claim by claim."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics import _checks
from hjbrisk.basics._checks import Floats
from hjbrisk.basics._functions import UserFunction
from hjbrisk.claims._treaties import net_premium
from hjbrisk.simulation._estimate import Sampler
from hjbrisk.simulation._loop import Paths, follow
from hjbrisk.simulation._path import SamplePath, jump_times, recorded
from hjbrisk.simulation._piecewise_flow import PiecewiseFlow, step_function
from hjbrisk.simulation._process import Process
from hjbrisk.simulation._retained import RetainedClaim

__all__: list[str] = []

_CELL = 0.002
_MOST_CLAIMS = 1_000_000
_ROULETTE_BELOW = 0.1
_MOST_PLOTTED_CLAIMS = 100_000
_PLOTTED_TIMES = 400


class InjectedSurplus(Process):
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

    def sampler(self, x: float, paths: int) -> Sampler:
        x = _checks.number("x", x)
        if self.discount == 0 and self._never_escapes(max(x, 0.0)):
            raise _checks.endless_injections()
        return partial(self._injections, x)

    def history(self, x: float, horizon: float, rng: np.random.Generator) -> SamplePath:
        return recorded(self._rows(_checks.number("x", x), horizon, rng), "injections")

    def _never_escapes(self, x: float) -> bool:
        """Whether the surplus is bound to come back to 0, since it cannot rise past some level."""
        falling = self.flow.rates + self.flow.interest * self.flow.edges[1:] < 0
        return bool(falling[self.flow.cell(x) :].any())

    def _injections(self, start: float, rng: np.random.Generator, size: int) -> Floats:
        paths = Paths(size, x=max(start, 0.0), retention=0.0, weight=1.0, total=max(-start, 0.0))
        step = partial(self._claim, max(self.risk[self.flow.cell(paths.x[0])], 1e-300))
        complaint = (
            f"paths were still at risk after {_MOST_CLAIMS:,} claims; "
            "without discounting, this strategy may cost infinitely much"
        )
        return follow(step, paths, rng, longest=_MOST_CLAIMS, complaint=complaint)

    def _claim(self, initial_risk: float, paths: Paths, rng: np.random.Generator) -> None:
        """Each claim is charged its expected injection, whose variance is finite for any law."""
        wait = rng.exponential(1 / self.claim_rate, len(paths))
        paths.x, cell, resting = self.flow.advance(paths.x, wait, rng)
        if self.flow.rates[0] < 0:
            # Held at 0, the insurer injects the premium that it cannot pay.
            held = np.where(paths.x == 0, resting, 0.0)
            annuity = -np.expm1(-self.discount * held) / self.discount if self.discount else held
            fading = np.exp(-self.discount * (wait - held))
            paths.total -= self.flow.rates[0] * paths.weight * fading * annuity
        paths.weight *= np.exp(-self.discount * wait)
        paths.retention = self.retentions[cell]
        paths.total += paths.weight * self.kept.excess(paths.retention, paths.x)
        stake = paths.weight * np.sqrt(self.risk[cell] / initial_risk)
        paths.roulette(stake / _ROULETTE_BELOW, rng)
        if len(paths):
            kept = self.treaty.retained(self.law.sample(rng, len(paths)), paths.retention)
            paths.x = np.maximum(paths.x - kept, 0)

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

    def _rows(self, start: float, horizon: float, rng: np.random.Generator) -> Iterator[Any]:
        claims = jump_times(self.claim_rate, horizon, _MOST_PLOTTED_CLAIMS, rng)
        times = np.union1d(np.linspace(0, horizon, _PLOTTED_TIMES), claims)
        x, injected = np.array([max(start, 0.0)]), max(-start, 0.0)
        for time, wait, is_claim in zip(
            times, np.diff(times, prepend=0), np.isin(times, claims), strict=True
        ):
            x, cell, resting = self.flow.advance(x, np.array([wait]), rng)
            injected -= min(self.flow.rates[0], 0) * resting[0] * (x[0] == 0)
            yield time, x[0], self.retentions[cell[0]], injected
            if is_claim:
                x = x - self.treaty.retained(self.law.sample(rng, 1), self.retentions[cell[0]])
                x, injected = np.maximum(x, 0), injected + max(-x[0], 0)
                yield time, x[0], self.retentions[self.flow.cell(x[0])], injected


def _cuts(smallest: float, safe_level: float, largest: float) -> Floats:
    """Cell edges that crowd towards 0 and the safe level, and reach any surplus of interest."""
    near = np.exp(np.arange(np.log(1e-3 * smallest), np.log(100 * largest), _CELL))
    gaps = safe_level * np.exp(-np.arange(0, 16, 2 * _CELL))
    far = 100 * largest * np.geomspace(1, 1e30, 300)
    return np.unique(
        np.concatenate([[0, 1e-9 * smallest, safe_level], near, safe_level - gaps, far])
    )
