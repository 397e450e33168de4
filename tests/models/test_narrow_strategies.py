"""A narrow band of full cover, which no path can climb, must not be stepped over."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.models.injections_examples import EXAMPLE as CLASSICAL
from tests.models.robust_dividends_cases import BASE
from tests.models.test_injections_diffusion import EXAMPLE as DIFFUSION


def band(width):
    return lambda x: 1.0 * ((x < 1) | (x > 1 + width))


def test_the_classical_surplus_stays_below_the_band():
    narrow = CLASSICAL.simulate(band(0.01), 0.5, paths=1_000, seed=1)
    wide = CLASSICAL.simulate(band(np.inf), 0.5, paths=1_000, seed=2)
    spread = np.hypot(narrow.standard_error, wide.standard_error)
    assert abs(narrow.value - wide.value) < 3 * spread
    assert wide.value - CLASSICAL.simulate(1, 0.5, paths=1_000, seed=3).value > 10 * spread


@pytest.mark.parametrize(("width", "paths"), [(np.inf, 1_000), (0.1, 200)])
def test_the_diffusion_stays_below_the_band(width, paths):
    # V″ + (0.3 + 0.03x)V′ = 0.04V below 1. There only the drift under full cover, −0.47, is left.
    def equation(x, v):
        return v[1], 0.04 * v[0] - (0.3 + 0.03 * x) * v[1]

    values, slopes = solve_ivp(equation, (1, 0), (1, -0.04 / 0.47), t_eval=(0.5, 0), rtol=1e-9).y
    estimate = DIFFUSION.simulate(band(width), 0.5, paths=paths, seed=1)
    assert abs(estimate.z_score(-values[0] / slopes[1])) < 3


def test_no_dividend_is_paid_from_below_the_band():
    def retentions(x):
        return np.array([band(0.01)(x)] * 2)

    assert BASE.simulate(retentions, 0.5, barrier=2, paths=300, seed=1).value == 0


def test_a_closed_form_is_refused_for_a_strategy_that_varies():
    with pytest.raises(ValueError, match="constant to have a closed form"):
        DIFFUSION.evaluate(band(0.01))
