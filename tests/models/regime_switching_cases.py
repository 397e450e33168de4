"""Models that several test files share."""

from dataclasses import replace

import hjbrisk as hr

PAPER = hr.RegimeSwitching(
    claim_rate=1,
    claim_mean=1,
    claim_second_moment=4,
    loading=0.3,
    reinsurer_loadings=(0.33, 0.8),
    generator=[[-0.6, 0.6], [0.4, -0.4]],
    discount=0.04,
)
NO_COVER_WHEN_DEAR = replace(
    PAPER,
    claim_second_moment=2,
    reinsurer_loadings=(0.4, 1.2),
    generator=[[-0.2, 0.2], [0.5, -0.5]],
)
CYCLE = replace(
    PAPER,
    reinsurer_loadings=(0.33, 1.6, 0.6),
    generator=[[-0.2, 0.2, 0], [0, -0.5, 0.5], [0.4, 0, -0.4]],
)
FIRE = replace(
    PAPER,
    claim_rate=197,
    claim_mean=3.385,
    claim_second_moment=83.8,
    loading=0.2,
    reinsurer_loadings=(0.25, 0.45),
)


def with_rates(model, first, second):
    return replace(model, generator=[[-first, first], [second, -second]])
