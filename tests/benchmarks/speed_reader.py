"""Growth of reading, and of reading and solving, from 100,000 rows to a million."""

import tempfile
from pathlib import Path

import numpy as np

import hjbrisk as hr
from tests.benchmarks.timing import growth

ROWS = 100_000


def write_claims(path, rows):
    """A hundred years of claims, with semicolons, decimal commas and day-first dates."""
    rng = np.random.default_rng(8)
    days = np.datetime64("1925-01-01") + np.arange(36_525)
    spelt = np.array([day.strftime("%d/%m/%Y") for day in days.tolist()])
    claims = zip(rng.choice(spelt, rows), rng.lognormal(8, 1.2, rows), strict=True)
    lines = (f"{i};{day};{size:.2f}\n".replace(".", ",") for i, (day, size) in enumerate(claims))
    path.write_text("Claim;Date;Paid\n" + "".join(lines))


def read_and_solve(path):
    claims = hr.read_claims(path, amount="paid", date="date")
    return hr.InjectionsClassical(
        claim_rate=claims.rate,
        claims=claims.amounts,
        loading=0.2,
        reinsurer_loading=0.3,
        discount=0.04,
        interest=0.03,
    ).solve()


def measure():
    with tempfile.TemporaryDirectory() as folder:
        paths = {rows: Path(folder, f"{rows}.csv") for rows in (ROWS, 10 * ROWS)}
        for rows, path in paths.items():
            write_claims(path, rows)
        work = "Read a CSV file and solve, 100,000 rows → a million"
        return [growth(work, lambda rows: read_and_solve(paths[rows]), ROWS)]
