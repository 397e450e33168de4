"""The front page's closed forms, against the HJB equation, a grid and a simulation."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import linalg, stats

VALUES = "([insurer, rule, xs]) => xs.map(start => steering.value({...insurer, start}, rule))"
DIVIDENDS = """([rule, paths, steps, step]) => Array.from({length: paths}, (_, seed) => {
    const {drift, volatility, discount} = steering.insurer;
    const shocks = steering.shocks(seed + 1, steps);
    const path = steering.path(steering.insurer, rule, shocks, step);
    return shocks.reduce((total, shock, k) => {
        if (path[k + 1] < rule.barrier) return total;
        const unpaid = path[k] + drift * step + volatility * Math.sqrt(step) * shock;
        return total + Math.exp(-discount * step * k) * (unpaid - rule.barrier);
    }, 0);
})"""


@pytest.fixture
def page(visit, site):
    visit.page.goto(f"{site}index.html")
    visit.page.wait_for_selector(".hjb-steer svg path", state="attached")
    yield visit.page
    assert visit.errors == []


def insurers(page):
    return [page.evaluate("steering.insurer"), {"drift": 0.3, "volatility": 1, "discount": 0.1}]


def value_on_a_grid(insurer, cover, x):
    """Central differences for the rule's linear equation, with V(0) = 0 and V'(barrier) = 1."""
    h = x[1]
    share = np.minimum(x / cover, 1) if cover else np.ones_like(x)
    spread, trend = (share * insurer["volatility"] / h) ** 2 / 2, share * insurer["drift"] / h / 2
    up, down = (spread + trend)[1:], (spread - trend)[1:]
    source = np.r_[np.zeros(len(up) - 1), -2 * h * up[-1]]
    bands = [np.r_[0, up[:-1]], -up - down - insurer["discount"], np.r_[down[1:], 0]]
    bands[2][-2] += up[-1]
    return np.r_[0, linalg.solve_banded((1, 1), bands, source)]


def test_a_rule_is_worth_what_a_grid_says(page):
    for insurer in insurers(page):
        for cover, barrier in [(0, 4), (0, 0.5), (1, 9), (3, 7), (5, 3)]:
            x = np.linspace(0, barrier, 40_001)
            grid = value_on_a_grid(insurer, cover, x)[10_000::10_000]
            starts = [*x[10_000::10_000], barrier + 1]
            rule = {"cover": cover, "barrier": barrier}
            closed = page.evaluate(VALUES, [insurer, rule, starts])
            assert closed == pytest.approx([*grid, grid[-1] + 1], rel=1e-3)


def hjb_residual(page, insurer, rule):
    x, h, share = np.linspace(0.2, 15, 150), 1e-4, np.linspace(0, 1, 2001)[:, None]
    below, v, above = (
        np.array(page.evaluate(VALUES, [insurer, rule, list(x + shift)])) for shift in (-h, 0, h)
    )
    slope, bend = (above - below) / (2 * h), (above - 2 * v + below) / h**2
    gain = share * insurer["drift"] * slope + (share * insurer["volatility"]) ** 2 * bend / 2
    return abs(np.maximum(gain.max(axis=0) - insurer["discount"] * v, 1 - slope)).max()


def test_the_optimum_solves_the_hjb_equation_and_its_neighbours_do_not(page):
    for insurer in insurers(page):
        best = page.evaluate("insurer => steering.optimum(insurer)", insurer)
        assert hjb_residual(page, insurer, best) < 2e-5
        for name in best:
            assert hjb_residual(page, insurer, best | {name: 1.1 * best[name]}) > 2e-4


def test_the_paths_pay_the_value_on_average(page):
    rules = [page.evaluate("steering.optimum(steering.insurer)"), {"cover": 6, "barrier": 11}]
    values = [page.evaluate("rule => steering.value(steering.insurer, rule)", r) for r in rules]
    for rule, value, other in zip(rules, values, values[::-1], strict=True):
        paid = page.evaluate(DIVIDENDS, [rule, 1000, 6000, 0.02])
        assert abs(np.mean(paid) - value) < 3 * stats.sem(paid) < abs(np.mean(paid) - other)


def test_the_reader_steers_to_the_optimum(page):
    page.emulate_media(reduced_motion="reduce")
    verdict, path = page.locator(".verdict"), page.locator("path.best")
    before = verdict.inner_text()
    page.get_by_label("Reinsure below").press("PageUp")
    expect(verdict).not_to_have_text(before)
    expect(verdict).not_to_contain_text("100%")
    page.get_by_role("button", name="Show the optimum").press("Enter")
    expect(verdict).to_contain_text("100%")
    page.wait_for_function(
        "document.querySelector('path.best').getAttribute('d').split('L').length > 1500"
    )
    future = path.get_attribute("d")
    page.get_by_role("button", name="Another future").click()
    expect(path).not_to_have_attribute("d", future)
