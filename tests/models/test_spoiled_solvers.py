"""A fault in a solver's integrals or in its strategy must show in `residual` and `simulate`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from hjbrisk.claims._laws import ClaimLaw, claim_law
from hjbrisk.models._injections_classical import _equation as classical
from hjbrisk.models._injections_diffusion import _equation as diffusion
from hjbrisk.models._injections_diffusion import _solver as diffusion_solver
from hjbrisk.models._regime_switching._equation import Equation as RegimeEquation
from hjbrisk.models._robust_dividends import _solver as robust
from tests.models import test_injections_diffusion
from tests.models.injections_examples import EXAMPLE
from tests.models.regime_switching_cases import PAPER
from tests.models.robust_dividends_cases import BASE


def scale(patch, owner, name, factor):
    right = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: factor * right(*arguments))


def too_small_a_stop_loss(patch):
    scale(patch, ClaimLaw, "stop_loss", 0.8)


def too_even_claims_in_the_rule(patch):
    right = classical.claim_rule
    even = claim_law(stats.gamma(20, scale=0.05))
    patch.setattr(classical, "claim_rule", lambda _, *others: right(even, *others))


def too_little_cover(patch):
    patch.setattr(classical.Equation, "best_retention", lambda _, __, x: 1 - x / 40)
    patch.setattr(classical.Proportional, "first_covered", lambda *_: 1e-9)


def too_large_an_exponent(patch):
    for module in (diffusion, diffusion_solver):
        scale(patch, module, "excess_exponent", 1.5)


def too_little_variance(patch):
    right = RegimeEquation.of
    patch.setattr(RegimeEquation, "of", lambda model: replace(right(model), variance=3.0))


def too_little_curvature(patch):
    right = robust.best_curvature
    patch.setattr(robust, "best_curvature", lambda *a: (right(*a)[0] / 2, right(*a)[1]))


@pytest.mark.parametrize(
    ("model", "spoil", "moves_the_value"),
    [
        (EXAMPLE, too_small_a_stop_loss, True),
        (replace(EXAMPLE, treaty="xl"), too_even_claims_in_the_rule, True),
        # A poor strategy that is rightly evaluated earns its value: only the residual can object.
        (EXAMPLE, too_little_cover, False),
        (test_injections_diffusion.EXAMPLE, too_large_an_exponent, True),
        (PAPER, too_little_variance, True),
        (BASE, too_little_curvature, True),
    ],
    ids=lambda given: getattr(given, "__name__", ""),
)
def test_the_checks_see_a_fault(model, spoil, moves_the_value, monkeypatch):
    x = np.linspace(0.1, 2, 8)
    assert abs(model.solve().residual(x)).max() < 1e-4
    spoil(monkeypatch)
    solution = replace(model).solve(tol=1e-3)
    assert abs(solution.residual(x)).max() > 3e-3
    score = solution.simulate(0.5, paths=5_000, seed=1).z_score(np.ravel(solution.value(0.5))[0])
    assert abs(score) > 4 if moves_the_value else abs(score) < 3


@pytest.mark.parametrize("model", [EXAMPLE, test_injections_diffusion.EXAMPLE, PAPER])
def test_simulation_sees_a_spoiled_strategy(model):
    solution = model.solve()

    def halved(x, regime=0):
        return np.atleast_2d(solution.retention(x))[regime, np.arange(np.size(x))] / 2

    estimate = model.simulate(halved, 0.5, paths=4_000, seed=1)
    assert estimate.z_score(np.ravel(solution.value(0.5))[0]) > 4
