import numpy as np
from scipy import optimize

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 8: Selling a book, raising capital
#
# *After Chapter 13.*
#
# An insurer has an old book of business that it would like to be rid of, and owners who pay a fee
# whenever they raise capital. In both matters the question is when to act.

# %% text
# ## 1. A round of buyers
#
# The insurer can visit up to eight buyers, one after another, and each visit costs $k$. Their
# offers are independent, and exponential with mean $\mu$. An offer must be taken or refused on
# the spot, and the last must be taken. Nothing is discounted.
#
# Let $v_n$ be the expected proceeds, less the costs still to come, just before a visit when $n$
# buyers are left. So $v_1=\mu-k$. Find `round_value` $=v_8$.
#
# If the buyers never ran out, which offers should be taken? Call the least of them
# `reserve_price`.

# %% given
mean_offer = draw(20.0, 60.0)  # μ
visit_cost = draw(0.05, 0.15) * mean_offer  # k

# %% solution
round_value = mean_offer - visit_cost
for _ in range(7):
    round_value += mean_offer * np.exp(-round_value / mean_offer) - visit_cost
reserve_price = mean_offer * np.log(mean_offer / visit_cost)

# %% marks
Answer("round_value", 2, "vₙ₊₁ = E max(offer, vₙ) − k, and E max(offer, v) = v + μ exp(−v/μ).")
Answer("reserve_price", 2, "At the reserve price, one more visit is expected to gain its cost.")

# %% text
# ## 2. When to hand over the claims
#
# Another book pays claims at the rate $X_t$, where
# $\mathrm{d}X_t=gX_t\,\mathrm{d}t+\sigma X_t\,\mathrm{d}W_t$ and $X_0=x$. At any time $\tau$ the
# insurer may pay a reinsurer $K$ to take over all later claims. It minimises
#
# $$\mathbb{E}\Bigl[\int_0^\tau e^{-\delta t}X_t\,\mathrm{d}t+e^{-\delta\tau}K\Bigr].$$
#
# Write down the variational inequality. While the insurer waits, its cost is that of keeping the
# claims for ever, less a multiple of a power of $x$. Use smooth fit to find the `transfer_level`,
# and then the `least_cost` $V(x)$.
#
# An accountant would transfer as soon as keeping the claims for ever costs more than $K$. Find the
# expected cost of that rule, `hasty_cost`.

# %% given
growth = draw(0.005, 0.025)  # g
claims_volatility = draw(0.2, 0.3)  # σ
discount = draw(0.06, 0.09)  # δ
price = draw(60.0, 140.0)  # K
claims_now = draw(0.6, 0.9) * price * (discount - growth)  # x


# %% solution
def power(sigma):
    return np.roots([sigma**2 / 2, growth - sigma**2 / 2, -discount]).max()


def best_level(sigma):
    return price * (discount - growth) * power(sigma) / (power(sigma) - 1)


def cost(level, sigma):
    saving = level / (discount - growth) - price
    return claims_now / (discount - growth) - saving * (claims_now / level) ** power(sigma)


transfer_level = best_level(claims_volatility)
least_cost = cost(transfer_level, claims_volatility)
hasty_cost = cost(price * (discount - growth), claims_volatility)

# %% marks
Answer("transfer_level", 2, "At the level, V = K and V′ = 0. Keep only the positive power.")
Answer("least_cost", 2, "V(x) is x/(δ − g), less the saving at the level times (x/level)^power.")
Answer("hasty_cost", 1, "At the break-even level the transfer saves nothing.")

# %% text
# ## 3. An uncertain volatility
#
# Suppose that the volatility can be anything between $\sigma/2$ and $3\sigma/2$, and may change at
# any moment. The insurer plans for the worst.
#
# Write down the equation. Is the cost of part 2 convex or concave in $x$, and which volatility is
# therefore the worst? Find the `cautious_level` at which to transfer, and the `cautious_cost`.

# %% solution
# The cost is concave, so noise helps, and the least volatility is the worst.
cautious_level = best_level(claims_volatility / 2)
cautious_cost = cost(cautious_level, claims_volatility / 2)

# %% marks
Answer("cautious_level", 2, "V″ is negative, so nature makes σ²x²V″ largest with the least σ.")
Answer("cautious_cost", 1, "Solve part 2 again at the worst volatility.")

# %% text
# ## 4. Capital at a fee
#
# The insurer's surplus is a Brownian motion with drift $a$ and volatility $s$. Its owners must
# keep it from going below zero. To inject the amount $y$ costs them $y+F$, and they discount at
# the same $\delta$.
#
# They wait until the surplus is zero, and then inject $y$. Show that this costs $Ae^{-\nu x}$ from
# a surplus $x$, and find $\nu$, the `decay_rate`. One equation, which links the costs just before
# and just after an injection, gives $A$.
#
# Find the `best_injection` $y$, and the `fee_cost` $V(0)$. Check that $V'(y)=-1$, and say why.

# %% given
drift = draw(0.3, 0.8)  # a
volatility = draw(1.5, 2.5)  # s
fee = draw(0.3, 1.2)  # F

# %% solution
decay_rate = np.roots([volatility**2 / 2, -drift, -discount]).max()
best_injection = optimize.brentq(lambda y: np.expm1(decay_rate * y) / decay_rate - y - fee, 0, 100)
fee_cost = best_injection + fee + 1 / decay_rate

# %% marks
Answer("decay_rate", 1, "ν is the positive root of s²ν²/2 − aν = δ.")
Answer("best_injection", 2, "V(0) = F + y + V(y) gives A = (F + y)/(1 − exp(−νy)). Minimise it.")
Answer("fee_cost", 2, "V(0) is the least A. It includes the injection that is due at once.")

# %% text
# ## 5. A small fee
#
# In Chapter 13 a small fee gives dividends of order $F^{1/3}$. Expand your equation for the best
# $y$, and show that here $y\approx BF^{1/2}$ as $F\to0$. Find this `small_fee_factor` $B$. Why do
# the powers differ? Look at $V''$ at the boundary when there is no fee.
#
# Suppose that the owners use this approximation at their actual fee. By how much does their
# cost from zero exceed the least? Find this `rough_loss`, to within 1%.

# %% solution
small_fee_factor = np.sqrt(2 / decay_rate)
rough = small_fee_factor * np.sqrt(fee)
rough_loss = (fee + rough) / -np.expm1(-decay_rate * rough) - fee_cost

# %% marks
Answer("small_fee_factor", 2, "The best y solves exp(νy) = 1 + ν (y + F). Expand to second order.")
Answer("rough_loss", 1, "Use the formula for A that holds for every y, not only the best.", 1e-2)
