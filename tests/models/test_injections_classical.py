import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import hjbrisk as hr
from hjbrisk.models._injections_classical import _equation, _solver
from tests.benchmarks import robustness_injections_classical as cases
from tests.draws import draws
from tests.models.injections_examples import EXAMPLE
from tests.models.injections_marching import undiscounted_values

PARETO = {"claims": stats.lomax(2)}
DANISH = {
    "claim_rate": 197,
    "claims": hr.danish_fire().total,
    "loading": 0.2,
    "reinsurer_loading": 0.3,
}
NO_DRIFT = {"claims": [1.0], "loading": 0.12, "reinsurer_loading": 0.18, "discount": 0.17}


@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ({}, [1.36158, 0.74195, 0.14171]),
        (PARETO, [1.91995, 1.30108, 0.49820]),
        ({"discount": 0}, [1.83321, 1.15606, 0.32886]),
        ({"treaty": "xl"}, [1.03647, 0.44668, 0.04318]),
    ],
)
def test_the_papers_examples(changes, values):
    assert replace(EXAMPLE, **changes).solve().value([0, 1, 3]) == pytest.approx(values, abs=5e-5)


@pytest.mark.parametrize(
    ("claims", "limited_mean"),
    [(stats.expon(), lambda y: -np.expm1(-y)), (stats.lomax(2), lambda y: y / (1 + y))],
)
def test_marching_agrees_without_discounting(claims, limited_mean):
    # The Pareto value vanishes like a power 1.55 at the safe level, which defeats an even grid.
    (x, coarse), (_, fine) = (
        undiscounted_values(limited_mean, 0.3, 0.5, 0.03, n) for n in (400, 800)
    )
    solution = replace(EXAMPLE, claims=claims, discount=0).solve(tol=1e-6)
    assert solution.value(x) == pytest.approx((4 * fine[::2] - coarse) / 3, abs=1e-5)


def test_thresholds():
    assert EXAMPLE.solve().threshold == pytest.approx(0.37, abs=0.01)
    assert replace(EXAMPLE, **PARETO).solve().threshold == pytest.approx(0.30, abs=0.01)


def test_danish_fire():
    values = replace(EXAMPLE, **DANISH).solve().value([0, 20, 100])
    assert values == pytest.approx([47.6, 35.7, 12.8], abs=0.1)


@pytest.mark.parametrize("treaty", ["proportional", "xl"])
def test_prohibitive_cover_gives_the_formula_of_example_3_2(treaty):
    solution = replace(EXAMPLE, reinsurer_loading=1e6, discount=0, treaty=treaty).solve(tol=1e-6)

    def worth(x):
        return (1 + 0.03 * x / 1.3) ** (1 / 0.03 - 1) * np.exp(-x) / 1.3

    exact = [integrate.quad(worth, x, 200)[0] for x in (0, 1, 5)]
    assert solution.value([0, 1, 5]) == pytest.approx(exact, abs=2e-6)


def test_a_first_guess_of_infinite_cost_is_improved_however_the_rounding_falls():
    # At these prices a rough guess buys cover that traps the surplus, or nearly so.
    model = replace(EXAMPLE, discount=0, treaty="xl")
    values = [
        replace(model, reinsurer_loading=loading).solve().value(0)
        for loading in np.geomspace(1e2, 1e7, 60)
    ]
    exact = integrate.quad(
        lambda x: (1 + 0.03 * x / 1.3) ** (1 / 0.03 - 1) * np.exp(-x) / 1.3, 0, 200
    )
    assert values == pytest.approx([exact[0]] * 60, rel=1e-4)


def test_small_claims_give_the_diffusion():
    shared = {"claim_rate": 1e6, "loading": 3e-4, "reinsurer_loading": 5e-4}
    jumps = replace(EXAMPLE, claims=stats.expon(scale=1e-3), **shared).solve()
    assert jumps.value([0, 1]) == pytest.approx([1.6297025, 0.83826336], rel=1e-3)
    assert jumps.retention([1, 3]) == pytest.approx([0.4583, 0.2965], abs=2e-3)


@pytest.mark.parametrize("treaty", ["proportional", "xl"])
def test_an_impatient_insurer_sits_at_zero(treaty):
    model = replace(EXAMPLE, discount=1.0, treaty=treaty)
    solution = model.solve()
    assert solution.threshold == 0
    assert solution.value(0) == pytest.approx(0.2 / 1.5, rel=1e-4)
    assert abs(solution.simulate(0, seed=3).z_score(solution.value(0))) < 3
    bare = 1.0 if treaty == "proportional" else math.inf
    buffer = model.simulate(lambda x: np.where(x < 0.1, bare, solution.retention(x)), 0, seed=3)
    assert buffer.z_score(solution.value(0)) > 3


