"""The residual and the simulation must notice a fault in the solver."""

import dataclasses

import numpy as np
import pytest

from hjbrisk.claims._lattice import Line, Sizes
from hjbrisk.models._multiline_dividends import _equation, _search
from tests.models.multiline_examples import common_shock

X = np.linspace(0.1, 6, 12)
SOUND = 2e-3


def verdicts(solution):
    """The largest residual, and the simulation's distance in standard errors."""
    estimate = solution.simulate(1, paths=20_000, seed=1)
    return abs(solution.residual(X)).max(), abs(estimate.z_score(solution.value(1)))


@pytest.mark.parametrize("shared", [False, "total"])
def test_a_sound_solution_passes(shared):
    residual, score = verdicts(common_shock(shared=shared).solve(1e-3))
    assert residual < SOUND
    assert score < 3


def cheap_cover(monkeypatch):
    mean = Line.retained_mean
    monkeypatch.setattr(Line, "retained_mean", lambda z, b: 0.9 * mean(z, b) + 0.1 * z.sizes.mean)


def rare_ruin(monkeypatch):
    survival = Sizes.survival
    monkeypatch.setattr(Sizes, "survival", lambda sizes, z: 0.6 * survival(sizes, z))


def small_total(monkeypatch):
    total = _equation.total_sizes
    monkeypatch.setattr(_equation, "total_sizes", lambda z, *rest: total([z[1], z[1]], *rest))


@pytest.mark.parametrize(
    ("spoil", "shared"), [(cheap_cover, False), (rare_ruin, False), (small_total, "total")]
)
def test_a_wrong_integral_fails_both_checks(monkeypatch, spoil, shared):
    spoil(monkeypatch)
    residual, score = verdicts(common_shock(shared=shared).solve(1e-2))
    assert residual > 2e-2
    assert score > 5


def test_a_search_that_overlooks_a_line_fails_the_residual(monkeypatch):
    best_of = _search.best_of

    def blind(held, options, *rest, **named):
        return best_of(held, [np.full_like(options[0], np.inf), options[1]], *rest, **named)

    monkeypatch.setattr(_search, "best_of", blind)
    residual, score = verdicts(common_shock().solve(1e-2))
    assert residual > SOUND
    assert score < 3  # the value is still that of the strategy


def test_a_spoilt_strategy_fails_the_simulation():
    solution = common_shock().solve(1e-3)
    spoilt = dataclasses.replace(solution, _policy=lambda x: 1.5 * solution._policy(x))
    assert verdicts(spoilt)[1] > 5
