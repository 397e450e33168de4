import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import hjbrisk as hr
from hjbrisk.claims._covers import Terms
from hjbrisk.models._yearly_renewal import _solver
from tests.benchmarks import robustness_yearly_renewal as random_cases
from tests.models.yearly_examples import EXAMPLE, danish, whole_number_values

X = [0, 20, 100]
LAYER = EXAMPLE.covers[0]
CARD = hr.YearlyStrategy(
    barrier=41.3, covers={3.7: LAYER, 25.1: EXAMPLE.covers[3]}, bands=[(10.2, 17.9)]
)


@pytest.fixture(scope="module")
def solution():
    return EXAMPLE.solve()


@pytest.mark.parametrize(
    ("dispersion", "values", "barrier", "ruin", "switches"),
    [
        (1, [80.8185, 119.7970, 202.0197], 54.45, [0.3549, 0.0986, 0.0906], [6.0, 28.5, 47.6]),
        (2.5, [70.7615, 105.2351, 191.4068], 64.1, [0.4499, 0.2138, 0.1306], [15.2, 34.4, 46.1]),
    ],
)
def test_reference_values(dispersion, values, barrier, ruin, switches):
    found = replace(EXAMPLE, dispersion=dispersion).solve()
    assert found.value(X) == pytest.approx(values, abs=1e-3)
    assert found.barrier == pytest.approx(barrier, abs=0.05)
    assert found.ruin_probability(X) == pytest.approx(ruin, abs=1e-4)
    assert list(found.strategy.covers) == pytest.approx([0, *switches], abs=0.1)
    assert list(found.cover([1, 20, 40, 100])) == [None, *EXAMPLE.covers[:2], None]


@pytest.mark.parametrize(("dispersion", "unit"), [(1, 1), (3, 0.1), (1, 7e5)])
def test_whole_numbers_match_value_iteration_on_panjers_recursion(dispersion, unit):
    claims = np.array([0, 1, 2, 9])
    whole = hr.YearlyRenewal(
        claim_rate=1.5, claims=claims, premium=7, discount=0.05, dispersion=dispersion
    )
    exact = whole_number_values(whole, {0: claims, 2: [0, 1, 2, 4], 8: [0]})
    covers = [hr.Layer(3 * unit, 5 * unit, price=2 * unit), hr.QuotaShare(0, price=8 * unit)]
    found = replace(whole, claims=claims * unit, premium=7 * unit, covers=covers).solve(tol=1e-7)
    x = np.arange(len(exact))
    assert found.value(x * unit) / unit == pytest.approx(exact, rel=1e-7)
    # A fraction can never prevent ruin, so it is paid out at once.
    assert found.value((x + 0.9) * unit) / unit == pytest.approx(exact + 0.9, rel=1e-7)
    assert found.dividend(0.9 * unit) == pytest.approx(0.9 * unit)
    assert abs(found.residual(x[:9] * unit)).max() < 1e-6 * unit
    assert abs(found.simulate(0, paths=4_000, seed=1).z_score(found.value(0))) < 3


def test_to_end_with_nothing_is_not_ruin_when_claims_have_a_density_too():
    model = hr.YearlyRenewal(claim_rate=1, claims=stats.lognorm(1), premium=3, discount=0.05)
    found = model.evaluate(hr.YearlyStrategy(barrier=0, covers=hr.Layer(1.2, price=0.6)))
    assert abs(found.simulate_ruin(0, 1, seed=1).z_score(found.ruin_probability(0, 1))) < 3
    dearer = model.evaluate(hr.YearlyStrategy(barrier=0, covers=hr.Layer(1.2, price=0.6001)))
    two_large_claims = np.exp(-1) * model.claims.sf(1.2) ** 2 / 2
    rise = dearer.ruin_probability(0, 1) - found.ruin_probability(0, 1)
    assert rise == pytest.approx(two_large_claims, abs=1e-4)


