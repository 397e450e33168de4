"""Every model's solution as a CSV file."""

import csv

import numpy as np
import pytest
from scipy import stats

import hjbrisk as hr
from hjbrisk.display import export_strategy
from tests.models.multiline_examples import one_line
from tests.models.yearly_examples import EXAMPLE
from tests.solver.classics import CLASSICS

X = np.array([0, 1.5, 5, 400])


@pytest.fixture
def exported(tmp_path):
    def export(solution, x=X, **at):
        export_strategy(solution, x, save_as=tmp_path / "out.csv", **at)
        with open(tmp_path / "out.csv", newline="") as file:
            return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}

    return export


def assert_columns(found, expected):
    assert list(found) == list(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(np.array(found[name], float), values, rtol=1e-7, err_msg=name)


def numbered(name, rows):
    return {f"{name}[{i}]": row for i, row in enumerate(rows)}


def test_a_column_for_each_regime(exported):
    solution = hr.RegimeSwitching(
        claim_rate=1,
        claim_mean=1,
        claim_second_moment=4,
        loading=0.3,
        reinsurer_loadings=(0.33, 0.8),
        generator=[[-0.6, 0.6], [0.4, -0.4]],
        discount=0.04,
    ).solve()
    expected = numbered("value", solution.value(X)) | numbered("retention", solution.retention(X))
    assert_columns(exported(solution), {"surplus": X} | expected)


def test_a_retention_for_each_line_and_a_dividend_from_the_barrier(exported):
    solution = hr.RobustDividends(
        drifts=(4, 2),
        volatilities=(1.5, 1),
        correlation=0.6,
        ambiguity=(0, 0),
        discount=0.5,
        weights=(0.5, 0.5),
    ).solve()
    expected = {"surplus": X, "value": solution.value(X)}
    expected |= numbered("retention", solution.retention(X))
    assert_columns(exported(solution), expected | {"dividend": np.maximum(X - solution.barrier, 0)})


def test_dividends_in_bands(exported):
    solution = one_line(stats.gamma(2)).solve(1e-3)
    assert len(solution.bands) == 2
    found = exported(solution)
    assert list(found) == ["surplus", "value", "retention[0]", "limit[0]", "dividend"]
    assert np.array(found["dividend"], float) == pytest.approx([0, 1.5, 0, 400 - solution.barrier])


@pytest.mark.parametrize(
    ("at", "t", "y"), [({}, 0, 1), ({"t": 0.5, "y": [0, 1]}, 0.5, np.repeat([0, 1], 2))]
)
def test_rows_for_each_time_and_factor(exported, at, t, y):
    solution = hr.FactorExcessOfLoss(
        premium=1,
        horizon=1,
        interest=0.05,
        principle="variance",
        risk_aversion=0.5,
        reinsurer_loading=0.1,
        claim_rate=lambda t, y: 0.1 * np.exp(y / 2),
        claims=stats.expon(),
        factor_drift=0.3,
        factor_volatility=0.3,
        factor_start=1,
    ).solve(1e-3)
    found, x = exported(solution, [0, 2], **at), np.resize([0, 2], 4 if at else 2)
    expected = {"value": solution.value(t, x, y), "retention": solution.retention(t, y)}
    assert_columns(found, {"surplus": x, "t": t, "y": y} | expected)


def test_a_yearly_strategy_names_its_covers(exported):
    solution = EXAMPLE.solve(1e-3)
    found = exported(solution, x := [-1, 20, 400], years=5)
    assert found.pop("cover") == ["none", "unlimited xs 5", str(solution.cover(400) or "none")]
    expected = {"surplus": x, "years": 5, "value": solution.value(x)}
    expected |= {"dividend": [0, 0, 400 - solution.barrier]}
    assert_columns(found, expected | {"ruin_probability": solution.ruin_probability(x, 5)})
    with pytest.raises(ValueError, match="t = 3, but it must be left out"):
        export_strategy(solution, x, t=3)
    with pytest.raises(ValueError, match="solution = 'YearlyRenewal'"):
        export_strategy(EXAMPLE, x)


def test_a_general_problem_says_where_to_push(exported):
    lumps = CLASSICS["fixed cost"]
    found = exported(lumps.solve(), [1, 5, 20])
    assert found["action"] == ["continue", "continue", "push down"]
    np.testing.assert_allclose(np.array(found["value"], float), lumps.value, rtol=1e-4)
    assert float(found["push_to"][2]) == pytest.approx(5.8606, abs=0.05)
