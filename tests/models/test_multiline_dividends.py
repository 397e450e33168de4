"""The solver against closed forms, published and independent values, and brute force."""

import dataclasses
import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import hjbrisk as hr
from hjbrisk.models._multiline_dividends import _solver
from hjbrisk.models._multiline_dividends._equation import Equation, NeededSlope
from hjbrisk.models._multiline_dividends._search import Choice, best_of
from tests.models.multiline_examples import (
    common_shock,
    exponential_value,
    fire,
    one_line,
    three_lines,
    three_lines_solved,
    two_bands,
)

PRINTED, TENTH = (3, 3.5), (0.3, 0.35)
EXAMPLE = [
    ("none", False, PRINTED, 18.2324, 140.3662, 185.0933),
    ("proportional", True, PRINTED, 18.0987, 141.9699, 185.8190),
    ("proportional", False, PRINTED, 17.8014, 150.6540, 187.0833),
    ("xl", True, PRINTED, 13.1318, 165.5447, 194.6916),
    ("xl", "total", PRINTED, 12.5194, 171.8013, 195.4547),
    ("xl", False, PRINTED, 13.0078, 170.8624, 194.8535),
    ("none", False, TENTH, 11.5881, 4.0672, 11.6236),
    ("proportional", True, TENTH, 11.5881, 4.0672, 11.6236),
    ("proportional", False, TENTH, 11.5521, 4.4741, 11.6662),
    ("xl", True, TENTH, 10.6428, 4.6105, 12.6876),
    ("xl", "total", TENTH, 10.5410, 4.7121, 12.8047),
    ("xl", False, TENTH, 10.4260, 5.3311, 12.9370),
]


@pytest.mark.parametrize(("treaty", "shared", "loadings", "barrier", "at_0", "at_5"), EXAMPLE)
def test_example_4_1(treaty, shared, loadings, barrier, at_0, at_5):
    solution = three_lines_solved(treaty, shared, loadings)
    assert len(solution.bands) == 1
    assert solution.barrier == pytest.approx(barrier, abs=0.01)
    assert solution.value([0, 5]) == pytest.approx([at_0, at_5], rel=1e-4)
    assert solution.error <= 1e-4


@pytest.mark.parametrize("tol", [1e-4, 1e-6])
def test_two_bands(tol):
    solution = two_bands().solve(tol)
    assert np.ravel(solution.bands) == pytest.approx([0, 1.803019, 10.216107, math.inf], abs=0.002)
    assert solution.value([0, 5, 15]) == pytest.approx([2.118812, 7.377234, 17.455807], rel=tol)
    assert solution.slope([1, 12]).tolist() == [1, 1]
    assert solution.slope(2) > 1.05


@pytest.mark.parametrize(
    ("rate", "loading", "discount"),
    [(1, 0.3, 0.04), (2, 0.1, 0.5), (3, -0.2, 0.1), (10_000, 0.2, 0.03), (10_000, 0.02, 0.05)],
)
def test_exponential_claims_match_the_closed_form(rate, loading, discount):
    solution = one_line(stats.expon(scale=3), rate, loading, discount).solve()
    x = np.linspace(0, 1.5 * solution.barrier + 1, 200)
    barrier, value = exponential_value(rate, 3, loading, discount, x)
    assert abs(solution.value(x) / value - 1).max() <= 3 * solution.error
    assert solution.barrier == pytest.approx(barrier, rel=2e-3)


def test_a_barrier_just_above_zero_is_found():
    discount = 0.98 * 10 * (math.sqrt(1.07) - 1)
    barrier, _ = exponential_value(10, 1, 0.07, discount, 0)
    solution = one_line(stats.expon(), discount=discount).solve()
    assert solution.barrier == pytest.approx(barrier, rel=0.1)


