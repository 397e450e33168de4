"""What can be done with one paper's model can be done with all of them, in the same words."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import hjbrisk as hr
from hjbrisk.display import export_strategy
from tests.models.factor_examples import paper_model
from tests.models.injections_examples import EXAMPLE
from tests.models.multiline_examples import common_shock

MOMENTS = {"claim_rate": 1, "claim_mean": 1, "claim_second_moment": 2, "loading": 0.3}
CHAIN = {"reinsurer_loadings": (0.5, 0.8), "generator": [[-0.6, 0.6], [0.4, -0.4]]}
LINES = {"drifts": (4, 2), "volatilities": (1.5, 1), "correlation": 0.6, "weights": (0.3, 0.7)}
# Each model, and a change that gives it another optimal strategy.
CASES = [
    (
        hr.InjectionsDiffusion(**MOMENTS, reinsurer_loading=0.8, discount=0.2, interest=0.03),
        {"discount": 0.9},
    ),
    (EXAMPLE, {"discount": 0.3}),
    (hr.RegimeSwitching(**MOMENTS, **CHAIN, discount=0.2), {"discount": 0.02}),
    (paper_model(claims=EXAMPLE.claims, claim_rate=1), {"risk_aversion": 0.2}),
    (common_shock(), {"discount": 0.6}),
    (hr.RobustDividends(**LINES, ambiguity=(1, 1), discount=2), {"discount": 4}),
]


@pytest.mark.parametrize("model, change", CASES, ids=[type(case[0]).__name__ for case in CASES])
def test_one_way(model, change, tmp_path):
    other, copy = replace(model, **change), pickle.loads(pickle.dumps(model))
    assert model == copy != other
    assert hash(model) == hash(copy)

    solution = model.solve(1e-3)
    at = (lambda x: (0, x, 1)) if hasattr(model, "horizon") else (lambda x: (x,))
    rise = (solution.value(*at(1.001)) - solution.value(*at(0.999))) / 0.002
    np.testing.assert_allclose(solution.slope(*at(1)), rise, rtol=1e-4)

    options = {"paths": 40, "seed": 1}
    own = solution.simulate(1, **options)
    assert model.simulate(solution, 1, **options) == own
    assert model.simulate(solution.retention, 1, **options) == own
    assert model.simulate(other.solve(1e-3), 1, **options) != own

    export_strategy(solution, [0.5, 1], save_as=tmp_path / "strategy.csv")
    header, _, last = (tmp_path / "strategy.csv").read_text().splitlines()
    values = [
        c for name, c in zip(header.split(","), last.split(","), strict=True) if "value" in name
    ]
    np.testing.assert_allclose(np.array(values, float), solution.value(*at(1)), rtol=1e-7)