@pytest.mark.parametrize(("rate", "dispersion"), [(1, 1), (1, 4), (30, 1), (30, 4), (100_000, 4)])
def test_paying_everything_out_has_a_closed_form_for_exponential_claims(rate, dispersion):
    deviation, excess = np.sqrt(rate * (1 + dispersion)), dispersion - 1
    premium = rate + deviation
    model = hr.YearlyRenewal(
        claim_rate=rate, claims=stats.expon(), premium=premium, discount=0.1, dispersion=dispersion
    )
    count = stats.nbinom(rate / excess, 1 / dispersion) if excess else stats.poisson(rate)
    n = np.arange(1, rate + 40 * deviation).round()

    def cdf(s):
        return count.pmf(0) + count.pmf(n) @ stats.gamma.cdf(s, n)

    left = premium * cdf(premium) - (n * count.pmf(n)) @ stats.gamma.cdf(premium, n + 1)
    found = model.evaluate(hr.YearlyStrategy(barrier=0))
    assert found.value(0) == pytest.approx(left / (np.exp(0.1) - cdf(premium)), rel=found.error)
    assert found.ruin_probability(5, years=3) == pytest.approx(1 - cdf(premium) ** 3, abs=1e-4)
    assert cdf(premium + found.one_year_loss(0)) == pytest.approx(0.995, abs=1e-6)


def test_hopeless_and_riskless_business():
    hopeless = replace(EXAMPLE, claim_rate=1_000).solve()
    assert hopeless.barrier == 0 and hopeless.cover(5) is None
    assert hopeless.value([0, 5]) == pytest.approx([0, 5]) and hopeless.ruin_probability(5) == 1
    riskless = replace(EXAMPLE, covers=[hr.QuotaShare(0, price=30)]).solve()
    assert riskless.barrier == 0 and riskless.ruin_probability(0) < 1e-8
    assert riskless.value(0) == pytest.approx(20 / np.expm1(0.05))
    assert riskless.one_year_loss(0) == pytest.approx(-20, abs=1e-4)


def test_claims_in_kroner_against_a_premium_in_millions_are_worth_nothing():
    claims, covers = 1e6 * hr.danish_fire().total, [hr.Layer(20, price=70)]
    model = replace(EXAMPLE, claim_rate=126, claims=claims, premium=695, covers=covers)
    assert model.solve().value(0) < 1e-6
    covered = model.evaluate(hr.YearlyStrategy(barrier=0, covers=covers[0]))
    worst = 20 * stats.poisson(126).ppf(0.995) + 70 - 695
    assert covered.one_year_loss(0) == pytest.approx(worst, abs=0.5)


def test_the_residual_is_small_when_claims_come_in_clusters():
    found = replace(EXAMPLE, claims=stats.expon(), premium=24, covers=[], dispersion=1_000).solve()
    assert abs(found.residual(5)) < 1e-4


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(solution, unit):
    covers = [hr.Layer(c.priority * unit, price=c.price * unit) for c in EXAMPLE.covers[:2]]
    claims = stats.lognorm(1.2, scale=unit)
    found = replace(EXAMPLE, claims=claims, premium=50 * unit, covers=covers).solve()
    assert found.value(np.multiply(X, unit)) / unit == pytest.approx(solution.value(X), rel=2e-5)


@pytest.mark.parametrize("index", range(3))
def test_the_error_is_honest(index):
    model = random_cases.draw(np.random.default_rng([7, index]))
    found = model.solve()
    assert random_cases.true_error(model, found) <= max(found.error, 1e-5)


def test_slope_residual_and_evaluation_agree_with_the_value(solution):
    x = np.array([1.0, 10, 20, 40, 50, 70])
    by_differences = (solution.value(x + 0.2) - solution.value(x - 0.2)) / 0.4
    assert solution.slope(x) == pytest.approx(by_differences, rel=1e-3)
    assert abs(solution.residual(x)).max() < 1e-3
    assert EXAMPLE.evaluate(solution).value(x) == pytest.approx(solution.value(x), rel=2e-5)
    assert [solution.value(-1), solution.slope(-1), solution.dividend(-1)] == [0, 0, 0]
    assert solution.cover(-1) is None and solution.ruin_probability(-1) == 1
    assert solution.value(np.ones((2, 3))).shape == solution.one_year_loss(np.ones((2, 3))).shape