@pytest.mark.parametrize("changes", [{}, {"treaty": "xl"}, {"discount": 1.0}])
def test_the_monotone_scheme_agrees_with_the_cubics(changes, monkeypatch):
    model, x = replace(EXAMPLE, **changes), np.linspace(0, 3, 100)
    cubics = model.solve(tol=1e-6)
    monkeypatch.setattr(_solver, "_CUBICS", _solver._CHAIN)
    chain = model.solve(tol=3e-4)
    assert 0 < abs(chain.value(x) - cubics.value(x)).max() < chain.error * cubics.value(0)


def test_corners_where_the_drift_vanishes():
    # With one claim size the two treaties offer the same contracts, through different formulas.
    share, priority = (
        replace(EXAMPLE, **NO_DRIFT, treaty=treaty).solve() for treaty in ("proportional", "xl")
    )
    x = np.linspace(0, 1, 200)
    assert share.value(x) == pytest.approx(priority.value(x), abs=1e-4 * share.value(0))


@pytest.mark.parametrize(
    ("rate", "claims", "loading", "price", "discount", "interest"),
    [
        (451, stats.pareto(1.9), 0.338, 0.3434, 0, 0.0029),
        (459, stats.lomax(4.7), 0.0144, 0.01446, 0.24, 0.046),
    ],
)
def test_heavy_tails_and_nearly_equal_loadings(rate, claims, loading, price, discount, interest):
    model = hr.InjectionsClassical(
        claim_rate=rate,
        claims=claims,
        loading=loading,
        reinsurer_loading=price,
        discount=discount,
        interest=interest,
    )
    rough, fine = model.solve(tol=1e-3), model.solve()
    assert rough.value(0) == pytest.approx(fine.value(0), rel=rough.error + fine.error)


def test_cover_does_not_start_early_and_trap_the_surplus(monkeypatch):
    # Starting cover where the drift is still negative costs 0.6% here, yet all but ties.
    rng = np.random.default_rng([2026, 60])
    rng.random(3)
    model = hr.InjectionsClassical(
        claims=257213.8238792337 * rng.lognormal(0, 1, 104),
        claim_rate=2.661969287367598,
        loading=0.011703059703884047,
        reinsurer_loading=0.012631029563644968,
        discount=0.013991668765469357,
        interest=0.00200300306991561,
        treaty="xl",
    )
    solution = model.solve()
    monkeypatch.setattr(_solver, "_CUBICS", _solver._CHAIN)
    assert solution.value(0) == pytest.approx(model.solve(tol=1e-3).value(0), rel=1e-3)
    assert _equation.equation_of(model, 1).drift(solution.threshold, solution.threshold) > 0


def test_rounding_far_out_does_not_choose_the_retention():
    model = hr.InjectionsClassical(
        claim_rate=2361.359373476929,
        claims=stats.lognorm(0.7137626419905563, scale=61588.97355076066),
        loading=0.454659252223669,
        reinsurer_loading=2.2527076480927803,
        discount=0,
        interest=0.13551577982600974,
    )
    solution = model.solve()
    assert cases.true_error(model, solution) <= 3 * solution.error


def test_excess_of_loss_has_three_stretches():
    solution = replace(EXAMPLE, treaty="xl").solve()
    assert solution.retention([0, 0.3]).tolist() == [math.inf, math.inf]
    assert solution.retention([0.5, 0.7]) == pytest.approx([0.5, 0.7])
    priority = solution.retention(2)
    assert solution.derivative(2 - priority) == pytest.approx(
        1.5 * solution.derivative(2), rel=1e-3
    )


def test_observed_losses_and_a_discrete_law_are_the_same():
    law = stats.rv_discrete(values=([0, 1, 4], [0.25, 0.5, 0.25]))
    first, second = (replace(EXAMPLE, claims=claims).solve() for claims in (law, [4, 1, 0, 1]))
    assert first.value([0, 2]) == pytest.approx(second.value([0, 2]), rel=1e-12)


def test_shapes_and_the_outer_pieces():
    solution = pickle.loads(pickle.dumps(EXAMPLE.solve()))
    for function in (solution.value, solution.retention, solution.residual, solution.derivative):
        assert isinstance(function(1), float)
        assert function(np.ones((2, 3))).shape == (2, 3)
        assert function([]).shape == (0,)
    assert solution.value(-2) == pytest.approx(solution.value(0) + 2)
    assert solution.value(7) == solution.retention(7) == solution.residual(7) == 0


def test_the_residual_exposes_the_solution_of_another_model():
    other = replace(EXAMPLE, reinsurer_loading=0.55).solve()
    assert abs(replace(other, model=EXAMPLE).residual(1.0)) > 1e-2
    assert abs(other.residual(1.0)) < 1e-5


