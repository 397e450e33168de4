from tests.solver import known_answers

RANGES = (
    "Seventeen families with known values: the regulator with and without a horizon, Merton's "
    "problem, investing towards a target, ruin by gamma claims at loadings down to 0.002, ruin "
    "within a period of up to 300 claims, the "
    "perpetual put, a European put with or without jumps, dividends (Brownian, with exponential "
    "claims, with reinsurance, at a bounded rate, at a fixed cost, with injections), least ruin by "
    "reinsurance or by investment, and problems built around a chosen value, with up to three "
    "regimes, coefficients that jump in x and t, and several local optima in the control. The unit "
    "of the state runs from 0.001 to a million, and that of time from 0.02 to 400. The true error "
    "is against the formula, at 101 points."
)


def draw(rng):
    families = known_answers.FAMILIES
    return known_answers.draw(families[rng.integers(len(families))], rng)


def true_error(known, solution):
    return known.true_error(solution)