def test_a_constant_claim_matches_the_closed_form():
    rate, premium, discount = 2, 3, 0.05
    x = np.linspace(0, 8, 80_001)
    growth = (rate + discount) / premium

    def scale(x):
        terms = [
            (x >= k)
            * (-rate * (x - k) / premium) ** k
            * np.exp(growth * (x - k))
            / math.factorial(k)
            for k in range(9)
        ]
        return sum(terms)

    waiting, delayed = scale(x), scale(x - 1)
    slope = growth * waiting - rate / premium * delayed
    top = slope.argmin()
    solution = one_line(np.array([1.0]), rate, 0.5, discount).solve()
    assert solution.barrier == pytest.approx(x[top], abs=0.01)
    assert solution.value(x[:top]) == pytest.approx(waiting[:top] / slope[top], rel=1e-4)


def test_lumpy_claims_have_many_bands_and_satisfy_the_inequality_beyond_them():
    solution = one_line(np.array([1.0, 2.3, 4.1]), rate=10, loading=0.07, discount=0.16).solve()
    assert len(solution.bands) == 3
    assert abs(solution.residual(np.linspace(0.003, 4 * solution.barrier, 300))).max() < 1e-3
    assert abs(solution.simulate(3, paths=40_000, seed=1).z_score(solution.value(3))) < 3.5


def test_a_common_shock_without_cover_is_one_line_with_summed_claims():
    both = common_shock(event_rates=[0, 0, 10], claims=[stats.expon()] * 2, treaties="none")
    solution = dataclasses.replace(both, loading=0.07, discount=0.1).solve()
    assert len(solution.bands) == 2
    assert solution.value([0, 5, 15]) == pytest.approx([2.118812, 7.377234, 17.455807], rel=1e-4)


def test_cover_on_the_total_is_cover_on_one_line_with_summed_claims():
    single = one_line(stats.gamma(2), loading=0.3, treaty="xl")
    both = dataclasses.replace(
        single, thinning=[[1, 1]], claims=[stats.expon()] * 2, treaties="xl", shared="total"
    )
    x = np.linspace(0, 30, 31)
    assert both.solve().value(x) == pytest.approx(single.solve().value(x), rel=1e-4)


def test_five_independent_copies_under_excess_of_loss_are_one_line():
    single = one_line(stats.expon(), loading=0.3, discount=0.3, treaty="xl")
    five = dataclasses.replace(
        single, event_rates=[2] * 5, thinning=np.eye(5), claims=[stats.expon()] * 5, treaties="xl"
    )
    x = np.linspace(0, 10, 21)
    assert five.solve(1e-3).value(x) == pytest.approx(single.solve().value(x), rel=1e-3)


@pytest.mark.parametrize(
    "model",
    [
        common_shock(),
        common_shock(treaties="proportional"),
        common_shock(treaties=["proportional", "xl"]),
        common_shock(treaties=["none", "limited_xl"]),
        three_lines(),
        three_lines(loadings=PRINTED),
    ],
    ids=["xl", "proportional", "mixed", "limited", "three lines", "three dear lines"],
)
def test_the_search_matches_exhaustive_search(model):
    solution = (
        model.solve()
        if len(model.claims) == 2
        else three_lines_solved("xl", False, (model.loading, model.reinsurer_loading))
    )
    nodes = solution._value.x
    x = nodes[(nodes > 0) & (nodes < solution.barrier)]
    found = Choice.of(NeededSlope(Equation.of(model), x, solution.value, 120), solution._policy(x))
    fractions, options = np.linspace(0, 1, 41), []
    for treaty in model.treaties:
        priorities = [math.inf] if treaty == "none" else [*fractions, math.inf]
        limits = [*np.geomspace(0.02, 50, 30), math.inf] if treaty == "limited_xl" else [math.inf]
        menu = np.array(list(itertools.product(priorities, limits))) * x[:, None, None]
        if treaty == "proportional":
            menu = np.tile([[share, math.inf] for share in fractions], (len(x), 1, 1))
        options.append(menu)
    assert ((found.needed - best_of(found, options).needed) / solution.slope(x)).max() < 2e-4


