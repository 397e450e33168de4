import numpy as np
from scipy import integrate

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 4: Cover priced by its variance
#
# *After Chapter 4.*
#
# In Chapter 4 the first slice of cover costs as much as the last. Here the reinsurer uses the
# variance principle, so that a little cover is almost free and full cover is dear. What becomes
# of the chapter's results?
#
# The insurer keeps the share $b\in[0,1]$ of each claim. For the rest it pays the expected ceded
# claims, plus $\theta\lambda\mu_2(1-b)^2$ a year. Write $a=\lambda\mu\eta$ and
# $\sigma^2=\lambda\mu_2$. With interest at rate $r$, the diffusion approximation is
#
# $$\mathrm{d}X_t=\bigl(a-\theta\sigma^2(1-b_t)^2+rX_t\bigr)\,\mathrm{d}t
# +\sigma b_t\,\mathrm{d}W_t+\mathrm{d}C_t.$$
#
# The injections $C$ keep the surplus from falling below zero. $V(x)$ is the least expected sum of
# them, discounted at rate $\delta$. As in the chapter, $V'(0)=-1$.

# %% given
profit = draw(0.2, 0.5)  # a
variance = draw(2.0, 5.0)  # σ²
variance_loading = draw(1.8, 3.0) * profit / variance  # θ
interest = draw(0.02, 0.05)  # r
discount = draw(0.04, 0.08)  # δ

# %% text
# ## 1. Two easy cases
#
# Find the `safe_level` $\bar x$, from which the insurer need never inject again.
#
# Now set $r=0$, and let the insurer keep half of every claim for ever. Find its cost from zero,
# `half_cost`.

# %% solution
full_price = variance_loading * variance
safe_level = (full_price - profit) / interest
half_cost = 1 / np.roots([variance / 8, full_price / 4 - profit, -discount]).max()

# %% marks
Answer("safe_level", 1, "At the safe level the drift under full cover, b = 0, is zero.")
Answer("half_cost", 2, "A constant retention costs exp(−νx)/ν, and its variance is σ²b².")

# %% text
# ## 2. The best retention, without interest
#
# Write down the HJB equation, and let $u=-V''/V'$ be positive. Show that the best retention is
#
# $$b^*=\frac{2\theta}{2\theta+u}.$$
#
# So, unlike the chapter's insurer, this one always buys some cover. Show also that the equation
# becomes
#
# $$\delta V=\bigl(\theta\sigma^2b^*-(\theta\sigma^2-a)+rx\bigr)\,V'.$$
#
# For $r=0$, try $V=e^{-\nu x}/\nu$. Find the `flat_retention`, and the `flat_cost` $V(0)$.

# %% solution
# δ/ν = θσ² − a − 2θ²σ²/(2θ + ν), which is quadratic in ν.
middle = -2 * variance_loading * profit - discount
decay = np.roots([full_price - profit, middle, -2 * variance_loading * discount]).max()
flat_retention = 2 * variance_loading / (2 * variance_loading + decay)
flat_cost = 1 / decay

# %% marks
Answer("flat_retention", 2, "For an exponential u = ν, and the equation is quadratic in ν.")
Answer("flat_cost", 2, "Take the positive root ν. Then V(0) = 1/ν.")

# %% text
# ## 3. Interest, without discounting
#
# Bring back the interest, and set $\delta=0$. Below $\bar x$ we have $V'<0$, so the equation of
# part 2 gives $b^*(x)$ at once. Find `patient_retention` $=b^*(0)$.
#
# From $b^*$ you know $u$, and so the worth $w=-V'$ of a unit of surplus. Show that
#
# $$w(x)=(1-x/\bar x)^\kappa\,e^{2\theta x},$$
#
# and find the `exponent` $\kappa$. Then integrate, to find the `patient_cost` $V(0)$.

# %% solution
patient_retention = 1 - profit / full_price
exponent = 2 * variance_loading * full_price / interest
patient_cost, _ = integrate.quad(
    lambda x: (1 - x / safe_level) ** exponent * np.exp(2 * variance_loading * x), 0, safe_level
)

# %% marks
Answer("patient_retention", 2, "With δ = 0 the bracket vanishes: b* = r (x̄ − x)/(θσ²).")
Answer("exponent", 2, "w′/w = −u, and u = 2θ/b* − 2θ.")
Answer("patient_cost", 2, "V vanishes at the safe level, so V(0) is the integral of w up to it.")

# %% text
# ## 4. Interest and discounting
#
# With both there is no formula. Find the `full_cost` $V(0)$ and the `full_retention` $b^*(0)$,
# each to within 0.3%. Use the scheme of Chapter 3 on $[0,\bar x]$, and refine it until you trust
# that many digits. Once you have $V(0)$, the equation of part 2 gives $b^*(0)$.
#
# Your cost must lie below those of parts 2 and 3. Why?
#
# Close to $\bar x$, the value is nearly a multiple of $(\bar x-x)^k$. Put this into the equation,
# keep the leading terms, and find that `safe_power` $k>1$ by hand.

# %% solution
# Near x̄, u = (k − 1)/(x̄ − x) and b* = 2θ/u, so that r − δ/k = 2θ²σ²/(k − 1).
middle = -interest - discount - 2 * variance_loading * full_price
safe_power = np.roots([interest, middle, discount]).max()


def retention(distance, ratio):
    """b* at x̄ − distance, where ratio = −V/V′."""
    return (interest * distance - discount * ratio) / full_price


def slope(distance, ratio):
    return 1 - ratio * 2 * variance_loading * (1 / retention(distance, ratio) - 1)


# An equation of first order for the ratio is quicker than the scheme, and more accurate.
near = 1e-6 * safe_level
path = integrate.solve_ivp(slope, (near, safe_level), [near / safe_power], rtol=1e-9, atol=1e-14)
full_cost = path.y[0, -1]
full_retention = retention(safe_level, full_cost)

# %% marks
Answer("full_cost", 3, "Use V′(0) = −1 and V(x̄) = 0, and extrapolate in the step.", 3e-3)
Answer("full_retention", 2, "At zero the equation says δV(0) = θσ² − a − θσ² b*(0).", 3e-3)
Answer("safe_power", 2, "Near x̄, u is (k − 1)/(x̄ − x), and b* is nearly 2θ/u.")
