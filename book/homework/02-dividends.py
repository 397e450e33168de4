import numpy as np
from scipy import optimize

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 2: Dividends when ruin is fined
#
# *After Chapter 2.*
#
# Owners who take the best dividends are sure to ruin their company in the end, and others bear
# the loss. So a regulator makes them pay a fine at ruin. How does that change what they do, and
# how large must the fine be?

# %% text
# ## 1. A game first
#
# At the start of each year the owners hold a whole number $x\ge1$. They keep a whole number $y$,
# with $1\le y\le x$, and take $x-y$ at once. With probability $p$ the year then adds 1, and
# otherwise it takes away **2**. If that leaves zero or less, the company is ruined, and the
# owners pay the fine $F$ at the end of that year. Money a year later is worth $q$ times as much.
#
# After $n$ years the owners of a company that has survived take all that is left. So $V_0(x)=x$
# for $x\ge1$, and $V_n(x)=-F$ for $x\le0$.
#
# Write down Bellman's equation. Find `one_year`, the list $V_1(1),V_1(2),V_1(3)$, by hand. Then
# let the computer find `twenty_years`, the same list for $V_{20}$.

# %% given
good_chance = draw(0.85, 0.93)  # p
year_factor = draw(0.93, 0.98)  # q
game_fine = draw(0.5, 2.5)  # F

# %% solution
surplus = np.arange(1, 30)  # more than twenty years can reach
values = [surplus.astype(float)]
for _ in range(20):
    padded = np.r_[-game_fine, -game_fine, values[-1], values[-1][-1] + 1]  # from x = −1
    keeping = year_factor * (good_chance * padded[3:] + (1 - good_chance) * padded[:-3])
    values.append(surplus + np.maximum.accumulate(keeping - surplus))
one_year, twenty_years = values[1][:3], values[20][:3]

# %% marks
Answer("one_year", 2, "Keeping 1 or 2 risks ruin, and the fine is discounted by a year.")
Answer("twenty_years", 3, "Vₙ(x) is the largest x − y + q [p Vₙ₋₁(y + 1) + (1 − p) Vₙ₋₁(y − 2)].")

# %% text
# ## 2. What a barrier earns, and what it risks
#
# From now on the surplus is a Brownian motion with drift $a$ and volatility $\sigma$, and starts
# at $x$. Everything above a barrier $y$ is paid out, until the time of ruin $\tau$. The discount
# rate is $\delta$.
#
# Let $J(x)$ be the expected discounted dividends, and $L(x)=\mathbb{E}_x[e^{-\delta\tau}]$ the
# present value of a fine of 1. Both solve $\mathcal{A}v=\delta v$ below the barrier. What are
# their conditions at $0$ and at $y$?
#
# Find the `free_barrier`, which is best when there is no fine. Under that barrier, find
# `free_dividends` $=J(x)$ and `fine_factor` $=L(x)$.

# %% given
drift = draw(0.8, 1.6)  # a
volatility = draw(1.7, 2.3) * drift  # σ
discount = draw(0.04, 0.08)  # δ
start = draw(2.0, 3.0) * drift  # x

# %% solution
exponents = np.sort(np.roots([volatility**2 / 2, drift, -discount]))


def at_start(barrier, at_zero, slope):
    """The solution of Av = δv with this value at zero and this slope at the barrier."""
    conditions = [np.ones(2), exponents * np.exp(exponents * barrier)]
    return np.linalg.solve(conditions, [at_zero, slope]) @ np.exp(exponents * start)


free_barrier = 2 * np.log(-exponents[0] / exponents[1]) / (exponents[1] - exponents[0])
free_dividends = at_start(free_barrier, 0, 1)
fine_factor = at_start(free_barrier, 1, 0)

# %% marks
Answer("free_barrier", 1, "Smooth fit: the second derivative vanishes at the best barrier.")
Answer("free_dividends", 1, "J(0) = 0 and J′(y) = 1.")
Answer("fine_factor", 3, "L(0) = 1 and L′(y) = 0: a dividend does not change the time to ruin.")

# %% text
# ## 3. The owners' reply
#
# With a fine $P$ the owners maximise $J(x)-P\,L(x)$. Their value solves the variational
# inequality of Chapter 2, but with $V(0)=-P$.
#
# Show that smooth fit still gives $V(x^*)=a/\delta$ at the best barrier $x^*$. So you know $V$
# and $V'$ there, and can follow the solution down until it reaches $-P$. Find that
# `fined_barrier`, and the `fined_value` $V(x)$.

# %% given
fine = draw(0.3, 0.55) * drift / discount  # P

# %% solution
amplitudes = np.linalg.solve([np.ones(2), exponents], [drift / discount, 1])


def below_barrier(depth):
    return amplitudes @ np.exp(-exponents * depth)


fined_barrier = optimize.brentq(lambda depth: below_barrier(depth) + fine, 0, 100)
fined_value = below_barrier(fined_barrier - start)

# %% marks
Answer("fined_barrier", 3, "Solve Av = δv with v = a/δ and v′ = 1 at x*, and v(0) = −P.")
Answer("fined_value", 2, "The value is net of the fine: J(x) − P L(x) at the new barrier.")

# %% text
# ## 4. The regulator's choice
#
# The regulator would like the owners to choose a barrier that is $k$ times the free one. Which
# `needed_fine` makes them do so? No search is needed.
#
# What fraction of the expected discounted dividends $J(x)$ is lost by that move from the free
# barrier? Call it `dividends_lost`. Compare it with the fraction by which $L(x)$ falls.

# %% given
multiple = draw(1.25, 1.6)  # k

# %% solution
needed_fine = -below_barrier(multiple * free_barrier)
dividends_lost = 1 - at_start(multiple * free_barrier, 0, 1) / free_dividends

# %% marks
Answer("needed_fine", 3, "Follow the solution of part 3 down from the wanted barrier to zero.")
Answer("dividends_lost", 2, "Compare J(x) under the two barriers, and leave the fine out.")