def test_the_first_order_scheme_converges_to_the_same_bands():
    coarse, fine = (two_bands().solve_first_order(step) for step in (0.02, 0.01))
    exact = 7.377234
    assert (coarse.value(5) - exact) / (fine.value(5) - exact) == pytest.approx(2, abs=0.2)
    assert abs(fine.value(5) / exact - 1) <= 3 * fine.error
    assert 2 * fine.bands[0][1] - coarse.bands[0][1] == pytest.approx(1.803, abs=0.03)
    assert 2 * fine.barrier - coarse.barrier == pytest.approx(10.216, abs=0.05)


@pytest.mark.parametrize("treaty", ["proportional", "xl"])
def test_the_first_order_scheme_extrapolates_to_the_same_value_with_cover(treaty):
    model = common_shock(treaties=["none", treaty])
    coarse, fine = (
        model.solve_first_order(step, choices=2000 if treaty == "xl" else 51).value([0, 2])
        for step in (0.02, 0.01)
    )
    assert 2 * fine - coarse == pytest.approx(model.solve().value([0, 2]), rel=2e-3)


@pytest.mark.parametrize("treaty", ["proportional", "xl"])
def test_equal_loadings(treaty):
    model = common_shock(treaties=["none", treaty], thinning=[[0, 1]] * 3, reinsurer_loading=0.4)
    solution = model.solve()
    coarse, fine = (
        model.solve_first_order(step, choices=2000 if treaty == "xl" else 201).value([0, 2])
        for step in (0.005, 0.0025)
    )
    assert 2 * fine - coarse == pytest.approx(solution.value([0, 2]), rel=2e-3)
    assert abs(solution.simulate(0, paths=20_000, seed=1).z_score(solution.value(0))) < 3.5


class GammaByDensity(stats.rv_continuous):
    def _pdf(self, x):
        return x * np.exp(-x)


@pytest.mark.parametrize(
    "claims",
    [GammaByDensity(a=0), stats.make_distribution(stats.gamma)(a=2.0)],
    ids=["density", "new class"],
)
def test_any_way_of_giving_the_law_has_the_two_bands(claims):
    solution = one_line(claims).solve()
    assert solution.value([0, 5, 15]) == pytest.approx([2.118812, 7.377234, 17.455807], rel=1e-4)


@pytest.mark.parametrize("treaty", ["proportional", "xl"])
def test_nil_and_masked_claims_change_nothing_but_the_rate(treaty):
    losses = np.ma.masked_greater([0] * 18 + [1, 3, 999], 100)
    thinned, plain = (
        one_line(claims, rate, loading=0.5, treaty=treaty).solve(1e-3).value([0, 2])
        for claims, rate in [(losses, 20), ([1, 3], 2)]
    )
    assert thinned == pytest.approx(plain, rel=1e-6)


def test_a_wider_class_of_treaties_is_worth_at_least_as_much():
    x = np.linspace(0, 8, 33)
    chains = [
        [("none", False), ("proportional", True), ("proportional", False)],
        [("none", False), ("xl", True), ("xl", False), ("limited_xl", False)],
        [(["none", "xl"], False), ("xl", False)],
        [("xl", True), ("limited_xl", True), ("limited_xl", False)],
    ]
    values = {}
    for chain in chains:
        for treaties, shared in chain:
            if (key := str((treaties, shared))) not in values:
                model = common_shock(event_rates=[6, 6, 1], treaties=treaties, shared=shared)
                values[key] = model.solve().value(x)
        for narrow, wide in itertools.pairwise(chain):
            assert (values[str(wide)] >= values[str(narrow)] * (1 - 1e-4)).all()
    assert values[str(("limited_xl", False))][0] > 1.01 * values[str(("xl", False))][0]


def test_a_share_can_make_the_largest_claim_just_survivable():
    model = one_line(stats.uniform(0, 2), rate=1000, loading=1.5, treaty="proportional")
    solution = dataclasses.replace(model, reinsurer_loading=1.6).solve()
    x = np.linspace(0.01, 2, 200)
    assert np.isclose(2 * solution.retention(x)[0], x, rtol=1e-9).sum() > 10


def test_the_fire_portfolio():
    bare, covered = fire("none").solve(1e-3), fire("xl").solve(1e-3)
    assert covered.barrier < bare.barrier
    assert covered.value(0) > 1.5 * bare.value(0)
    assert abs(covered.residual(np.linspace(10, 400, 14))).max() < 1e-3


