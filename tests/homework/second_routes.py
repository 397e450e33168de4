"""Every answer of the homework again, by another method than that of its reference solution.

Each function takes a student's given numbers, and returns the answers by name.
"""

from functools import cache

import numpy as np
from scipy import integrate, linalg, optimize, special, stats

import hjbrisk as hr


def quad(function, low=0, high=np.inf):
    return integrate.quad(function, low, high, epsabs=1e-11, epsrel=1e-10)[0]


def least(function, low, high):
    """Where a function is least, and its value there."""
    found = optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-9})
    return found.x, found.fun


def flow(slopes, span, start):
    return integrate.solve_ivp(slopes, span, start, rtol=1e-10, atol=1e-12, dense_output=True).sol


def reflected_cost(drift, variance, discount):
    """The injections from zero, as the discounted rise of the running minimum of the surplus."""

    def mean_depth(t):
        spread = np.sqrt(variance * t)
        z = drift * t / spread
        tail = spread * stats.norm.pdf(z) - drift * t * stats.norm.sf(z)
        return tail + variance / (2 * drift) * (2 * stats.norm.cdf(z) - 1)

    roots, weights = np.polynomial.legendre.leggauss(200)
    s = 3 * (roots + 1)  # the square root of δt
    return 3 * weights @ (2 * s * np.exp(-(s**2)) * mean_depth(s**2 / discount))


def ruin(g):
    chances = np.array([1 - g.large_chance, g.large_chance])
    rates = 1 / np.array([g.small_mean, g.large_mean])

    def tail(z):
        return chances @ np.exp(-rates * z)

    mean, square = quad(tail), quad(lambda z: 2 * z * tail(z))
    premium = (1 + g.loading) * g.claim_rate * mean
    # The deepest fall of the surplus is of phase type.
    first = g.claim_rate / premium * chances / rates
    phases = np.outer(rates, first) - np.diag(rates)
    eigenvalues, vectors = linalg.eig(phases)
    order = np.argsort(-eigenvalues.real)

    def psi(x):
        return (first @ linalg.expm(phases * x)).sum()

    def adjustment(b):
        net = premium - (1 + g.reinsurer_loading) * g.claim_rate * quad(tail, b)

        def balance(nu):
            return g.claim_rate * quad(lambda z: np.exp(nu * z) * tail(z), 0, b) - net

        return optimize.brentq(balance, -5, 5, xtol=1e-13)

    priority, worst = least(lambda b: -adjustment(b), 0.1, 4 * g.large_mean)
    profit = premium - g.claim_rate * mean
    diffusion = stats.expon(scale=g.claim_rate * square / (2 * profit)).isf(0.01)
    return {
        "premium": premium,
        "year_deviation": np.sqrt(g.claim_rate * square),
        "large_share": g.large_chance * stats.expon(scale=g.large_mean).moment(2) / square,
        "roots": -eigenvalues.real[order],
        "lundberg_capital": np.log(0.01) / eigenvalues.real.max(),
        "weights": ((first @ vectors) * linalg.solve(vectors, np.ones(2)))[order],
        "exact_capital": optimize.brentq(lambda x: psi(x) - 0.01, 0, 1e4),
        "diffusion_capital": diffusion,
        "true_risk": psi(diffusion),
        "best_priority": priority,
        "best_adjustment": -worst,
    }


def dividends(g):
    @cache
    def game(n, x):
        if x <= 0 or n == 0:
            return x if x > 0 else -g.game_fine
        p, q = g.good_chance, g.year_factor
        return max(
            x - y + q * p * game(n - 1, y + 1) + q * (1 - p) * game(n - 1, y - 2)
            for y in range(1, x + 1)
        )

    def slopes(x, v):
        return [v[1], 2 * (g.discount * v[0] - g.drift * v[1]) / g.volatility**2]

    rising, level = flow(slopes, (0, 60), [0, 1]), flow(slopes, (0, 60), [1, 0])

    def paid(y):
        return rising(g.start)[0] / rising(y)[1]

    def factor(y):
        return level(g.start)[0] - level(y)[1] * paid(y)

    def reply(fine):
        return least(lambda y: fine * factor(y) - paid(y), g.start, 60)

    free, fined = reply(0)[0], reply(g.fine)
    wanted = g.multiple * free
    return {
        "one_year": [game(1, x) for x in (1, 2, 3)],
        "twenty_years": [game(20, x) for x in (1, 2, 3)],
        "free_barrier": free,
        "free_dividends": paid(free),
        "fine_factor": factor(free),
        "fined_barrier": fined[0],
        "fined_value": -fined[1],
        "needed_fine": optimize.brentq(lambda fine: reply(fine)[0] - wanted, 0, 1e4),
        "dividends_lost": 1 - paid(wanted) / paid(free),
    }