@draws(15)
def test_decreasing_convex_bounded_and_a_solution(rng):
    model = cases.draw(rng)
    solution = model.solve()
    scale = solution.value(0)
    x = np.linspace(0, min(8 * scale, model.safe_level), 60)
    values = solution.value(x) / scale
    assert (np.diff(values) <= 1e-9).all()
    assert (np.diff(values, 2) >= -3 * solution.error).all()
    assert (solution.derivative(x) >= -1).all()
    ceding_all = model.interest * model.safe_level
    assert model.discount * scale <= ceding_all / (1 + model.reinsurer_loading) * (1 + 1e-4)
    expected_claims = ceding_all / (model.reinsurer_loading - model.loading)
    assert abs(solution.residual(x)).max() < 1e-3 * expected_claims


@draws(6)
def test_excess_of_loss_is_never_worse(rng):
    model = cases.draw(rng)
    share, layer = (replace(model, treaty=treaty).solve() for treaty in ("proportional", "xl"))
    x = share.value(0) * np.array([0, 0.3, 1, 3])
    assert (layer.value(x) <= share.value(x) + 2e-4 * share.value(0)).all()


@draws(6)
def test_units_do_not_matter(rng):
    log_money, log_time, treaty = *rng.uniform(-3, 6, 2), rng.choice(["proportional", "xl"])
    money, time = 10**log_money, 10**log_time
    model = replace(EXAMPLE, claims=stats.lomax(3), treaty=treaty)
    rates = {name: getattr(model, name) * time for name in ("claim_rate", "discount", "interest")}
    rescaled = replace(model, claims=stats.lomax(3, scale=money), **rates).solve()
    x = np.array([0, 0.5, 2])
    assert rescaled.value(x * money) / money == pytest.approx(model.solve().value(x), abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "x", "paths"),
    [
        ({}, 0, 40_000),
        (PARETO, 1, 20_000),
        ({"discount": 0}, 3, 20_000),
        ({**PARETO, "discount": 0}, -1, 20_000),
        ({"treaty": "xl"}, 0, 40_000),
        ({"loading": -0.2, "treaty": "xl"}, 1, 10_000),
        ({"discount": 0.4}, 0.3, 20_000),
        ({"claims": [1.0], "claim_rate": 5}, 0.5, 10_000),
        (NO_DRIFT, 0.1, 40_000),
        (DANISH, 20, 5_000),
        ({**DANISH, "treaty": "xl"}, 0, 10_000),
    ],
)
def test_simulation_earns_the_value(changes, x, paths):
    solution = replace(EXAMPLE, **changes).solve()
    estimate = solution.simulate(x, paths=paths, seed=7)
    assert abs(estimate.z_score(solution.value(x))) < 3
    assert estimate.standard_error < 0.03 * estimate.value


@draws(6)
def test_no_tried_strategy_beats_the_optimum(rng):
    retention, switch = rng.uniform(0, [1, 3])
    estimate = EXAMPLE.simulate(lambda x: 1 if x < switch else retention, 1, paths=4_000, seed=5)
    assert estimate.value > 0.74195 - 3 * estimate.standard_error - 5e-5


def test_full_cover_pays_the_reinsurer_from_injections():
    exact = 0.2 / 0.04 * (1 - 2 / EXAMPLE.safe_level) ** (0.04 / 0.03)
    assert abs(EXAMPLE.simulate(0, 2, seed=1).z_score(exact)) < 3
    with pytest.raises(ValueError, match=r"discount = 0.*never stop"):
        replace(EXAMPLE, discount=0).simulate(0, 2)


def test_workers_do_not_change_a_seeded_simulation():
    with ProcessPoolExecutor(2) as pool:
        shared = EXAMPLE.simulate(lambda x: 1 / (1 + x), 0, seed=2, executor=pool)
    assert shared == EXAMPLE.simulate(lambda x: 1 / (1 + x), 0, seed=2)


def test_sample_path_injects_only_at_zero():
    path = EXAMPLE.solve().sample_path(0, horizon=50, seed=4)
    paid = np.diff(path.injections) > 0
    assert paid.any()
    assert (path.surplus[1:][paid] == 0).all()
    assert path.surplus.min() >= 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("claim_rate", -1),
        ("claims", stats.norm()),
        ("claims", stats.lomax(1)),
        ("loading", -1),
        ("reinsurer_loading", 0.3),
        ("discount", math.inf),
        ("interest", 0),
        ("treaty", "stop_loss"),
    ],
)
def test_a_parameter_outside_the_model_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} = .*must"):
        replace(EXAMPLE, **{name: value})


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="tol = 1e-12"):
        EXAMPLE.solve(tol=1e-12)
    with pytest.raises(ValueError, match=r"retention = 1.5.*\[0, 1\]"):
        EXAMPLE.simulate(1.5, 0)
    with pytest.raises(ValueError, match="paths = 1,"):
        EXAMPLE.simulate(1, 0, paths=1)


def test_a_missed_tolerance_is_an_error(monkeypatch):
    monkeypatch.setattr(_solver, "_CUBICS", replace(_solver._CUBICS, most_nodes=150))
    with pytest.raises(hr.ConvergenceError, match="above tol = 1e-08"):
        EXAMPLE.solve(tol=1e-8)