def test_shapes():
    solution = three_lines_solved("xl", False, TENTH)
    assert isinstance(solution.value(1), float)
    assert solution.value(-1) == 0
    assert solution.retention(1).shape == (3,)
    for function, shape in [("value", ()), ("residual", ()), ("retention", (3,)), ("limit", (3,))]:
        assert getattr(solution, function)(np.ones((2, 4))).shape == (*shape, 2, 4)
        assert getattr(solution, function)([]).shape == (*shape, 0)
    assert (solution.retention(50) == solution.retention(solution.barrier)).all()
    assert three_lines_solved("xl", "total", TENTH).retention([1, 2]).shape == (3, 2)


def test_the_residual_exposes_a_wrong_value():
    solution = three_lines_solved("xl", False, TENTH)
    x = np.linspace(0, 20, 41)
    assert abs(solution.residual(x)).max() < 1e-4
    bare = three_lines_solved("none", False, TENTH)
    wrong = dataclasses.replace(bare, model=solution.model)
    assert wrong.residual(x).max() > 1e-2


@pytest.mark.parametrize("shared", [False, "total"])
def test_solutions_pickle(shared):
    solution = three_lines_solved("xl", shared, TENTH)
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.value(2) == solution.value(2)
    assert repr(copy.model) == repr(solution.model)


def test_a_missed_tolerance_is_an_error(monkeypatch):
    monkeypatch.setattr(_solver, "MOST_NODES", 60)
    with pytest.raises(hr.ConvergenceError, match=r"the error is about \d"):
        two_bands().solve()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"event_rates": [1, -1, 1]}, r"event_rates\[1\] = -1"),
        ({"event_rates": [1, math.nan, 1]}, "be finite"),
        ({"event_rates": [0, 0, 0]}, "cause some claims"),
        ({"event_rates": [1, 1]}, "one row for each event rate"),
        ({"thinning": [[1, 0], [0, 1.2], [1, 1]]}, r"thinning\[1\]\[1\] = 1.2"),
        ({"thinning": [[1, 0], [0], [1, 1]]}, "have 2 entries"),
        ({"thinning": 1}, "thinning = 1"),
        ({"claims": stats.expon()}, "for each line"),
        ({"claims": np.ones(50)}, "for each line"),
        ({"claims": [stats.expon()] * 7}, "number of lines = 7, but it must be at most 6"),
        ({"claims": [stats.expon(), stats.norm()]}, r"claims\[1\].*negative support"),
        ({"claims": [stats.lomax(1), stats.expon()]}, "finite, positive mean"),
        ({"claims": [stats.invweibull(0.4), stats.expon()]}, "finite, positive mean"),
        ({"claims": [stats.expon(), np.arange(1, 4).astype("datetime64[D]")]}, r"claims\[1\]"),
        ({"loading": math.inf}, "loading = inf"),
        ({"reinsurer_loading": 0.39}, "greater than the insurer's loading"),
        ({"discount": 0}, "discount = 0"),
        ({"treaties": ["xl"]}, "one treaty for each line"),
        ({"treaties": ["xl", "quota"]}, r"treaties\[1\] = 'quota'"),
        ({"treaties": ["xl", "proportional"], "shared": True}, "of one kind"),
        ({"treaties": ["xl", "none"], "shared": "total"}, "of one kind"),
        ({"shared": "yes"}, "False, True or 'total'"),
    ],
)
def test_bad_parameters(changes, message):
    with pytest.raises(ValueError, match=message):
        common_shock(**changes)


def test_bad_calls():
    model = three_lines()
    with pytest.raises(ValueError, match="tol = 1e-07"):
        model.solve(1e-7)
    with pytest.raises(ValueError, match="x = nan"):
        two_bands().solve().value([1, math.nan])
    with pytest.raises(ValueError, match="choices = 200"):
        model.solve_first_order(0.01, choices=200)
    with pytest.raises(ValueError, match="50,000 steps"):
        model.solve_first_order(1e-6)
