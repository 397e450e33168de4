import numpy as np
import pytest

from tests.solver.known_answers import FAMILIES, draw, ruin_and_reinsurance

# Under the first policy of this case the chain all but never ends.
HARD = [(ruin_and_reinsurance, 5)]


@pytest.mark.parametrize(("family", "seed"), [(f, s) for f in FAMILIES for s in (1, 3)] + HARD)
def test_the_error_is_honest_on_any_scale(family, seed):
    known = draw(family, np.random.default_rng(seed))
    solution = known.solve()
    assert known.true_error(solution) <= 3 * solution.error


@pytest.mark.parametrize(
    ("seed", "families"), [((9002, 537), 16), ((9001, 266), 16), ((9002, 537), 17)]
)
def test_a_change_that_is_small_by_chance_is_not_believed(seed, families):
    rng = np.random.default_rng(seed)
    known = draw(FAMILIES[rng.integers(families)], rng)
    solution = known.solve()
    assert known.true_error(solution) <= solution.error
