"""The residual and the simulation must notice a fault in the solver."""

import pytest
from scipy import stats

from hjbrisk.claims._tail import Tail
from hjbrisk.models._factor_excess_of_loss import _equation
from tests.models.factor_references import EXPONENTIAL, Claims, Riccati

GAMMA = Claims.like(stats.gamma(2, scale=0.5))


def verdicts(principle):
    """The largest residual, and the simulation's distance from the value in standard errors."""
    claims = EXPONENTIAL if principle == "own" else GAMMA
    case = Riccati(horizon=2, claims=claims, principle=principle, risk_aversion=0.3, rate=(1, 3))
    solution = case.model().solve()
    estimate = solution.simulate(0, paths=20_000, steps=20, seed=1)
    residual = solution.residual([0.2, 0.7], 0, [1, 1.2])
    return abs(residual).max(), abs(estimate.z_score(solution.value(0, 0, 1)))


def spoil(monkeypatch, owner, name, change):
    sound = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: change(sound(*arguments)))


@pytest.mark.parametrize("principle", ["expected_value", "variance", "own"])
def test_a_sound_solver_passes_both(principle):
    residual, distance = verdicts(principle)
    assert residual < 1e-4
    assert distance < 3.5


@pytest.mark.parametrize("principle", ["expected_value", "variance"])
@pytest.mark.parametrize(
    ("integral", "change"),
    [("stop_loss", lambda pair: (2 * pair[0], 2 * pair[1])), ("burden", lambda area: 1.1 * area)],
    ids=["stop_loss", "burden"],
)
def test_a_wrong_integral_fails_both(monkeypatch, principle, integral, change):
    spoil(monkeypatch, Tail, integral, change)
    residual, distance = verdicts(principle)
    assert residual > 1e-2
    assert distance > 5


@pytest.mark.parametrize("principle", ["expected_value", "variance", "own"])
def test_a_wrong_retention_fails_the_residual(monkeypatch, principle):
    spoil(monkeypatch, _equation, "best", lambda retention: 3 * retention)
    assert verdicts(principle)[0] > 1e-3
