"""Random regime-switching models, checked against a solve that is 100,000 times finer."""

import numpy as np

import hjbrisk as hr

RANGES = """\
One to six regimes; 0.1 to 10,000 claims a year, with a mean of 0.01 to 1,000,000 and a second
moment of 1 to 100 times the squared mean; an insurer's loading of 0.01 to 1; reinsurer's loadings
of 1.001 to 11 times that, which in 15% of the cases differ from each other by a share of only
1e-8 to 1e-2; switching rates of 0.0002 to 150 a year, where in a quarter of the cases each is
set to zero with probability one half, so that regimes may be absorbing; a discount rate of 0.001
to 0.3. All are drawn on a logarithmic scale.
"""


def draw(rng):
    def between(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    regimes = rng.choice([1, 2, 2, 2, 2, 3, 3, 4, 6])
    loading, mean = between(0.01, 1), between(1e-2, 1e6)
    loadings = loading * (1 + between(1e-3, 10, regimes))
    if rng.random() < 0.15:
        loadings = loadings[0] * (1 + between(1e-8, 1e-2, regimes))
    rates = between(1e-3, 30) * between(0.2, 5, (regimes, regimes))
    if rng.random() < 0.25:
        rates *= rng.random((regimes, regimes)) < 0.5
    np.fill_diagonal(rates, 0)
    return hr.RegimeSwitching(
        claim_rate=between(0.1, 1e4),
        claim_mean=mean,
        claim_second_moment=mean**2 * between(1, 100),
        loading=loading,
        reinsurer_loadings=loadings,
        generator=rates - np.diag(rates.sum(axis=1)),
        discount=between(1e-3, 0.3),
    )


def true_error(model, solution):
    """The largest error relative to the value at the same point, out to 20 decay lengths."""
    fine = model.solve(tol=1e-9)
    x = np.append(0, np.geomspace(1e-6, 20, 400)) / fine.decay_rates.min()
    exact = fine.value(x)
    visible = exact > 1e-12 * exact[:, :1]
    return float(np.abs(solution.value(x)[visible] / exact[visible] - 1).max())
