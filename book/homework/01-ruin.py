import numpy as np
from scipy import optimize

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 1: Small claims and large ones
#
# *After Chapter 1.*
#
# Most of a motor insurer's claims are dents, and a few are injuries. How much capital does it
# need, and what should it reinsure?
#
# Claims arrive as a Poisson process of rate $\lambda$. With probability $p_2$ a claim is large,
# and exponential with mean $m_2$. With probability $p_1=1-p_2$ it is small, and exponential with
# mean $m_1$. So
#
# $$\mathbb{P}(Z>z)=p_1e^{-z/m_1}+p_2e^{-z/m_2}.$$
#
# The premium has the loading $\eta$, under the expected value principle.

# %% given
claim_rate = draw(20.0, 80.0)  # λ
large_chance = draw(0.04, 0.12)  # p₂
small_mean = draw(0.6, 1.6)  # m₁
large_mean = draw(6.0, 15.0)  # m₂
loading = draw(0.15, 0.35)  # η

# %% text
# ## 1. A year's business
#
# Find the `premium` rate $c$, and the standard deviation `year_deviation` of a year's total
# claims. What fraction of that total's variance comes from the large claims? Call it
# `large_share`, and compare it with $p_2$.

# %% solution
chances = np.array([1 - large_chance, large_chance])
means = np.array([small_mean, large_mean])
mean, second_moment = chances @ means, 2 * chances @ means**2
premium = (1 + loading) * claim_rate * mean
year_deviation = np.sqrt(claim_rate * second_moment)
large_share = 2 * large_chance * large_mean**2 / second_moment

# %% marks
Answer("premium", 1, "The premium rate is (1 + η) λ E[Z].")
Answer("year_deviation", 1, "A compound Poisson total has the variance λ E[Z²], not λ Var Z.")
Answer("large_share", 1, "Each kind of claim is a compound Poisson process, and variances add.")

# %% text
# ## 2. Lundberg's equation
#
# Write out $\lambda\,(\mathbb{E}[e^{\nu Z}]-1)=c\nu$. Divide by $\nu$ and clear the fractions,
# and a quadratic equation is left. Find its two `roots` $\nu_1<\nu_2$.
#
# Only one of them is the adjustment coefficient. Why? Use it to find the `lundberg_capital`, at
# which Lundberg's bound on the probability of ruin is 1%.

# %% solution
# The equation is p₁m₁/(1 − νm₁) + p₂m₂/(1 − νm₂) = (1 + η) μ.
level = (1 + loading) * mean
roots = np.sort(
    np.roots([level * means.prod(), means.prod() - level * means.sum(), level - mean]),
)
lundberg_capital = np.log(100) / roots[0]

# %% marks
Answer("roots", 2, "An exponential claim of mean m has E exp(νZ) = 1/(1 − νm).")
Answer("lundberg_capital", 2, "E exp(νZ) is infinite from ν = 1/m₂ on, so take the smaller root.")

# %% text
# ## 3. The exact probability of ruin
#
# The other root has a use too. Put
#
# $$\psi(x)=C_1e^{-\nu_1x}+C_2e^{-\nu_2x}$$
#
# into $\mathcal{A}\psi=0$, remembering that $\psi=1$ below zero. The terms in $e^{-\nu_kx}$
# cancel, by part 2. Terms in $e^{-x/m_1}$ and $e^{-x/m_2}$ remain, and each must vanish.
#
# Solve these two linear equations for the `weights` $(C_1,C_2)$. You can check their sum, since
# $\psi(0)$ is known for every claim law. Then find the `exact_capital`, at which $\psi=0.01$.

# %% solution
weights = np.linalg.solve(1 / (1 - np.outer(means, roots)), np.ones(2))
exact_capital = optimize.brentq(lambda x: weights @ np.exp(-roots * x) - 0.01, 0, lundberg_capital)

# %% marks
Answer("weights", 3, "For each mean m, the sum of Cₖ/(1 − νₖm) over the two roots is 1.")
Answer("exact_capital", 2, "Solve ψ(x) = 0.01. The root lies below Lundberg's capital.")

# %% text
# ## 4. Trusting the diffusion
#
# A colleague replaces the surplus by its diffusion approximation, and holds the capital that
# gives *that* process a 1% chance of ruin. Find this `diffusion_capital`, and the `true_risk` of
# ruin with it, as a probability.

# %% solution
diffusion_capital = np.log(100) * second_moment / (2 * loading * mean)
true_risk = weights @ np.exp(-roots * diffusion_capital)

# %% marks
Answer("diffusion_capital", 2, "The diffusion is ruined with probability exp(−2ax/σ²).")
Answer("true_risk", 1, "Put the colleague's capital into the exact ψ of part 3.")

# %% text
# ## 5. The safest priority
#
# A reinsurer offers excess-of-loss cover at the loading $\theta$. With the priority $b$, the
# adjustment coefficient $\nu(b)$ is the positive root of
#
# $$\lambda\,\bigl(\mathbb{E}[e^{\nu\min(Z,b)}]-1\bigr)=c(b)\,\nu,$$
#
# where $c(b)$ is the net premium rate. Differentiate this in $b$, and show that
# $e^{\nu b}=1+\theta$ wherever $\nu'(b)=0$. That leaves one equation in one unknown.
#
# Find the `best_priority`, which makes $\nu(b)$ largest, and that `best_adjustment` coefficient.
# By what factor has Lundberg's capital shrunk?

# %% given
reinsurer_loading = loading * draw(1.4, 2.0)  # θ


# %% solution
def imbalance(priority):
    """Lundberg's equation over λν, at the ν for which this priority is stationary."""
    rates = 1 / means - np.log1p(reinsurer_loading) / priority
    tilted = chances @ (-np.expm1(-rates * priority) / rates)
    ceded = chances @ (means * np.exp(-priority / means))
    return tilted - (1 + loading) * mean + (1 + reinsurer_loading) * ceded


best_priority = optimize.brentq(imbalance, 1e-3, 100 * large_mean)
best_adjustment = np.log1p(reinsurer_loading) / best_priority

# %% marks
Answer("best_priority", 3, "The net premium is c(b) = c − (1 + θ) λ E[(Z − b)⁺].")
Answer("best_adjustment", 2, "At the best priority, ν = log(1 + θ)/b.")
