"""Write the stored results into the tables of the book's page on accuracy and speed.

Usage: python -m tests.benchmarks.report
"""

import importlib
import json
import re
import statistics

from tests.benchmarks.robustness import RESULTS
from tools import ROOT

PAGE = ROOT / "book/accuracy-and-speed.md"
MODELS = {
    "control_problem": "`ControlProblem`",
    "injections_diffusion": "Injections, diffusion",
    "injections_classical": "Injections, classical",
    "regime_switching": "Regime switching",
    "factor_excess_of_loss": "Stochastic factor",
    "multiline_dividends": "Dependent lines",
    "robust_dividends": "Model uncertainty",
    "yearly_renewal": "Yearly renewal",
}
OUTCOMES = ["honest", "optimistic", "unchecked", "refused", "wrong", "crashed"]


def table(headers, rows):
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in [headers, ["---"] * len(headers), *rows]
    )


def rounded(number):
    return f"{float(f'{number:.2g}'):,g}"


def seconds(time):
    if time == 0:
        return "under 1 ms"
    return f"{rounded(time)} s" if time >= 0.1 else f"{rounded(1000 * time)} ms"


def robustness():
    rows, ranges = [], []
    for name, title in MODELS.items():
        result = json.loads((RESULTS / f"robustness_{name}.json").read_text("utf-8"))
        counts = [result["outcomes"].get(outcome, 0) for outcome in OUTCOMES]
        counts[-2:] = [sum(counts[-2:])]
        times = [time / 1000 for time in result.get("milliseconds", [])]
        waits = [seconds(pick(times)) if times else "–" for pick in (statistics.median, max)]
        rows.append([title, result["count"], *counts, *waits])
        text = importlib.import_module(f"tests.benchmarks.robustness_{name}").RANGES
        ranges.append(f"- **{title}.** {' '.join(text.split())}")
    headers = [
        "Model",
        "Cases",
        *(outcome.title() for outcome in OUTCOMES[:-1]),
        "Median",
        "Slowest",
    ]
    return {"robustness": table(headers, rows), "ranges": "\n".join(ranges)}


def speed():
    stored = json.loads((RESULTS / "speed.json").read_text("utf-8"))
    races, growths, durations = (
        [row for rows in stored["modules"].values() for row in rows if row["kind"] == kind]
        for kind in ("Race", "Growth", "Duration")
    )
    race_rows = [
        [
            r["work"],
            r["peer"],
            *(
                f"{seconds(r[f'{who}_seconds'])}, error {r[f'{who}_error']:.0e}"
                for who in ("our", "peer")
            ),
            f"{rounded(r['peer_seconds'] / r['our_seconds'])}×",
            f"{r['target']:g}×",
        ]
        for r in races
    ]
    notes = "\n".join(f"- **{r['work']}.** {r['note']}" for r in races if r["note"])
    race_table = table(["Work", "Peer", "Ours", "Peer's", "Ratio", "Target"], race_rows)
    growth_rows = [
        [
            g["work"],
            f"{g['factor']:g}×",
            " → ".join(map(seconds, g["seconds"])),
            " → ".join(map(rounded, g["megabytes"])),
        ]
        for g in growths
    ]
    duration_rows = [[d["work"], seconds(d["seconds"]), seconds(d["aim"])] for d in durations]
    return {
        "machine": f"The figures are from one machine: {stored['machine']}.",
        # A line may break at a hyphen, but not at a minus sign.
        "races": re.sub(r"(?<=\de)-0?", "−", f"{race_table}\n\n{notes}"),
        "growth": table(["Work", "Grown by", "Time", "Peak memory (MB)"], growth_rows),
        "durations": table(["Work", "Time", "Aim"], duration_rows),
    }


def current_page():
    page = PAGE.read_text("utf-8")
    for name, text in (robustness() | speed()).items():
        before, _, after = re.split(rf"% (?:begin|end) {name}\n", page)
        page = f"{before}% begin {name}\n\n{text}\n\n% end {name}\n{after}"
    return page


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")
