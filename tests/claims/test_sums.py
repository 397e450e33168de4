import itertools

import numpy as np
import pytest

from hjbrisk.claims._sums import compound, every_compound


@pytest.mark.parametrize("options", [(3,), (2, 3), (1, 4, 2), (2, 1, 3, 2, 2)])
def test_the_matrix_product_agrees_with_one_choice_at_a_time(options):
    rng = np.random.default_rng(5)
    rates = rng.random((2,) * len(options))
    dual, *spectra = (rng.normal(size=(2, k, 7, 2)) @ [1, 1j] for k in (1, *options))
    result = every_compound(rates, spectra, dual[:, 0])
    for choice in itertools.product(*map(range, options)):
        chosen = [spectrum[:, k] for spectrum, k in zip(spectra, choice, strict=True)]
        assert result[:, *choice] == pytest.approx(
            (compound(rates, chosen) * dual[:, 0]).real.sum(1)
        )
