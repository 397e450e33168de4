import numpy as np
from scipy import integrate

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 7: Running a fund
#
# *After Chapters 11 and 12.*
#
# A pension fund has promised its members $g$ a year. Should a rich fund invest as a poor one
# does?
#
# The fund earns interest $r$, and holds the *amount* $u$ in stocks, whose excess return is $m$ and
# whose volatility is $s$. If it pays out at the rate $C$, then
#
# $$\mathrm{d}X_t=(rX_t+mu_t-C_t)\,\mathrm{d}t+su_t\,\mathrm{d}W_t.$$

# %% given
promise = draw(0.8, 1.6)  # g
interest = draw(0.02, 0.035)  # r
excess_return = draw(0.04, 0.06)  # m
stock_volatility = draw(0.17, 0.23)  # s

# %% text
# ## 1. A rich fund
#
# The fund starts with $x>g/r$, and pays $C\ge g$ for ever. Its members enjoy only the bonus. They
# maximise
#
# $$\mathbb{E}\int_0^\infty e^{-\delta t}\,\frac{(C_t-g)^{1-\gamma}}{1-\gamma}\,\mathrm{d}t,$$
#
# and the fund must never fall below $g/r$. Find a change of the state and of the control that
# turns this into Merton's problem. Give the best amount in stocks at the start, `rich_holding`,
# and the best rate $C$ at the start, `rich_payout`.

# %% given
rich_fund = draw(1.3, 1.8) * promise / interest  # x
risk_aversion = draw(2.0, 4.0)  # γ
discount = draw(0.03, 0.06)  # δ

# %% solution
free = rich_fund - promise / interest
gain = (excess_return / stock_volatility) ** 2 / 2
rich_holding = free * excess_return / (risk_aversion * stock_volatility**2)
spending = (discount - (1 - risk_aversion) * (interest + gain / risk_aversion)) / risk_aversion
rich_payout = promise + spending * free

# %% marks
Answer("rich_holding", 2, "Set aside g/r, and treat the rest as Merton's investor would.")
Answer("rich_payout", 2, "The payout is the promise plus a fixed fraction of x − g/r.")

# %% text
# ## 2. A poor fund
#
# Now $x<g/r$, and the fund pays just $C=g$. The promise ends at an exponential time of rate
# $\lambda$, which is independent of the stocks. The trustees minimise the probability $\psi(x)$
# that the fund reaches zero before then. They may borrow, so $u$ is any number.
#
# Explain why $\lambda$ acts as a discount rate, so that
#
# $$\min_u\,\bigl\{(rx+mu-g)\,\psi'+\tfrac12s^2u^2\psi''\bigr\}=\lambda\psi,
# \qquad\psi(0)=1,\quad\psi(g/r)=0.$$
#
# Try $\psi=(1-rx/g)^d$. Two values of $d$ make the equation's terms balance, but only one gives a
# *minimum* over $u$. Find that `power`, the `least_risk` $\psi(x)$, and the `poor_holding` $u$ at
# the start. What does the fund do as it nears zero?

# %% given
poor_fund = draw(0.17, 0.25) * promise / interest  # x
ending_rate = draw(1.0, 1.6) * interest  # λ

# %% solution
power = np.roots([interest, -interest - ending_rate - gain, ending_rate]).max()
least_risk = (1 - interest * poor_fund / promise) ** power
leverage = excess_return / (stock_volatility**2 * (power - 1))
poor_holding = leverage * (promise / interest - poor_fund)

# %% marks
Answer("power", 2, "The equation is quadratic in d, and ψ is convex only for the root above 1.")
Answer("least_risk", 1, "Put your power and the poor fund into ψ.")
Answer("poor_holding", 2, "The minimum is at u = −mψ′/(s²ψ″).")

# %% text
# ## 3. No borrowing
#
# The regulator insists on $0\le u\le x$. State the poor fund's problem as an `hr.ControlProblem`,
# with the *fraction* in stocks as its control. Go through the six questions of Chapter 11. You
# will need `import hjbrisk as hr`.
#
# Find the least probability of ruin, `capped_risk`, to within 0.3%. To test your statement, allow
# much larger fractions, and see whether you come close to part 2.
#
# The trustees would rather keep half of the fund in stocks at all times. Find that strategy's
# probability of ruin, `half_risk`, to within 0.3%. For them $g/r$ is not a safe level, so think
# again about the domain.


# %% solution
# Quicker than the solver: with a fixed fraction, the ratio −ψ/ψ′ has an equation of first order.
def risk(fraction, top, ratio_at_top):
    def slopes(x, state):
        trend = (interest + fraction * excess_return) * x - promise
        half_variance = (fraction * stock_volatility * x) ** 2 / 2
        return [(ending_rate * state[0] + trend) * state[0] / half_variance - 1, -1 / state[0]]

    span, accuracy = (top, 1e-6 * poor_fund), {"rtol": 1e-8, "atol": 1e-10}
    path = integrate.solve_ivp(
        slopes, span, [ratio_at_top, 0], "LSODA", [poor_fund, span[1]], **accuracy
    )
    return np.exp(path.y[1, 0] - path.y[1, 1])


# Above the level at which part 2's holding equals the fund, ψ is a multiple of that power.
level = leverage / (1 + leverage) * promise / interest
capped_risk = risk(1, level, (promise / interest - level) / power)
half_risk = risk(0.5, 100 * promise / interest, promise / interest)

# %% marks
Answer("capped_risk", 3, "Discount at λ, absorb with 1 at zero and with 0 at g/r.", 3e-3)
Answer("half_risk", 2, "The domain has no upper end, and the risk tends to 0 there.", 3e-3)

# %% text
# ## 4. Steering the contributions
#
# In an open fund, let $X$ be the gap between the assets and their target, and $u$ the extra
# contribution. Part of the noise grows with the gap:
#
# $$\mathrm{d}X_t=(rX_t+u_t)\,\mathrm{d}t+\sqrt{\sigma^2+s^2X_t^2}\;\mathrm{d}W_t.$$
#
# The sponsor minimises $\mathbb{E}\int_0^T(X_t^2+c\,u_t^2)\,\mathrm{d}t$, with nothing to pay at
# $T$. Try $V=P(t)x^2+Q(t)$. In Chapter 12 the best rule ignored the noise. Does it here?
#
# Find the `first_gain` $\beta$ in the best rule $u=-\beta x$ at time 0, and the `target_cost`
# $V(0,0)$. Then let $T$ grow without bound, and find the least `average_cost` of a year.

# %% given
base_noise = draw(0.5, 1.5)  # σ
effort_cost = draw(15.0, 40.0)  # c
horizon = draw(4.0, 8.0)  # T

# %% solution
# In the time to go, P′ = 1 + (2r + s²) P − P²/c and Q′ = σ²P. Put P = c y′/y.
growth = 2 * interest + stock_volatility**2
exponents = np.sort(np.roots([1, -growth, -1 / effort_cost]))
terms = np.linalg.solve([np.ones(2), exponents], [1, 0]) * np.exp(exponents * horizon)
first_gain = terms @ exponents / terms.sum()
target_cost = base_noise**2 * effort_cost * np.log(terms.sum())
average_cost = base_noise**2 * effort_cost * exponents[1]

# %% marks
Answer("first_gain", 2, "The noise adds s²P to Riccati's equation, and the gain is P/c.")
Answer("target_cost", 2, "V(0, 0) = Q(0), which is σ² times the integral of P.")
Answer("average_cost", 2, "Far from the horizon P is constant, and Q grows by σ²P a year.")
