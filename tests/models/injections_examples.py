"""Example 3.1 of Eisenberg and Schmidli (2011), for the tests and the benchmarks."""

from scipy import stats

import hjbrisk as hr

EXAMPLE = hr.InjectionsClassical(
    claim_rate=1,
    claims=stats.expon(),
    loading=0.3,
    reinsurer_loading=0.5,
    discount=0.04,
    interest=0.03,
)
