import numpy as np
from scipy import optimize, signal

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 6: From losses to dividends
#
# *After Chapters 7, 9 and 10.*
#
# An insurer asks you two questions. What is a layer of cover for its large losses worth? And
# does it matter to its owners that one event can hit two lines?
#
# Here is its file of large losses, for the ten whole years numbered 1 to 10. Each entry is a year
# and a loss. A loss is in the money of its own year, and was recorded only if it was at least 1
# in that money. Losses grow by the fraction $i$ each year.

# %% given
inflation = draw(0.041, 0.049)  # i
records = sorted((draw(1, 10), draw(0.002, 0.98) ** -0.55) for _ in range(draw(110, 150)))

# %% text
# ## 1. Make the years alike
#
# Restate every loss in the money of year 10. The file is now uneven: it holds small losses from
# the late years which, in the early years, would have gone unrecorded.
#
# Find the lowest `threshold` $u$, in the money of year 10, from which on all ten years are
# complete. Keep the restated losses that are at least $u$, and estimate their yearly
# `loss_rate`. Use only these losses in parts 2 and 3.

# %% solution
years, amounts = np.transpose(records)
restated = amounts * (1 + inflation) ** (10 - years)
threshold = (1 + inflation) ** 9
losses = restated[restated >= threshold]
loss_rate = len(losses) / 10

# %% marks
Answer("threshold", 1, "Year 1 has the highest limit in today's money, after nine years' growth.")
Answer("loss_rate", 2, "Count the restated losses from the threshold up, and divide by ten years.")

# %% text
# ## 2. Price a layer
#
# Fit the tail $\mathbb{P}(Z>z)=(u/z)^\alpha$, for $z\ge u$, by maximum likelihood. Call the
# estimate `shape`.
#
# A layer pays $\min\{(Z-b)^+,L\}$ of each loss. Find its expected payments in a year in two ways:
# the `burning_cost`, which is what it would have paid in an average year of the restated file,
# and the `fitted_cost`, from your rate and your tail.

# %% given
priority = draw(2.5, 4.0)  # b
limit = draw(20.0, 40.0)  # L

# %% solution
shape = 1 / np.log(losses / threshold).mean()
burning_cost = np.clip(losses - priority, 0, limit).sum() / 10
ends = np.array([priority, priority + limit]) ** (1 - shape)
fitted_cost = loss_rate * threshold**shape * (ends[0] - ends[1]) / (shape - 1)

# %% marks
Answer("shape", 2, "log(Z/u) is exponential with mean 1/α.")
Answer("burning_cost", 1, "Add what the layer pays of each restated loss, and divide by ten.")
Answer("fitted_cost", 2, "Integrate the tail from b to b + L, and multiply by the rate.")

# %% text
# ## 3. Through the top
#
# Let the losses arrive as a Poisson process, and stay in the money of year 10. Under your fit,
# what is the probability that at least one loss in the next ten years exceeds $b+L$? Call it
# `top_risk`.
#
# With $n$ losses, the standard error of the shape is about $\alpha/\sqrt n$. Move the shape by
# one standard error in the dangerous direction, and find the `stressed_risk`.

# %% solution
shapes = shape * np.array([1, 1 - 1 / np.sqrt(len(losses))])
top_risk, stressed_risk = -np.expm1(-10 * loss_rate * (threshold / (priority + limit)) ** shapes)

# %% marks
Answer("top_risk", 2, "The number of such losses is Poisson. Take 1 less the chance of none.")
Answer("stressed_risk", 1, "A smaller shape is a heavier tail. Keep the rate as it is.")

# %% text
# ## 4. Two lines and a common shock
#
# The insurer's everyday business has two lines. Events that hit only the first come at rate
# $\lambda_1$, those that hit only the second at rate $\lambda_2$, and those that hit both at rate
# $\lambda_3$. All claims are independent, and exponential with mean $\mu$. The premium has the
# loading $\eta$, there is no reinsurance, and dividends are discounted at rate $\delta$.
#
# Merge the lines into one process, with events at rate $\lambda$ that cost $Y$. Find the
# `premium` rate $c$, and `event_tail` $=\mathbb{P}(Y>3\mu)$.

# %% given
first_rate = draw(1.0, 3.0)  # λ₁
second_rate = draw(1.0, 3.0)  # λ₂
common_rate = draw(1.0, 2.5)  # λ₃
claim_mean = draw(0.6, 1.6)  # μ
loading = draw(0.25, 0.4)  # η
discount = draw(0.04, 0.08)  # δ

# %% solution
single_rate = first_rate + second_rate
premium = (1 + loading) * (single_rate + 2 * common_rate) * claim_mean
event_tail = np.exp(-3) * (single_rate + 4 * common_rate) / (single_rate + common_rate)

# %% marks
Answer("premium", 1, "A common event brings two claims.")
Answer("event_tail", 2, "Y is a mixture of an exponential and a gamma of shape 2.")

# %% text
# ## 5. What the shock costs the owners
#
# Below a barrier the return is a multiple of the function $f$ that solves
# $\mathcal{A}f=\delta f$, with $f(0)=1$ and $f=0$ below zero. Show that its Laplace transform is
#
# $$\int_0^\infty e^{-sx}f(x)\,\mathrm{d}x
# =\frac{c}{cs-\lambda-\delta+\lambda\,\mathbb{E}[e^{-sY}]}.$$
#
# Partial fractions turn $f$ into a sum of three exponentials; `signal.residue` can find them. The
# barrier $y$ returns $f(x)/f'(y)$. Find the `best_barrier`, and its return from the surplus
# $x$ below, `shock_value`.
#
# A colleague gives each line its right rate of claims, but takes the lines to be independent.
# Find the return from $x$ that the colleague reports for the best barrier of that model,
# `independent_value`.

# %% given
start = draw(3.0, 5.0) * claim_mean  # x


# %% solution
def best(single, double):
    """The best barrier and its return, for these rates of one claim and of two."""
    factor = np.poly1d([claim_mean, 1])
    free = np.poly1d([premium, -single - double - discount])
    below = free * factor**2 + single * factor + double
    amplitudes, exponents, _ = signal.residue((premium * factor**2).coeffs, below.coeffs)

    def derivative(y, order):
        return (amplitudes @ (exponents**order * np.exp(exponents * y))).real

    barrier = optimize.brentq(derivative, claim_mean, 200, args=(2,))
    return barrier, derivative(start, 0) / derivative(barrier, 1)


best_barrier, shock_value = best(single_rate, common_rate)
_, independent_value = best(single_rate + 2 * common_rate, 0)

# %% marks
Answer("best_barrier", 2, "The best barrier is where f′ is least.")
Answer("shock_value", 2, "Divide f at the start by f′ at the best barrier.")
Answer("independent_value", 2, "Independent lines bring single claims at rate λ₁ + λ₂ + 2λ₃.")
