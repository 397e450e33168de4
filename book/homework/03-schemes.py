import numpy as np
from scipy import linalg

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 3: A scheme for a rescue
#
# *After Chapter 3.*
#
# A mutual is losing money. It may raise a levy from its members, at a rate $b\in[0,3]$, so that
#
# $$\mathrm{d}X_t=(a+b_t)\,\mathrm{d}t+\sigma\,\mathrm{d}W_t,\qquad a<0.$$
#
# The levy costs $b^2/2$ a year in goodwill. If the surplus reaches 4, a larger insurer takes the
# mutual over, and there is nothing more to pay. If it reaches 0 first, the mutual fails, at a
# cost $P$. Nothing is discounted. The least expected cost solves
#
# $$\min_b\,\bigl\{\tfrac12b^2+(a+b)V'+\tfrac12\sigma^2V''\bigr\}=0,\qquad V(0)=P,\quad V(4)=0.$$
#
# You will solve this on a grid, estimate your error, and only then find the exact answer.
# Parts 1 to 4 ask for the results of a *given scheme*, so a more accurate number is a wrong one.
# From part 3 on the differences are small, and your answers must be right to 0.01%.

# %% given
volatility = draw(0.75, 1.05)  # σ
drift = -draw(0.05, 0.1) * volatility**2  # a
failure_cost = draw(1.9, 2.5) * volatility**2  # P

# %% text
# ## 1. The chain
#
# Take the step $h=0.5$. Find the **upwind** scheme's rates of a step up and of a step down, in
# that order. Call them `idle_rates` for $b=0$, and `levy_rates` for $b=1$.
#
# What is the `central_limit`, the largest $h$ at which the central scheme is monotone for every
# $b\in[0,3]$?


# %% solution
def rates(levy, step):
    noise, speed = volatility**2 / (2 * step**2), (drift + levy) / step
    return noise + np.maximum(speed, 0), noise + np.maximum(-speed, 0)


idle_rates, levy_rates = rates(0, 0.5), rates(1, 0.5)
central_limit = volatility**2 / (drift + 3)

# %% marks
Answer("idle_rates", 1, "The drift a is negative, so all of it goes to the step down.")
Answer("levy_rates", 1, "The side is chosen by the sign of the whole drift, a + b.")
Answer("central_limit", 1, "Both rates are non-negative when σ² ≥ |a + b| h, for every b.")

# %% text
# ## 2. Evaluate a strategy
#
# Keep the upwind scheme and $h=0.5$, so that there are seven unknowns between the two ends.
# Solve the linear equations for the cost of a constant levy. Find the cost from $x=2$: `idle_cost`
# for $b=0$, and `levy_cost` for $b=1$.
#
# Chapter 3 needed $\delta>0$ to be sure of one solution. What takes its place here?


# %% solution
def evaluate(levies):
    """The cost at every point, given the levy at each inner one."""
    up, down = rates(levies, 4 / (len(levies) + 1))
    bands = [np.r_[0, 0, -up], np.r_[1, up + down, 1], np.r_[-down, 0, 0]]
    return linalg.solve_banded((1, 1), bands, np.r_[failure_cost, levies**2 / 2, 0])


idle_cost, levy_cost = evaluate(np.zeros(7))[4], evaluate(np.ones(7))[4]

# %% marks
Answer("idle_cost", 2, "With no levy the only cost is v₀ = P, and x = 2 is the point n = 4.")
Answer("levy_cost", 2, "Each inner equation is b²/2 + u (vₙ₊₁ − vₙ) + d (vₙ₋₁ − vₙ) = 0.")

# %% text
# ## 3. Policy iteration
#
# Let the levy be one of $0,0.01,0.02,\dots,3$. Start from $b=0$ everywhere, improve the strategy
# once, and evaluate it. Call its cost from $x=2$ `improved_cost`. Then go on until the strategy
# no longer changes, and call the final cost from $x=2$ `grid_cost`.

# %% solution
choices = np.linspace(0, 3, 301)[:, None]


def iterate(cells):
    """The cost from x = 2 in each round."""
    up, down = rates(choices, 4 / cells)
    levies, costs = np.zeros(cells - 1), []
    while len(costs) < 2 or costs[-2] - costs[-1] > 1e-12:
        v = evaluate(levies)
        costs.append(v[cells // 2])
        trend = choices**2 / 2 + up * (v[2:] - v[1:-1]) + down * (v[:-2] - v[1:-1])
        levies = choices[trend.argmin(axis=0), 0]
    return costs


improved_cost, grid_cost = iterate(8)[1], iterate(8)[-1]

# %% marks
Answer(
    "improved_cost", 2, "Minimise the scheme's own expression at each point, then evaluate.", 1e-4
)
Answer("grid_cost", 3, "Choose the upwind side afresh for each levy that you try.", 1e-4)

# %% text
# ## 4. How wrong is it?
#
# Repeat part 3 with $h=0.2$, $0.1$ and $0.05$, and put the three final costs from $x=2$ in
# `refined_costs`. What order of convergence do they show? Round it to a whole number, and use it
# to extrapolate from the last two. Call the result `extrapolated`.

# %% solution
refined_costs = [iterate(cells)[-1] for cells in (20, 40, 80)]
extrapolated = 2 * refined_costs[2] - refined_costs[1]

# %% marks
Answer(
    "refined_costs", 2, "The grids have 20, 40 and 80 cells, and x = 2 is the middle point.", 1e-4
)
Answer(
    "extrapolated", 2, "The upwind scheme has order 1, so add the last difference once more.", 1e-4
)

# %% text
# ## 5. The exact answer
#
# Suppose that the bound $b\le3$ never binds, and do the minimisation by hand. The equation that
# results is not linear. Show that it becomes linear for $\varphi=e^{-V/\sigma^2}$, and solve it.
#
# Find the `exact_cost` $V(2)$, and the `exact_levy` $b^*(2)$. Check that the bound does not bind.
# How much of the error at $h=0.05$ did extrapolation remove?

# %% solution
# With b = −V′ the equation is aφ′ + σ²φ″/2 = 0.
growth, at_zero = -2 * drift / volatility**2, np.exp(-failure_cost / volatility**2)
scale = (1 - at_zero) / np.expm1(4 * growth)
transformed = at_zero + scale * np.expm1(2 * growth)
exact_cost = -(volatility**2) * np.log(transformed)
exact_levy = volatility**2 * scale * growth * np.exp(2 * growth) / transformed

# %% marks
Answer("exact_cost", 2, "φ solves aφ′ + σ²φ″/2 = 0, with φ(0) = exp(−P/σ²) and φ(4) = 1.", 1e-4)
Answer("exact_levy", 2, "The best levy is −V′, which is σ²φ′/φ.", 1e-4)
