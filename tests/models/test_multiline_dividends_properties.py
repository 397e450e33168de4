"""What must hold for any portfolio. The value need not be concave, so that is not among them."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import hjbrisk as hr
from hjbrisk.models._multiline_dividends._residual import best_generator
from tests.benchmarks import robustness_multiline_dividends as cases
from tests.draws import draws

TOL = 1e-3
LAWS = [(stats.gamma, 0.7), (stats.gamma, 3), (stats.lomax, 2.5), (stats.lognorm, 0.8)]


def portfolio(rng, most_events=1000):
    lines = rng.integers(1, 3)
    laws = [LAWS[i] for i in rng.integers(len(LAWS), size=lines)]
    loading = rng.uniform(0.05, 1)
    return hr.MultilineDividends(
        event_rates=[0.5 * (2 * most_events) ** rng.random(), rng.uniform(0, 5)],
        thinning=[[1, rng.uniform(0, 1)][:lines], [0.5, 1][:lines]],
        claims=[family(shape, scale=rng.uniform(0.3, 3)) for family, shape in laws],
        loading=loading,
        reinsurer_loading=loading * rng.uniform(1.01, 2),
        discount=rng.uniform(0.1, 0.5),
        treaties=rng.choice(["xl", "proportional", "limited_xl", "none"], lines).tolist(),
    )


@draws(10)
def test_bounds_slope_and_residual(rng):
    model = portfolio(rng)
    solution = model.solve(TOL)
    x = np.linspace(0, 2 * solution.barrier + 1, 25)
    value = solution.value(x)
    claim_rates = np.array(model.event_rates) @ np.array(model.thinning)
    premium = (1 + model.loading) * claim_rates @ [law.mean() for law in model.claims]
    assert (value >= (x + premium / (sum(model.event_rates) + model.discount)) * (1 - TOL)).all()
    assert (value <= x + premium / model.discount).all()
    assert (np.diff(value) >= np.diff(x) - TOL * value[1:]).all()
    assert (abs(solution.residual(x)) <= 10 * TOL * solution.slope(x)).all()
    assert (solution.retention(x) >= 0).all()


@draws(6)
def test_units_do_not_matter(rng):
    model, money, time = portfolio(rng), rng.choice([1e-3, 1, 1e6]), rng.choice([1e-3, 12, 1e6])
    rescaled = dataclasses.replace(
        model,
        event_rates=np.multiply(model.event_rates, time),
        discount=model.discount * time,
        claims=[law.dist(*law.args, scale=money * law.kwds["scale"]) for law in model.claims],
    )
    solution = model.solve(TOL)
    x = np.linspace(0, solution.barrier + 1, 20)
    assert rescaled.solve(TOL).value(money * x) == pytest.approx(money * solution.value(x), rel=TOL)


@draws(4)
def test_dearer_cover_and_heavier_discounting_lower_the_value(rng):
    model = portfolio(rng)
    x = np.linspace(0, 30, 16)
    value = model.solve(TOL).value(x)
    for name in "reinsurer_loading", "discount":
        worse = dataclasses.replace(model, **{name: 1.5 * getattr(model, name)})
        assert (worse.solve(TOL).value(x) <= value * (1 + 2 * TOL)).all()


@draws(6)
def test_no_tried_strategy_beats_the_optimum(rng):
    model, share, stretch = portfolio(rng, most_events=5), rng.uniform(0.7, 1), rng.uniform(0, 2)
    solution = model.solve(TOL)
    strategy = [
        share if treaty == "proportional" else 4 * share * law.mean()
        for treaty, law in zip(model.treaties, model.claims, strict=True)
    ]
    estimate = model.simulate(strategy, 1, bands=stretch * solution.barrier, paths=3000, seed=0)
    assert estimate.z_score(solution.value(1)) < 3.5


@pytest.mark.parametrize(
    "index",
    [182, 258, 309, 529],
    ids=[
        "a jump in the slope",
        "a corner of the objective",
        "a share that starts at 0",
        "a steep rise",
    ],
)
def test_hard_cases_of_the_long_run_are_honest(index):
    model = cases.draw(np.random.default_rng([2011, index]))
    solution = model.solve()
    assert cases.true_error(model, solution) <= 3 * solution.error


def test_a_layer_from_zero_on_the_total_survives_a_finer_lattice():
    model = cases.draw(np.random.default_rng([2026, 273]))
    assert model.solve(tol=3e-5).value(0) == pytest.approx(model.solve().value(0), rel=1e-4)


@pytest.mark.parametrize("index", [645, 695], ids=["bounded claims", "atoms in the total"])
def test_the_search_does_not_stall_on_a_ridge(index):
    model = cases.draw(np.random.default_rng([2026, index]))
    solution, finer = model.solve(), model.solve(tol=3e-5)
    scale = finer.value(0 if index == 645 else finer.barrier)
    assert solution.value(0) == pytest.approx(finer.value(0), abs=3 * solution.error * scale)


def test_a_value_that_rises_steeply_under_nearly_free_cover_is_followed():
    solution = cases.draw(np.random.default_rng([2026, 974])).solve()
    x = solution.barrier * np.geomspace(1e-3, 1.5, 8)
    assert (abs(solution.residual(x)) < 1e-3 * solution.slope(x)).all()


@pytest.mark.parametrize("index", [136, 230])
def test_a_share_of_bounded_claims_beside_a_priority_settles(index):
    model = cases.draw(np.random.default_rng([2026, index]))
    solution = model.solve()
    assert cases.true_error(model, solution) <= solution.error


def test_cover_that_begins_within_the_first_cell_is_seen():
    model = cases.draw(np.random.default_rng([9001, 333]))
    solution = model.solve()
    assert cases.true_error(model, solution) <= solution.error


@pytest.mark.parametrize(
    ("case", "x", "contracts"),
    [
        ([9004, 162], 50, [(1, np.inf), (0, np.inf), (50, np.inf), (0, np.inf)]),
        ([9005, 418], 2.25, [(0, np.inf), (0, 38.84), (0, np.inf), (2.25, np.inf), (0, np.inf)]),
    ],
    ids=["a share of 1 beside a priority", "a small share beside a priority"],
)
def test_mixed_treaties_do_as_well_as_spending_the_whole_surplus_on_one_line(case, x, contracts):
    model = cases.draw(np.random.default_rng(case))
    solution = model.solve()
    generator = best_generator(model, solution.value, x, solution.slope(x), np.array(contracts))
    premium = model._business.premium(np.array([contracts]))[0]
    assert generator / premium < 1e-4 * solution.slope(x)


def test_a_slope_that_swings_within_a_panel_under_nearly_free_cover_is_followed():
    model = cases.draw(np.random.default_rng([9004, 266]))
    solution = model.solve()
    assert cases.true_error(model, solution) <= solution.error


def test_nodes_that_keep_step_with_whole_claims_do_not_hide_them():
    model = cases.draw(np.random.default_rng([9201, 709]))
    rate, claims = sum(model.event_rates), model.claims[0]
    general = hr.ControlProblem(
        goal="max",
        domain=(0, np.inf),
        discount=model.discount,
        drift=(1 + model.loading) * rate * claims.mean(),
        jumps=hr.Jumps(rate, claims),
        lower=hr.Absorb(0),
        pushes=hr.Push("down", 1),
    ).solve(on=(0, 140))
    solution, x = model.solve(), np.arange(141)
    allowed = 3 * (solution.error + general.error) * general.value(140)
    assert abs(solution.value(x) - general.value(x)).max() < allowed
