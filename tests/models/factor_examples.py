"""Models with a stochastic factor that several test files share."""

import numpy as np
from scipy import stats

import hjbrisk as hr


def claim_rate(t, y):
    return 0.1 * np.exp(y / 2)


def mean_claim(y):
    return 1 / (1 + np.exp(y))


def claims(y):
    return stats.expon(scale=mean_claim(y))


def paper_model(**changes):
    """Section 6 of Brachetta and Ceci (2019), under the variance principle."""
    parameters = {
        "premium": 1,
        "horizon": 5,
        "risk_aversion": 0.5,
        "reinsurer_loading": 0.1,
        "interest": 0.05,
        "principle": "variance",
        "claim_rate": claim_rate,
        "claims": claims,
        "factor_drift": 0.3,
        "factor_volatility": 0.3,
    }
    return hr.FactorExcessOfLoss(**parameters | changes)


def unit_claims_model(**changes):
    """Free cover, claims of 1 and no interest: the source is simply claim rate minus premium."""
    parameters = {"risk_aversion": 1, "reinsurer_loading": 0, "interest": 0, "claims": [1.0]}
    return paper_model(**parameters | changes)