@pytest.mark.parametrize("dispersion", [1, 2.5])
def test_a_users_strategy_is_worth_what_simulation_finds_and_less_than_the_best(dispersion):
    model = replace(EXAMPLE, dispersion=dispersion)
    found = model.evaluate(CARD, tol=1e-3)
    assert abs(model.simulate(CARD, 15, paths=5_000, seed=2).z_score(found.value(15))) < 3
    assert abs(found.simulate_ruin(15, seed=2).z_score(found.ruin_probability(15))) < 3
    assert np.all(found.value(X) < model.solve().value(X))


def test_the_error_of_an_evaluation_is_honest():
    found, finer = EXAMPLE.evaluate(CARD), EXAMPLE.evaluate(CARD, tol=3e-7)
    x = np.linspace(0, 50, 101)
    gap = abs(found.value(x) - finer.value(x)).max()
    assert gap <= found.error * found.value(found.barrier)


def test_spoiled_integrals_fail_both_checks(monkeypatch, solution):
    assert abs(solution.simulate(20, paths=3_000, seed=3).z_score(solution.value(20))) < 3
    right = Terms.limited_mean
    monkeypatch.setattr(Terms, "limited_mean", lambda *given: 0.97 * right(*given))
    spoiled = EXAMPLE.solve()
    assert spoiled.residual(20) < -0.5
    assert spoiled.simulate(20, paths=3_000, seed=3).z_score(spoiled.value(20)) < -5


def test_a_spoiled_search_leaves_a_residual(monkeypatch):
    right = _solver._best
    monkeypatch.setattr(_solver, "_best", lambda gain: right(gain[:1]))
    blind, _ = next(_solver.answers(EXAMPLE, None, 1e-4))
    spoiled = hr.YearlyRenewalSolution(
        model=EXAMPLE, strategy=blind.strategy, error=0, _answer=blind
    )
    assert spoiled.residual(20) > 0.5
    with pytest.raises(hr.ConvergenceError):
        monkeypatch.setattr(_solver, "_MOST_POINTS", 2**15)
        EXAMPLE.solve()


def test_a_strategy_pays_the_prices_of_the_model_that_runs_it(solution):
    dearer = replace(EXAMPLE, covers=[replace(c, price=c.price + 1) for c in EXAMPLE.covers])
    assert dearer.evaluate(solution).cover(20) == hr.Layer(5, price=12.5)
    assert replace(EXAMPLE, covers=[]).evaluate(solution).cover(20) == LAYER


def test_a_sample_path_follows_the_strategy(solution):
    path = solution.sample_path(100, horizon=30, seed=4)
    before, after = path.surplus[::2], path.surplus[1::2]
    paid = solution.dividend(before[: len(after)])
    assert after == pytest.approx(before[: len(after)] - paid)
    assert path.dividends[-1] == pytest.approx(paid.sum()) and len(after) > 5
    assert path.time[-1] == 30 or path.surplus[-1] < 0


def test_the_danish_portfolio_with_twenty_quotes_and_a_spliced_tail():
    model = danish()
    found = replace(model, claims=hr.spliced(model.claims, 10)).solve()
    assert abs(found.simulate(100, paths=300, seed=5).z_score(found.value(100))) < 3


