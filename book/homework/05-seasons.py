import numpy as np
from scipy import linalg, optimize

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 5: Calm years and stormy ones
#
# *After Chapters 5, 6 and 8.*
#
# In Chapter 5 the regime sets the price of cover. Here it sets the rate of claims. You will look
# at one insurer in three ways: as owners who inject capital, as a manager who dislikes risk, and
# as owners who doubt their model.
#
# The weather is calm (regime 1) or stormy (regime 2). It leaves regime $i$ at rate $q_i$, and
# claims arrive at rate $\lambda_i$ while it is there. They have a gamma law with mean $\mu$ and
# shape $k$, so that $\mu_2=\mu^2(1+1/k)$.
#
# The premium rate $c$ is the same in all weather. The reinsurer watches the sky: to take the
# share $1-b$ of each claim it charges $(1+\theta)\lambda_i\mu(1-b)$ a year.
# In every pair of answers, the calm regime comes first.

# %% given
calm_rate = draw(3.0, 6.0)  # λ₁
stormy_rate = calm_rate * draw(1.3, 1.6)  # λ₂
leave_calm = draw(0.6, 1.0)  # q₁
leave_stormy = draw(1.5, 2.5)  # q₂
claim_mean = draw(1.0, 1.6)  # μ
claim_shape = draw(1.0, 2.0)  # k
_mean_rate = np.average([calm_rate, stormy_rate], weights=[leave_stormy, leave_calm])
premium = draw(1.24, 1.28) * claim_mean * _mean_rate  # c
reinsurer_loading = draw(0.34, 0.38)  # θ
discount = draw(0.04, 0.08)  # δ

# %% text
# ## 1. Injections without cover
#
# With $b=1$, the diffusion approximation in regime $i$ has the drift $a_i=c-\lambda_i\mu$ and the
# variance $\sigma_i^2=\lambda_i\mu_2$. The discounted injections $J_i(x)$ solve two coupled linear
# equations, with $J_i'(0)=-1$ and $J_i(\infty)=0$.
#
# Try $J_i=v_ie^{-\nu x}$. A determinant must vanish, and that is an equation of the fourth degree
# in $\nu$. Find its two positive roots, `decay_rates`, the smaller first. Combine the two
# solutions to find the pair `bare_costs`, which is $J_1(0)$ and $J_2(0)$.

# %% solution
rates = np.array([calm_rate, stormy_rate])
switching = np.array([[-leave_calm, leave_calm], [leave_stormy, -leave_stormy]])
second_moment = claim_mean**2 * (1 + 1 / claim_shape)
drifts, variances = premium - rates * claim_mean, rates * second_moment
calm, stormy = np.transpose([variances / 2, -drifts, np.diag(switching) - discount])
quartic = np.polysub(np.polymul(calm, stormy), [leave_calm * leave_stormy])
decay_rates = np.sort(np.roots(quartic).real)[2:]
modes = np.array([np.ones(2), -np.polyval(calm, decay_rates) / leave_calm])
bare_costs = modes @ np.linalg.solve(modes * decay_rates, np.ones(2))

# %% marks
Answer("decay_rates", 2, "The matrix is Q + diag(σᵢ²ν²/2 − aᵢν − δ).")
Answer("bare_costs", 3, "Each root has its own vector v. The two slopes at zero fix the mixture.")

# %% text
# ## 2. Cover, far from zero
#
# Now let the owners choose $b$ at every moment. Write down the drift and the variance in regime
# $i$, and the two HJB equations. As in Chapter 5, far from zero both values fall like
# $e^{-\Lambda x}$.
#
# Show that the best retention there is the *same* in both regimes, although the claim rates
# differ. Then use the chapter's condition on the leading eigenvalue to find the `far_rate`
# $\Lambda$, and the `far_retention`.


# %% solution
def share(decay):
    return min(1, reinsurer_loading * claim_mean / (second_moment * decay))


