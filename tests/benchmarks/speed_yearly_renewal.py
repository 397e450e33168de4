"""A year's claims against the `aggregate` package, the Danish portfolio's time, and growth."""

from dataclasses import replace
from functools import partial

import numpy as np
from aggregate import build

import hjbrisk as hr
from tests.benchmarks.timing import Duration, Race, growth, timed
from tests.models.yearly_examples import EXAMPLE, danish

ERROR = 1e-4
FINEST = 20


def race(work, model, cover, severity):
    """The chance that a year ends in ruin, at surpluses from 0 to twice the premium."""
    x = np.linspace(0, 2 * model.premium, 201)
    mixing = np.sqrt((model.dispersion - 1) / model.claim_rate)
    program = (
        f"agg Year {model.claim_rate} claims {severity} "
        f"occurrence net of {cover.limit} xs {cover.priority} "
        + (f"mixed gamma {mixing}" if mixing else "poisson")
    )

    def peer(log2):
        step = 2.0 ** (np.ceil(np.log2(4 * model.premium)) - log2)
        table = build(program, bs=step, log2=log2, normalize=False).density_df
        return 1 - np.interp(x + model.premium - cover.price, table.loss + step / 2, table.F)

    def ours():
        strategy = hr.YearlyStrategy(barrier=x[-1], covers=cover)
        return model.evaluate(strategy).ruin_probability(x, years=1)

    finest = peer(FINEST)
    log2 = next(n for n in range(10, FINEST) if abs(peer(n) - finest).max() <= ERROR)
    runs = timed(ours), timed(partial(peer, log2))
    errors = [float(abs(chances - finest).max()) for _, chances in runs]
    assert errors[0] <= ERROR, f"{work}: the two distributions differ by {errors[0]:.1e}"
    note = (
        f"Both errors are the largest gap in probability from aggregate on 2^{FINEST} points. "
        f"It is timed on 2^{log2}, the fewest that reach {ERROR:g}. Its time includes reading its "
        "program and making its tables; ours includes finding the strategy's value."
    )
    return Race(work, "the aggregate package", 1, runs[0][0], runs[1][0], *errors, note)


def with_claim_rate(rate):
    """The premium stays one and a half standard deviations above the mean."""
    fires = {"claim_rate": rate, "claims": EXAMPLE.claims}
    premium = rate * EXAMPLE.claims.mean() + 1.5 * np.sqrt(rate * EXAMPLE.claims.moment(2))
    covers = hr.priced_layers([10, 30, 100], loading=0.1, **fires)
    return hr.YearlyRenewal(premium=premium, discount=0.05, covers=covers, **fires).solve()


def measure():
    fires, clustered = danish(), replace(EXAMPLE, dispersion=2.5)
    observed = f"dsev [{' '.join(map(str, fires.claims))}]"
    return [
        race(
            "A year's claims: lognormal, overdispersed, net of 20 xs 10",
            clustered,
            hr.Layer(10, limit=20, price=4.5),
            "sev lognorm 1.2",
        ),
        race(
            "A year's claims: Danish fires, net of 100 xs 20",
            fires,
            hr.Layer(20, limit=100, price=70),
            observed,
        ),
        Duration("Yearly renewal, Danish fires with 20 quotes", timed(fires.solve)[0], aim=1),
        growth("Yearly renewal: quotes", lambda count: danish(count).solve(), 20),
        growth("Yearly renewal: claims a year", with_claim_rate, 100, factor=1_000),
    ]