def schemes(g):
    levies = np.arange(301) / 100

    def trend(v, b, h):
        """The scheme in finite differences, at the inner points."""
        forward, backward = np.diff(v)[1:] / h, np.diff(v)[:-1] / h
        slope = np.where(g.drift + b > 0, forward, backward)
        return b**2 / 2 + (g.drift + b) * slope + g.volatility**2 * (forward - backward) / (2 * h)

    def solved(cells, options):
        def whole(inner):
            return np.r_[g.failure_cost, inner, 0]

        def residual(inner):
            return trend(whole(inner), np.atleast_2d(options), 4 / cells).min(axis=0)

        guess = np.linspace(g.failure_cost, 0, cells + 1)[1:-1]
        return whole(optimize.root(residual, guess, tol=1e-12).x)

    def chain(b):
        return [trend(np.array(v), b, 0.5)[0] - b**2 / 2 for v in ([0, 0, 1], [1, 0, 0])]

    idle = solved(8, 0)
    improved = levies[trend(idle, levies[:, None], 0.5).argmin(axis=0)]
    refined = [solved(cells, levies[:, None])[cells // 2] for cells in (20, 40, 80)]

    def slopes(x, v):
        b = np.clip(-v[1], 0, 3)
        return [v[1], -(b**2 + 2 * (g.drift + b) * v[1]) / g.volatility**2]

    x = np.linspace(0, 4, 50)
    exact = integrate.solve_bvp(
        slopes, lambda a, b: [a[0] - g.failure_cost, b[0]], x, np.zeros((2, 50)), tol=1e-8
    )
    assert -3 < exact.y[1].min() <= exact.y[1].max() < 0, "the bound on the levy binds"
    order = round(np.log2((refined[0] - refined[1]) / (refined[1] - refined[2])))
    return {
        "idle_rates": chain(0),
        "levy_rates": chain(1),
        "central_limit": (g.volatility**2 / np.maximum(abs(g.drift + levies), 1e-9)).min(),
        "idle_cost": idle[4],
        "levy_cost": solved(8, 1)[4],
        "improved_cost": solved(8, improved)[4],
        "grid_cost": solved(8, levies[:, None])[4],
        "refined_costs": refined,
        "extrapolated": np.polyfit(np.array([0.1, 0.05]) ** order, refined[1:], 1)[1],
        "exact_cost": exact.sol(2)[0],
        "exact_levy": -exact.sol(2)[1],
    }


def injections(g):
    def drift(b, x=0):
        return g.profit - g.variance_loading * g.variance * (1 - b) ** 2 + g.interest * x

    def constant(b):
        return reflected_cost(drift(b), g.variance * b**2, g.discount)

    safe = optimize.brentq(lambda x: drift(0, x), 0, 1e3)

    def solved(discount):
        return hr.ControlProblem(
            goal="min",
            domain=(0, safe),
            discount=discount,
            controls=(0, 1),
            drift=lambda x, u: drift(u, x),
            volatility=lambda u: np.sqrt(g.variance) * u,
            lower=hr.Reflect(1),
            upper=hr.Absorb(0),
        ).solve(tol=2e-5)

    def best(x):
        """With no discount the best retention makes drift over variance, and so w′/w, largest."""
        return least(lambda b: -2 * drift(b, x) / (g.variance * b**2), 1e-6, 1)

    def imbalance(k):
        """The HJB equation over V for the power k, very near the safe level."""
        d = 1e-6 * safe

        def terms(scaled):
            b = scaled * d
            return -k * drift(b, safe - d) / d + g.variance * scaled**2 * k * (k - 1) / 2

        return least(terms, 0, 10)[1] - g.discount

    flat, full = least(constant, 0.05, 1), solved(g.discount)
    return {
        "safe_level": safe,
        "half_cost": constant(0.5),
        "flat_retention": flat[0],
        "flat_cost": flat[1],
        "patient_retention": best(0)[0],
        "exponent": (2 * g.variance_loading - best(safe / 2)[1]) * safe / 2,
        "patient_cost": solved(0).value(0),
        "full_cost": full.value(0),
        "full_retention": full.control(0),
        "safe_power": optimize.brentq(imbalance, 1.01, 500),
    }


def seasons(g):
    rates = np.array([g.calm_rate, g.stormy_rate])
    switching = np.array([[-g.leave_calm, g.leave_calm], [g.leave_stormy, -g.leave_stormy]])
    law = stats.gamma(g.claim_shape, scale=g.claim_mean / g.claim_shape)
    square, price = law.moment(2), (1 + g.reinsurer_loading) * rates * law.mean()

    def decaying(b):
        """The rates and vectors of the system of first order, for a retention in each regime."""
        drift, half = g.premium - price * (1 - b) - rates * g.claim_mean * b, rates * square / 2
        rows = np.c_[g.discount * np.eye(2) - switching, -np.diag(drift)] / (half * b**2)[:, None]
        eigenvalues, vectors = linalg.eig(np.r_[np.eye(2, 4, 2), rows])
        chosen = np.argsort(eigenvalues.real)[[1, 0]]
        return -eigenvalues.real[chosen], vectors.real[:, chosen]

    decay, modes = decaying(np.ones(2))
    far = optimize.minimize(
        lambda b: -decaying(b)[0][0],
        [0.6, 0.7],
        method="Nelder-Mead",
        bounds=[(0.01, 1.5)] * 2,
        options={"xatol": 1e-7, "fatol": 1e-13},
    )
    assert abs(far.x[0] - far.x[1]) < 1e-5
    assert far.x[0] < 0.99, "no cover is bought"

    def growth(b):
        tilt = g.risk_aversion * b
        moment = 1 + tilt * quad(lambda z: np.exp(tilt * z) * tail(z), 0, 200)
        return g.risk_aversion * (price * (1 - b) - g.premium) + rates * (moment - 1)

    def tail(z):
        return special.gammaincc(g.claim_shape, z * g.claim_shape / g.claim_mean)

    share = least(lambda b: growth(b)[0], 0, 1)[0]
    matrix = switching + np.diag(growth(share))
    utility = flow(lambda t, v: matrix @ v, (0, g.horizon), [1, 1])(g.horizon)

    drift, variance = g.premium - g.calm_rate * g.claim_mean, g.calm_rate * square

    def against(xi):
        tariff = xi**2 / (2 * g.ambiguity)
        return reflected_cost(drift - np.sqrt(variance) * xi, variance, g.discount + tariff)

    distortion, cost = least(lambda xi: -against(xi), 0, 3)
    return {
        "decay_rates": decay,
        "bare_costs": modes[:2] @ linalg.solve(modes[2:], -np.ones(2)),
        "far_rate": -far.fun,
        "far_retention": far.x[0],
        "manager_share": share,
        "utility_factors": utility,
        "doubting_cost": -cost,
        "distortion": distortion,
        "equivalent_variance": optimize.brentq(
            lambda other: reflected_cost(drift, other, g.discount) + cost, variance, 9 * variance
        ),
    }


def portfolio(g):
    # In the money of year 1, the threshold is 1.
    early = np.array([loss / (1 + g.inflation) ** (year - 1) for year, loss in g.records])
    threshold = np.prod([1 + g.inflation for _ in range(1, 10)])
    losses, top = threshold * early[early >= 1], g.priority + g.limit
    rate = losses.size / 10
    shape = least(lambda a: -stats.pareto.logpdf(losses, a, scale=threshold).sum(), 0.5, 9)[0]

    def paid(z):
        return min(z, top) - min(z, g.priority)

    def risk(a):
        return stats.poisson.sf(0, 10 * rate * stats.pareto.sf(top, a, scale=threshold))

    def owners(event_rates, thinning):
        claims = [stats.expon(scale=g.claim_mean)] * 2
        terms = {"loading": g.loading, "reinsurer_loading": 1, "discount": g.discount}
        return hr.MultilineDividends(
            event_rates=event_rates, thinning=thinning, claims=claims, treaties="none", **terms
        ).solve(tol=1e-5)

    rates = np.array([g.first_rate, g.second_rate, g.common_rate])
    hits = np.array([[1, 0], [0, 1], [1, 1]])
    shock, fitted = owners(rates, hits), stats.pareto(shape, scale=threshold)
    layer = fitted.expect(paid, lb=g.priority, ub=top) + g.limit * fitted.sf(top)
    return {
        "threshold": threshold,
        "loss_rate": rate,
        "shape": shape,
        "burning_cost": rate * np.mean([paid(z) for z in losses]),
        "fitted_cost": rate * layer,
        "top_risk": risk(shape),
        "stressed_risk": max(risk(shape + sign * shape / losses.size**0.5) for sign in (-1, 1)),
        "premium": (1 + g.loading) * (rates @ hits).sum() * g.claim_mean,
        "event_tail": np.average(stats.gamma.sf(3, hits.sum(axis=1)), weights=rates),
        "best_barrier": shock.barrier,
        "shock_value": shock.value(g.start),
        "independent_value": owners(rates @ hits, np.eye(2)).value(g.start),
    }


def investment(g):
    r, m, s, safe = g.interest, g.excess_return, g.stock_volatility, g.promise / g.interest
    free, power = g.rich_fund - safe, 1 - g.risk_aversion

    def disutility(rule):
        """Of holding and spending fixed fractions, under which the free fund is lognormal."""
        held, spent = rule
        growth = power * (r + m * held - spent - (s * held) ** 2 / 2) + (power * s * held) ** 2 / 2
        return spent**power / (g.discount - growth) if spent > 0 and growth < g.discount else np.inf

    options = {"xatol": 1e-9, "fatol": np.inf}
    held, spent = optimize.minimize(disutility, [0.3, r], method="Nelder-Mead", options=options).x

    def risk(amount, controls, top):
        return hr.ControlProblem(
            goal="min",
            domain=(0, top),
            discount=g.ending_rate,
            controls=controls,
            drift=lambda x, u: r * x + m * amount(x, u) - g.promise,
            volatility=lambda x, u: s * amount(x, u),
            lower=hr.Absorb(1),
            upper=hr.Absorb(0),
        ).solve(tol=2e-5, on=(g.poor_fund / 2, 2 * g.poor_fund))

    poor = risk(lambda x, u: u, (0, 20 * safe), safe)
    assert poor.control(g.poor_fund) > g.poor_fund, "the ban on borrowing does not bind"

    def riccati(t, v):
        return [1 + (2 * r + s**2) * v[0] - v[0] ** 2 / g.effort_cost, g.base_noise**2 * v[0]]

    def average(gain):
        """The cost of a linear rule, from the stationary variance."""
        return (1 + g.effort_cost * gain**2) * g.base_noise**2 / (2 * gain - 2 * r - s**2)

    p, q = flow(riccati, (0, g.horizon), [0, 0])(g.horizon)
    return {
        "rich_holding": held * free,
        "rich_payout": g.promise + spent * free,
        "power": np.log(poor.value(g.poor_fund)) / np.log(1 - g.poor_fund / safe),
        "least_risk": poor.value(g.poor_fund),
        "poor_holding": poor.control(g.poor_fund),
        "capped_risk": risk(lambda x, u: u * x, (0, 1), safe).value(g.poor_fund),
        "half_risk": risk(lambda x, u: u * x, {0.5}, np.inf).value(g.poor_fund),
        "first_gain": p / g.effort_cost,
        "target_cost": q,
        "average_cost": least(average, r + s**2 / 2 + 1e-6, 5)[1],
    }


def stopping(g):
    def visit(later):
        def integrand(z):
            return z * np.exp(-z / g.mean_offer) / g.mean_offer

        refused = later * stats.expon.cdf(later, scale=g.mean_offer)
        return refused + quad(integrand, later) - g.visit_cost

    proceeds = 0
    for _ in range(8):
        proceeds = visit(proceeds)

    def passage(distance, drift, sigma, rate):
        """E exp(−rate τ), from the density of the time that a Brownian motion takes to pass."""

        def density(t):
            exponent = -((distance - drift * t) ** 2) / (2 * sigma**2 * t) - rate * t
            return distance * np.exp(exponent) / (sigma * np.sqrt(2 * np.pi * t**3))

        return quad(density)

    def cost(level, sigma):
        factor = passage(np.log(level / g.claims_now), g.growth - sigma**2 / 2, sigma, g.discount)
        return (g.claims_now - factor * level) / (g.discount - g.growth) + factor * g.price

    def best(sigma):
        return least(lambda level: cost(level, sigma), 1.05 * g.claims_now, g.price)

    def injecting(y):
        return (y + g.fee) / (1 - passage(y, -g.drift, g.volatility, g.discount))

    plain, injection = best(g.claims_volatility), least(injecting, 0.2, 20)
    worst = max((best(k * g.claims_volatility) for k in (0.5, 1, 1.5)), key=lambda pair: pair[1])
    free = reflected_cost(g.drift, g.volatility**2, g.discount)
    factor = least(lambda y: (y + 1e-8) / -np.expm1(-y / free), 1e-6, 0.01)[0] / 1e-4
    return {
        "round_value": proceeds,
        "reserve_price": optimize.brentq(lambda v: visit(v) - v, 0, 9 * g.mean_offer),
        "transfer_level": plain[0],
        "least_cost": plain[1],
        "hasty_cost": cost(g.price * (g.discount - g.growth), g.claims_volatility),
        "cautious_level": worst[0],
        "cautious_cost": worst[1],
        "decay_rate": 1 / free,
        "best_injection": injection[0],
        "fee_cost": injection[1],
        "small_fee_factor": factor,
        "rough_loss": injecting(factor * np.sqrt(g.fee)) - injection[1],
    }


def learning(g):
    q = g.year_factor

    def replay(entries):
        gains = np.zeros(4)  # Q(y) − y
        for y, z in entries:
            target = q * (y + z + gains[: y + z + 1].max()) - y
            gains[y] = (1 - g.step) * gains[y] + g.step * target
        return gains[1:] + np.arange(1, 4)

    # The least Q(1..3), V(1..4) that satisfy Bellman's inequalities, by linear programming.
    good = (1 + np.mean([z for _, z in g.logbook])) / 2
    worth, value = np.eye(4, 7, -1), np.r_[np.zeros((1, 7)), np.eye(4, 7, 3)]
    worth[:, 3:] = 0
    pairs = [(x, y) for x in range(1, 5) for y in range(min(x, 3) + 1)]
    model = optimize.linprog(
        np.ones(7),
        [worth[y] - value[x] for x, y in pairs],
        [y - x for x, y in pairs],
        [q * (good * value[y + 1] + (1 - good) * value[y - 1]) - worth[y] for y in (1, 2, 3)],
        np.zeros(3),
    )

    def sums(thetas):
        v = [0, *(thetas[0] + thetas[1] * y for y in (1, 2, 3))]
        v.append(1 + v[3])
        return sum(np.array([1, y]) * (q * v[y + z] - v[y]) for y, z in g.logbook)

    def below(x):
        return special.ndtr(x / g.noise) * special.ndtr((x + g.gap) / g.noise)

    def wrong_pick(x):
        return stats.norm.pdf(x) * special.ndtr(-x - g.gap / g.noise)

    barriers, earned = np.transpose(g.trials)

    def reweighted(b):
        densities = [stats.lognorm.pdf(barriers, g.spread, scale=each) for each in (b, g.centre)]
        return np.mean((earned - earned.mean()) * densities[0] / densities[1])

    nodes, weights = np.polynomial.hermite_e.hermegauss(80)

    def blurred(b):
        trial = b * np.exp(g.spread * nodes)
        return weights @ (trial**2 * np.exp(-trial / g.scale))

    return {
        "early_q": replay(g.logbook[:3]),
        "final_q": replay(g.logbook),
        "model_q": model.x[:3],
        "thetas": optimize.root(sums, [1, 1]).x,
        "optimism": quad(lambda x: 1 - below(x) - below(-x)),
        "pessimism": g.gap * quad(wrong_pick, -10, 10),
        "gradient": (reweighted(g.centre + 1e-5) - reweighted(g.centre - 1e-5)) / 2e-5,
        "resting_barrier": least(lambda b: -blurred(b), 1, 30)[0],
    }