def excess(decay):
    b = share(decay)
    trend = drifts - reinsurer_loading * rates * claim_mean * (1 - b)
    matrix = switching + np.diag(variances * (b * decay) ** 2 / 2 - trend * decay)
    return np.linalg.eigvals(matrix).real.max() - discount


far_rate = optimize.brentq(excess, 1e-9, 100)
far_retention = share(far_rate)

# %% marks
Answer("far_rate", 3, "The drift is c − λᵢμ − θλᵢμ(1 − b). The leading eigenvalue must be δ.")
Answer("far_retention", 1, "λᵢ cancels, which leaves the smaller of 1 and θμ/(μ₂Λ).")

# %% text
# ## 3. A manager with exponential utility
#
# Go back to the claims themselves, with no diffusion. A manager ignores ruin, earns no interest,
# and maximises $\mathbb{E}[-e^{-\gamma X_T}]$. This is Chapter 6, with the weather as the factor.
#
# Try $-e^{-\gamma x}\varphi_i(t)$ for the value. Show that the best share makes
#
# $$\Psi_i(b)=(1+\theta)\lambda_i\mu(1-b)+\frac{\lambda_i}{\gamma}\,
# \bigl(\mathbb{E}[e^{\gamma bZ}]-1\bigr)$$
#
# least, and find that `manager_share`. Then show that the vector $\varphi$ solves a linear
# differential equation, and solve it by a matrix exponential. Find the pair of `utility_factors`
# $\varphi_i(0)$. How much sure money would the manager give to start in calm weather?

# %% given
risk_aversion = draw(0.22, 0.3)  # γ
horizon = draw(2.0, 5.0)  # T

# %% solution
# E[Z exp(γbZ)] = (1 + θ) μ, where E exp(sZ) = (1 − sμ/k)^(−k).
base = (1 + reinsurer_loading) ** (-1 / (claim_shape + 1))
manager_share = claim_shape * (1 - base) / (risk_aversion * claim_mean)
ceding = (1 + reinsurer_loading) * claim_mean * (1 - manager_share)
cost_rates = rates * (ceding + (base**-claim_shape - 1) / risk_aversion)
growth = switching + risk_aversion * np.diag(cost_rates - premium)
utility_factors = linalg.expm(horizon * growth).sum(axis=1)

# %% marks
Answer("manager_share", 2, "A gamma claim has E exp(sZ) = (1 − sμ/k)^(−k). Set Ψ′(b) = 0.")
Answer("utility_factors", 4, "φ(0) is exp(T [Q + γ diag(Ψᵢ − c)]) times a vector of ones.")

# %% text
# ## 4. Owners in doubt
#
# Return to the diffusion of part 1, with no cover, and let the weather stay calm for ever. But
# the owners doubt the drift. As in Chapter 8, nature lowers it to $a_1-\sigma_1\xi$, and pays
# $\xi^2V/(2\beta)$ a year for that. Since $V$ is now a cost, nature maximises:
#
# $$\max_\xi\,\Bigl\{(a_1-\sigma_1\xi)V'+\tfrac12\sigma_1^2V''-\frac{\xi^2}{2\beta}V\Bigr\}
# =\delta V,\qquad V'(0)=-1.$$
#
# Find the solution that falls exponentially. Give the `doubting_cost` $V(0)$, and nature's
# `distortion` $\xi^*$. Which `equivalent_variance`, in place of $\sigma_1^2$, would give owners
# without doubt the same cost?

# %% given
ambiguity = draw(0.5, 2.0)  # β

# %% solution
equivalent_variance = (1 + ambiguity) * variances[0]
doubting_cost = 1 / np.roots([equivalent_variance / 2, -drifts[0], -discount]).max()
distortion = ambiguity * np.sqrt(variances[0]) / doubting_cost

# %% marks
Answer("doubting_cost", 2, "With V = exp(−νx)/ν, nature's best reply adds βσ₁²ν²/2.")
Answer("distortion", 2, "Nature's best reply is ξ = −βσ₁V′/V.")
Answer("equivalent_variance", 1, "Collect the terms in ν², and compare with those for β = 0.")
