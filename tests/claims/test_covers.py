import numpy as np
import pytest
from scipy import stats

import hjbrisk as hr


@pytest.mark.parametrize("limit", [4, np.inf])
@pytest.mark.parametrize("claims", [stats.lomax(3.5, scale=4), np.array([0.5, 3, 5, 11])])
def test_prices_follow_from_the_moments_of_the_layer(claims, limit):
    def moment(power):
        if isinstance(claims, np.ndarray):
            return np.mean(np.clip(claims - 2, 0, limit) ** power)
        return claims.expect(lambda z: np.clip(z - 2, 0, limit) ** power, lb=2)

    mean, variance = 10 * moment(1), 10 * (moment(2) + 1.5 * moment(1) ** 2)
    terms = {"claim_rate": 10, "claims": claims, "limit": limit, "loading": 0.2, "dispersion": 2.5}
    risks = {"expected_value": mean, "variance": variance, "standard_deviation": variance**0.5}
    for principle, risk in risks.items():
        (layer,) = hr.priced_layers([2], principle=principle, **terms)
        assert layer.price == pytest.approx(mean + 0.2 * risk, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hr.Layer(5, price=-1), "price = -1"),
        (lambda: hr.Layer(5, limit=0, price=1), "limit = 0"),
        (lambda: hr.Layer(np.inf, price=1), "priority = inf"),
        (lambda: hr.QuotaShare(50, price=1), "retention = 50"),
        (
            lambda: hr.priced_layers(
                [2], claim_rate=1, claims=stats.lomax(1.5), loading=0.1, principle="variance"
            ),
            "no variance",
        ),
    ],
)
def test_bad_quotes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
