"""Chapter 10's form in JupyterLab, from the upload to the download."""

import csv
import re
from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

import hjbrisk as hr

NAME = "=<img src=x> $ø$"
FILE = f"""Fire claims

Dato;{NAME};Indbo
01/02/2020;1.200,50 €;300
03/04/2020;800;0
05/06/2021;2.500;99,5
Total;4.500,50;399,5
"""
# Laid out like a weather service's list of storms, after a trip through pandas.
STORMS = """,EPISODE_ID,STATE,BEGIN_DATE_TIME,DAMAGE_PROPERTY,NARRATIVE
0,501,TEXAS,14-APR-61 14:45:00,2.50K,"Hail, then wind"
1,501,OKLAHOMA,15-APR-61 01:10:00,0.50K,
2,502,KANSAS,30-JUN-62 18:00:00,.01M,"A barn was a total loss"
3,503,IOWA,13-APR-65 09:30:00,750,
"""


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    assert download.value.suggested_filename == "strategy.csv"
    with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def upload(page, form, path):
    with page.expect_file_chooser() as chooser:
        form.get_by_role("button", name="Upload").click()
    chooser.value.set_files(path)


def test_an_uploaded_file_becomes_a_strategy(visit, lab, tmp_path):
    page, wait = visit.page, {"timeout": 60_000}
    before = sorted(lab.folder.glob("[!.]*"))
    (tmp_path / "claims.csv").write_text(FILE, encoding="cp1252")
    lab.run(page, "10-your-own-claims.ipynb")
    form = page.locator(".hjb-claims-form")
    status, solve = form.get_by_role("status"), form.get_by_role("button", name="Solve")

    upload(page, form, tmp_path / "claims.csv")
    expect(status).to_contain_text("claims.csv: pick the columns", **wait)
    form.get_by_label("amount columns").select_option(label=[NAME, "Indbo"])
    form.get_by_label("date column").select_option(label="Dato")
    form.get_by_label("reinsurer's loading").fill("0.4")
    form.get_by_label("treaty").select_option(label="excess of loss")

    solve.click()
    expect(status).to_contain_text("ambiguous", **wait)
    form.get_by_text("If the reader asks").click()
    form.get_by_label("date_order").select_option(label="dmy")
    solve.click()
    expect(status).to_contain_text("row 7: it looks like a totals row", **wait)
    form.get_by_label("skip_bad_rows").check()
    solve.click()

    link = form.get_by_role("link", name="Download")
    expect(link).to_be_visible(**wait)
    expect(form.locator("table").first).to_contain_text(NAME)
    expect(form.locator("img")).to_have_count(1)
    expect(form.locator("img")).to_be_visible()
    rows = downloaded(page, link)
    solution = hr.InjectionsClassical(
        claim_rate=3 / (491 / 365.25),
        claims=[1500.5, 800, 2599.5],
        loading=0.2,
        reinsurer_loading=0.4,
        discount=0.04,
        interest=0.03,
        treaty="xl",
    ).solve()
    x, value = np.array([[row["surplus"], row["value"]] for row in rows], dtype=float).T
    np.testing.assert_allclose(value, solution.value(x), rtol=1e-5)
    assert rows[0]["claims"] == f"'{NAME} + Indbo"

    in_the_steps = downloaded(page, page.get_by_role("link", name="Download strategy").last)
    assert in_the_steps[0]["claims"] == "building + contents + profits"

    # In the same session, since starting one is slow: too large a file, and then a good one.
    (tmp_path / "large.csv").write_text("Paid\n" + "12345\n" * 2_000_000)
    upload(page, form, tmp_path / "large.csv")
    expect(status).to_contain_text("large.csv is over the upload limit of 10 MB", **wait)
    solve.click()
    expect(status).to_contain_text("Upload a file of up to 10 MB", **wait)
    expect(form.locator("table, img, a[download]")).to_have_count(0)

    (tmp_path / "storms.csv").write_text(STORMS)
    upload(page, form, tmp_path / "storms.csv")
    expect(status).to_contain_text("storms.csv: pick the columns", **wait)
    form.get_by_label("amount columns").select_option(label="DAMAGE_PROPERTY")
    form.get_by_label("date column").select_option(label="BEGIN_DATE_TIME")
    form.get_by_label("net payments by claim").select_option(label="EPISODE_ID")
    solve.click()
    expect(status).to_contain_text("Solved for storms.csv", **wait)
    expect(form.get_by_role("row", name="1961 1 3,000.00")).to_be_visible()
    rows = downloaded(page, link)
    solution = replace(solution.model, claim_rate=3 / 4, claims=[3000, 10_000, 750]).solve()
    x, value = np.array([[row["surplus"], row["value"]] for row in rows], dtype=float).T
    np.testing.assert_allclose(value, solution.value(x), rtol=1e-5)

    # The other aim, for the same file.
    form.get_by_label("premium").fill("5K")
    form.get_by_label("surplus").fill("8,000")
    form.get_by_label("quotes").fill("unlimited xs 2K: 2,100\n50% kept 2000")
    form.get_by_role("button", name="Advise").click()
    expect(status).to_contain_text("Line 2 of the quotes", **wait)
    expect(form.locator("table, img, a[download]")).to_have_count(0)
    form.get_by_label("quotes").fill("unlimited xs 2K: 2,100\n50% kept: 2000")
    form.get_by_role("button", name="Advise").click()
    expect(form.get_by_role("row", name="overdispersed counts").first).to_be_visible(**wait)
    expect(form.locator("img")).to_be_visible()
    rows = downloaded(page, form.get_by_role("link", name="Download strategy"))
    model = hr.YearlyRenewal(
        claim_rate=3 / 4,
        claims=[3000, 10_000, 750],
        premium=5000,
        discount=0.04,
        covers=[hr.Layer(2000, price=2100), hr.QuotaShare(0.5, price=2000)],
    )
    # The advice leaves out the small dividends below the barrier.
    yearly = model.evaluate(replace(model.solve(1e-3).strategy, bands=()), 1e-3)
    x, value = np.array([[row["surplus"], row["value"]] for row in rows], dtype=float).T
    np.testing.assert_allclose(value, yearly.value(x), rtol=1e-5)
    assert {row["cover"] for row in rows} == {str(c or "none") for c in yearly.cover(x)}

    with page.expect_download() as download:
        form.get_by_role("link", name="Download advice").click()
    printed = page.context.new_page()
    printed.set_content(download.value.path().read_text("utf-8"))
    expect(printed.get_by_role("heading")).to_have_text("Renewal advice: storms.csv")
    expect(printed.get_by_role("row", name="reinstatements")).to_be_visible()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", printed.pdf(format=paper))) == 1

    assert sorted(lab.folder.glob("[!.]*")) == before
    assert visit.outside_requests == []
