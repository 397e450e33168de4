"""The paper's formulas, typed out here as they stand, against the library's stable forms."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.robust_dividends_cases import BASE, CASES, SYMMETRIC, covariance


@pytest.mark.parametrize(
    ("model", "ambiguity", "threshold", "barrier"),
    [
        (BASE, (0, 0), "0.5762609", "1.634825"),
        (BASE, (1, 0), "0.7133303", "2.118944"),
        (BASE, (0, 1), "0.5479603", "1.641018"),
        (BASE, (1, 1), "0.6744453", "1.951939"),
        (SYMMETRIC, (0, 0), "0.6666667", "1.794599"),
        (SYMMETRIC, (1, 0), "0.5330534", "1.568814"),
        (SYMMETRIC, (0, 1), "0.5330534", "1.568814"),
        (SYMMETRIC, (1, 1), "0.7306020", "2.034350"),
    ],
)
def test_tables_2_and_3_to_every_digit(model, ambiguity, threshold, barrier):
    printed = replace(model, ambiguity=ambiguity).solve_as_printed()
    assert (f"{printed.threshold:.7f}", f"{printed.barrier:.6f}") == (threshold, barrier)


def constants(printed):
    model, b = printed.model, printed.retention(printed.barrier)
    doubt = np.multiply(model.ambiguity, np.square(model.volatilities))
    n_1, n_2, n_3 = b @ covariance(model) @ b / 2, model.drifts @ b, doubt @ b**2 / 2
    root = np.sqrt(n_2**2 + 4 * model.discount * (n_1 - n_3))
    x = np.linspace(printed.threshold, printed.barrier, 9)
    return n_1, n_2, n_3, (root - n_2) / (2 * n_1), (-root - n_2) / (2 * n_1), x


@pytest.mark.parametrize(
    ("model", "source"),
    [
        (BASE, "Theorem 3.4"),
        (CASES["hedging lines"], "Theorem 3.4"),
        (CASES["a line is never fully kept"], "Theorem 3.4"),
        (CASES["second line starts ceded"], "Proposition 3.10, mirrored"),
        (CASES["first line starts ceded"], "Proposition 3.10"),
    ],
)
def test_equations_3_11_and_3_12(model, source):
    printed = model.solve_as_printed()
    n_1, n_2, n_3, up, down, x = constants(printed)
    start = (1 - n_3 / n_1) * printed.exponent / x[0]
    k_3 = (start - down) / (up - start) * np.exp((down - up) * x[0])
    u = k_3 * np.exp(up * x) + np.exp(down * x)
    v = n_1 / (n_1 - n_3) * (k_3 * up * np.exp(up * x) + down * np.exp(down * x)) / u
    assert printed.source == source
    assert_allclose(printed.value(x), 0.7 / v[-1] * (u / u[-1]) ** (n_1 / (n_1 - n_3)))
    assert n_3 * v[-1] ** 2 - n_2 * v[-1] + model.discount == pytest.approx(0, abs=1e-12)
    factor = printed.exponent if "3.10" in source else 1  # as in (3.20)
    kept = np.multiply(model.ambiguity, model.volatilities) * printed.retention(x[-1])
    assert_allclose(printed.distortion(x[1:]), factor * np.outer(kept, v[1:]))


def test_theorem_3_6():
    printed = replace(BASE, correlation=0).solve_as_printed()
    n_1, n_2, _, _, _, x = constants(printed)
    decay, limit, start = np.exp(-n_2 / n_1 * (x - x[0])), 0.5 / n_2, printed.exponent / x[0]
    v = limit * (1 - decay) + start * decay
    integral = limit * (x - x[0]) - n_1 / n_2 * (start - limit) * (decay - 1)
    assert printed.source == "Theorem 3.6"
    assert (f"{printed.threshold:.2f}", f"{printed.barrier:.2f}") == ("0.50", "1.86")
    assert_allclose(printed.value(x), 0.7 / v[-1] * np.exp(integral - integral[-1]))


def test_theorem_4_1():
    printed = CASES["neutral"].solve_as_printed()
    *_, up, down, x = constants(printed)
    rising, falling = np.exp(up * (x - x[0])), np.exp(down * (x - x[0]))
    scale = -0.7 / (up * down) / (rising[-1] + falling[-1])
    assert printed.source == "Theorem 4.1"
    assert printed.barrier == pytest.approx(x[0] + np.log(-down / up) / (up - down))
    assert_allclose(printed.value(x), -scale * (down * rising + up * falling))


def test_theorem_3_8():
    printed = replace(BASE, ambiguity=(35.6, 5)).solve_as_printed()
    assert (printed.source, printed.barrier, printed.value(2)) == ("Theorem 3.8", 0, 1.4)


@pytest.mark.parametrize("model", [BASE, CASES["hedging lines"], CASES["second line starts ceded"]])
def test_the_quartics_come_from_a_cross_term_without_the_correlation(model):
    printed = model.solve_as_printed()
    z, u = printed.exponent, printed.retention(1e-3) / 1e-3
    doubt = np.multiply(model.ambiguity, np.square(model.volatilities)) @ u**2
    variance = (model.volatilities @ u) ** 2
    growth = z * (model.drifts @ u) - z * (1 - z) * variance / 2 - z**2 * doubt / 2
    assert growth == pytest.approx(model.discount)


def test_both_methods_coincide_for_equal_and_trusted_lines():
    model, x = replace(SYMMETRIC, ambiguity=(0, 0)), np.linspace(0, 3, 31)
    printed, solution = model.solve_as_printed(), model.solve()
    assert_allclose(printed.value(x), solution.value(x), rtol=1e-12)
    assert_allclose(printed.retention(x), solution.retention(x), rtol=1e-12)
    assert printed.error < 1e-11


def test_error_owns_up_to_the_gap():
    printed = BASE.solve_as_printed()
    assert 1 - printed.value(1) / BASE.solve().value(1) <= printed.error < 0.25


def test_the_mirror_case_is_the_proposition_with_the_lines_exchanged():
    model = CASES["second line starts ceded"]
    exchanged = replace(model, drifts=(2, 4), volatilities=(1, 1.5), weights=(0.7, 0.3))
    first, second, x = model.solve_as_printed(), exchanged.solve_as_printed(), [0.2, 1, 3]
    assert_allclose(first.value(x), second.value(x))
    assert_allclose(first.retention(x), second.retention(x)[::-1])
