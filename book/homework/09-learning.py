import numpy as np
from scipy import integrate, optimize, stats

from tools.homework.authoring import Answer, draw

# %% text
# # Homework 9: Learning from a logbook
#
# *After Chapter 14.*
#
# You will give one short logbook to three learners, and see what each makes of it. Then you will
# find two errors that come from the learner's method, and not from bad luck.
#
# The game is that of Chapters 2 and 14. The owners keep $y$ of a surplus $x$, and take the rest.
# The year adds $Z=\pm1$, and at zero the company closes. The discount factor is $q$, and the law
# lets them keep at most 3. So
#
# $$V(x)=\max_{0\le y\le\min(x,3)}\{x-y+Q(y)\},\qquad Q(y)=q\,\mathbb{E}\,V(y+Z),\qquad Q(0)=0.$$
#
# The chance of a good year is unknown. Each entry of the logbook is one trial in a simulator: the
# amount kept, and the result $Z$.

# %% given
year_factor = draw(0.88, 0.98)  # q
# Only two bad years with 1 kept: with many, the equations of part 3 can be singular.
_bad = {1, *(3 * draw(first, first + 3) + y for first in (2, 6) for y in range(3))}
_bad = _bad | {3 * draw(1, 14) + y for y in (1, 2, 2)}
logbook = [(1 + n % 3, -1 if n in _bad else 1) for n in range(draw(30, 45))]

# %% text
# ## 1. Q-learning
#
# Start from $Q(y)=y$, and use the constant step $\alpha$. Go through the logbook once, in order,
# with Chapter 14's update. Always compute $V$ from the latest $Q$.
#
# Give the list $Q(1),Q(2),Q(3)$ after the first three entries, `early_q`, and after them all,
# `final_q`. Do the first by hand.

# %% given
step = draw(0.3, 0.7)  # α


# %% solution
def value(x, worth):
    return max(x - y + worth[y] for y in range(min(x, 3) + 1))


worth, history = np.arange(4.0), []
for kept, result in logbook:
    worth[kept] += step * (year_factor * value(kept + result, worth) - worth[kept])
    history.append(worth[1:].copy())
early_q, final_q = history[2], history[-1]

# %% marks
Answer("early_q", 2, "Only the Q of the amount kept moves, towards q V(y + Z).")
Answer("final_q", 2, "V(x) is the best of x − y + Q(y) over y ≤ min(x, 3), and V(0) = 0.")

# %% text
# ## 2. The statistician
#
# She estimates the chance of a good year from the whole logbook, and solves the game as if that
# were true. Find her `model_q`, the list $Q(1),Q(2),Q(3)$. Why is it so far from `final_q`?

# %% solution
good = np.mean([result == 1 for _, result in logbook])
worth = np.zeros(4)
for _ in range(1000):
    means = [good * value(y + 1, worth) + (1 - good) * value(y - 1, worth) for y in (1, 2, 3)]
    worth[1:] = year_factor * np.array(means)
model_q = worth[1:]

# %% marks
Answer("model_q", 3, "Pool all the entries, and iterate Bellman's equation until it settles.")

# %% text
# ## 3. Temporal differences
#
# The third learner asks only what the barrier at 3 is worth. It fits $v(y)=\theta_1+\theta_2y$
# for $y=1,2,3$, with $v(0)=0$. For an entry $(y,Z)$ the next state is $y'=\min(y+Z,3)$, and the
# temporal difference is
#
# $$D=q\,\bigl(y+Z-y'+v(y')\bigr)-v(y).$$
#
# Find the pair `thetas` for which both $D$ and $yD$ add up to zero over the logbook.

# %% solution
kept, results = np.transpose(logbook)
after = np.minimum(kept + results, 3)
features = np.array([np.ones(len(kept)), kept])
next_features = np.array([after > 0, after])
matrix = features @ (features - year_factor * next_features).T
thetas = np.linalg.solve(matrix, year_factor * features @ (kept + results - after))

# %% marks
Answer("thetas", 4, "Solve two linear equations. After ruin both features are 0, the constant too.")

# %% text
# ## 4. The maximum of two guesses
#
# Q-learning takes the maximum of estimates. Suppose that two actions are truly worth $w$ and
# $w-\Delta$, and that their estimates have independent normal errors, with mean 0 and standard
# deviation $\varepsilon$.
#
# By how much does the mean of the larger estimate exceed $w$? Call this the `optimism`.
#
# A remedy is to choose the action with one pair of estimates, and to value it with a second,
# independent pair. By how much does the mean of that value fall short of $w$? Call this positive
# number the `pessimism`.

# %% given
gap = draw(0.1, 0.4)  # Δ
noise = draw(0.4, 1.0)  # ε

# %% solution
difference_spread = np.sqrt(2) * noise
pessimism = gap * stats.norm.sf(gap / difference_spread)
optimism = difference_spread * stats.norm.pdf(gap / difference_spread) - pessimism

# %% marks
Answer("optimism", 2, "max(A, B) = A + (B − A)⁺, and B − A is normal with variance 2ε².")
Answer("pessimism", 2, "Δ is lost whenever the first pair picks the worse action.")

# %% text
# ## 5. A policy gradient that stays positive
#
# A normal trial barrier can be negative. So draw $B=be^{sN}$ instead, where $N$ is standard
# normal. Differentiate the density of $B$ in $b$, to find the weight that takes the place of the
# chapter's $(B-b)/s^2$.
#
# Each of the `trials` is a barrier $B$ and the dividends $G$ that it earned. Estimate the
# `gradient` $\mathrm{d}\,\mathbb{E}G/\mathrm{d}b$ by the mean over the trials, with the mean of
# their $G$ as the baseline.
#
# Suppose that a barrier $B$ truly returns $J(B)=B^2e^{-B/k}$, which is largest at $2k$. With
# endless trials and the same $s$, at which $b$ does the learner come to rest? Call it
# `resting_barrier`. Is it above or below the best?

# %% given
centre = draw(2.0, 3.5)  # b
spread = draw(0.3, 0.6)  # s
scale = draw(3.0, 5.0)  # k
_tried = [centre * np.exp(spread * stats.norm.ppf((n + draw(0.2, 0.8)) / 8)) for n in range(8)]
trials = [(b, draw(0.7, 1.3) * b**2 * np.exp(-b / scale)) for b in _tried]

# %% solution
barriers, dividends = np.transpose(trials)
weights = np.log(barriers / centre) / (spread**2 * centre)
gradient = np.mean((dividends - dividends.mean()) * weights)


def mean_slope(median):
    """The derivative of E J(B) in log b, up to a constant factor."""

    def integrand(n):
        barrier = median * np.exp(spread * n)
        return barrier**2 * (2 - barrier / scale) * np.exp(-barrier / scale - n**2 / 2)

    return integrate.quad(integrand, -10, 10)[0]


resting_barrier = optimize.brentq(mean_slope, scale, 4 * scale)

# %% marks
Answer("gradient", 3, "The weight is the derivative of the log density: log(B/b)/(s²b).")
Answer("resting_barrier", 2, "The learner maximises E J(b exp(sN)), and not J(b).")
