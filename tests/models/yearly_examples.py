import numpy as np
from scipy import stats

import hjbrisk as hr

EXAMPLE = hr.YearlyRenewal(
    claim_rate=20,
    claims=stats.lognorm(1.2),
    premium=50,
    discount=0.05,
    covers=[
        hr.Layer(5, price=11.5),
        hr.Layer(10, price=5.5),
        hr.Layer(10, limit=20, price=4.5),
        hr.QuotaShare(0.5, price=27),
    ],
)


def danish(quotes=20):
    total = hr.danish_fire().total
    fires = {"claim_rate": 126, "claims": total[total > 1.5]}
    covers = hr.priced_layers(np.geomspace(2, 250, quotes).round(1), loading=0.3, **fires)
    return hr.YearlyRenewal(premium=695, discount=0.04, covers=covers, **fires)


def panjer(rate, dispersion, claims, length):
    """The chances of each whole total, for equally likely whole claims."""
    f = np.bincount(claims, minlength=length) / len(claims)
    a = 1 - 1 / dispersion
    b = rate / dispersion - a
    g = [np.exp(rate * (f[0] - 1)) if a == 0 else ((1 - a) / (1 - a * f[0])) ** (1 + b / a)]
    for n in range(1, length):
        j = np.arange(1, n + 1)
        g.append((a + b * j / n) * f[j] @ g[::-1] / (1 - a * f[0]))
    return np.array(g)


def whole_number_values(model, retained, top=60):
    """Value iteration for a model in whole numbers; `retained` maps each price to its claims."""
    x = np.arange(top + 1)
    ends = np.arange(top + int(model.premium) + 1)
    moves = []
    for price, claims in retained.items():
        chances = panjer(model.claim_rate, model.dispersion, claims, len(ends))
        total = x[:, None] + int(model.premium) - price - ends
        moves.append(np.where(total >= 0, chances[np.maximum(total, 0)], 0))
    moves, value = np.exp(-model.discount) * np.array(moves), 1.0 * x
    for _ in range(int(30 / model.discount)):
        extended = value[np.minimum(ends, top)] + np.maximum(ends - top, 0)
        value = x + np.maximum.accumulate((moves @ extended).max(axis=0) - x)
    return value