def test_models_compare_by_value_and_solutions_pickle(solution):
    assert replace(EXAMPLE, claims=stats.lognorm(1.2)) == EXAMPLE != replace(EXAMPLE, covers=[])
    assert pickle.loads(pickle.dumps(solution)).value(20) == solution.value(20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(EXAMPLE, premium="50"), "premium = '50', but it must be a real number"),
        (lambda: replace(EXAMPLE, premium=np.nan), "premium = nan"),
        (lambda: replace(EXAMPLE, dispersion=0.5), "dispersion = 0.5"),
        (lambda: replace(EXAMPLE, discount=0), "discount = 0"),
        (lambda: replace(EXAMPLE, covers=LAYER), "covers = .* a list"),
        (lambda: replace(EXAMPLE, covers=[LAYER, (5, 11)]), r"covers\[1\]"),
        (lambda: EXAMPLE.solve(tol=1e-9), "tol = 1e-09"),
        (lambda: EXAMPLE.evaluate(lambda x: 0), "strategy = .* YearlyStrategy"),
        (lambda: replace(CARD, barrier=15), "bands = .* below the barrier"),
        (lambda: replace(CARD, covers={10: 5}), "covers = 5"),
        (lambda: EXAMPLE.solve().ruin_probability(0, years=2.5), "years = 2.5"),
        (lambda: EXAMPLE.solve().one_year_loss(0, level=99.5), "level = 99.5"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("premium", [110.91, 110.9053, 110.89])
def test_a_jump_between_nodes_lies_within_the_error_of_its_place(premium):
    # With claims of 1, the value jumps where surplus and premium pay for one claim more.
    model = hr.YearlyRenewal(claim_rate=83.692, claims=[1.0], premium=premium, discount=0.18185)
    solution, place = model.solve(), 111 - premium
    shift = solution.error * solution.value(solution.barrier)
    below, above = solution.value(np.array([place - shift, place + shift]))
    saved = stats.poisson(83.692).pmf(111) * np.exp(-0.18185) * solution.value(0.0)
    interest_lost = place * (1 - np.exp(-0.18185))
    assert above - below - 2 * shift == pytest.approx(saved - interest_lost, rel=0.1)


@pytest.mark.parametrize("tol", [3e-3, 1e-4])
def test_many_claims_of_one_size_match_value_iteration_within_the_error(tol):
    model = hr.YearlyRenewal(claim_rate=400, claims=[10], premium=4107, discount=0.4)
    exact = whole_number_values(model, {0: [10]}, top=100)
    # A cover too dear to buy, whose retained claims have another unit.
    found = replace(model, covers=[hr.Layer(np.pi, price=1e4)]).solve(tol)
    # The value jumps at whole numbers, where the error may lie in the surplus.
    gaps = found.value(np.arange(len(exact)) + 0.5) - (exact + 0.5)
    assert abs(gaps).max() <= 3 * found.error * found.value(found.barrier)


@pytest.mark.parametrize("index", [31, 65, 132])
def test_the_error_allows_for_jumps_that_are_too_close_together_for_the_grid(index):
    model = random_cases.draw(np.random.default_rng([9001, index]))
    found = model.solve()
    assert random_cases.true_error(model, found) <= found.error


@pytest.mark.parametrize("index", [75, 108])
def test_many_whole_claims_need_no_finer_lattice_than_their_own(monkeypatch, index):
    monkeypatch.setattr(_solver, "_MOST_POINTS", 2**21)
    found = random_cases.draw(np.random.default_rng([9001, index])).solve()
    assert abs(found.residual(0)) <= 3 * found.error * found.value(found.barrier)


def test_owners_keep_just_the_fraction_that_lets_them_survive_one_more_whole_claim():
    model = random_cases.draw(np.random.default_rng([9001, 125]))
    claim = np.bincount(model._law.atoms.astype(int), model._law.weights, 2**14)
    chances = np.fft.irfft(np.exp(model.claim_rate * (np.fft.rfft(claim) - 1)))
    fraction, worth = -model.premium % 1, np.zeros(2)
    ends = np.array([[model.premium], [np.ceil(model.premium)]]) - np.arange(len(chances))
    for _ in range(60):
        values = np.where(ends >= fraction, ends - fraction + worth[1], worth[0] * (ends >= 0))
        worth = np.exp(-model.discount) * values @ chances
    found = model.solve()
    assert found.value([0, fraction + 0.5]) == pytest.approx(
        np.add(worth, [0, 0.5]), rel=found.error
    )


def test_ties_between_neighbours_do_not_lower_the_barrier_on_a_fine_grid():
    x = np.linspace(0, 40, 400_001)
    _, kept = _solver._best(1700 - 1e-3 * (x[None] - 30) ** 2)
    assert x[kept[-1]] == pytest.approx(30, abs=0.02)
