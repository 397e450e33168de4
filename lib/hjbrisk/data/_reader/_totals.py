"""Which rows sum up other rows.

Words alone seldom decide, since a fire can be a "total loss" and a client can be called Max.
Nor does arithmetic alone, since one claim can equal the sum of others. The rules ask for both,
or for a pattern that runs through the whole file.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []

_ROUNDING = 1e-3  # relative, between a total and the rounded amounts under it

# Alternatives that each begin with a fixed letter are searched for several times faster.
_TOTAL = re.compile(
    r"tota(?:ls?|al|le|lt|ux)\b|sum(?:me|ma|a)?\b|somme\b|gesamt|i alt\b|razem|итого|всего"
    r"|合[計计]|average\b|mean\b"
)
_LABEL = re.compile(
    rf"\W*(?:grand |sub-? ?|zwischen|ins)?(?:{_TOTAL.pattern})(?! (?:loss|fire|theft)\b).*|.* total"
)
_NEVER_A_CLAIM = re.compile(r"\W*(?:(?:grand |sub-? ?)total|zwischensumme)\W*")
_BY_NAMES: dict[str, Callable[[Floats], Any]] = {
    "count n number anzahl antal nombre": len,
    "max maximum largest highest": np.max,
    "min minimum smallest lowest": np.min,
    "mean average avg mittelwert moyenne": np.mean,
    "median 50%": np.median,
    "25%": partial(np.quantile, q=0.25),
    "75%": partial(np.quantile, q=0.75),
    "std sd stdev stddev deviation": lambda values: np.std(values, ddof=len(values) > 1),
    "all ergebnis": np.sum,
}
_STATISTICS = {word: rule for words, rule in _BY_NAMES.items() for word in words.split()}
_STATISTIC = re.compile(
    rf"(?P<group>.+ )??(?P<word>{'|'.join(_STATISTICS)})"
    r"(?: of .+| dev| claims?| loss| paid| amount| value)?[:.]?"
)
# Quicker to look for than the pattern. N and All are common values, so count only in a first cell.
_CLUES = frozenset(word + end for word in _STATISTICS.keys() - {"n", "all"} for end in ("", *":."))


@dataclass
class Labels:
    """What the words in the rows suggest, by position."""

    hinted: set[int] = field(default_factory=set)  # mentions a total, or has only amounts
    labelled: set[int] = field(default_factory=set)  # some cell is a label such as "Total"
    leading: set[int] = field(default_factory=set)  # the first cell is
    certain: set[int] = field(default_factory=set)
    statistics: dict[int, str] = field(default_factory=dict)  # a label such as "Count"
    bare: set[int] = field(default_factory=set)  # such a label, and then only numbers
    grouped: set[int] = field(default_factory=set)  # the same, but as in "Fire Count"

    def read(self, i: int, texts: Sequence[str], only_amounts: bool) -> None:
        line = " ".join(texts).lower()
        if _TOTAL.search(line):
            self.hinted.add(i)
            for position, text in enumerate(map(str.lower, texts)):
                if _LABEL.fullmatch(text):
                    self.labelled.add(i)
                    if position == 0:
                        self.leading.add(i)
                    if _NEVER_A_CLAIM.fullmatch(text):
                        self.certain.add(i)
        elif only_amounts:
            self.hinted.add(i)
        if line.startswith(("n ", "all ")) or not _CLUES.isdisjoint(line[:60].split()):
            self._read_statistic(i, texts)

    def _read_statistic(self, i: int, texts: Sequence[str]) -> None:
        for position, text in enumerate(texts):
            if found := _STATISTIC.fullmatch(text.lower()):
                self.statistics[i] = found["word"]
                if position == 0 and all(re.search(r"\d", other) for other in texts[1:]):
                    (self.grouped if found["group"] else self.bare).add(i)
                return


def find_totals(labels: Labels, amounts: Floats, dated: Any, filled: Any) -> set[int]:
    """The positions of totals, subtotals and statistics. `filled` counts each row's cells."""
    sizes = np.nansum(amounts, axis=0)
    found = labels.certain | {i for i in labels.leading if not dated[i]}
    # Likely statistics would spoil the sums. They count only beside a total that proves true.
    aside = _statistics(labels, amounts, dated, found | labels.labelled)
    found |= _labelled_throughout(labels.labelled, sizes, found | aside)
    found |= _single_sums(labels.hinted, sizes, dated, found | aside) - aside
    found |= _statistics(labels, amounts, dated, found)
    grand = sizes[list(found - labels.statistics.keys())]
    return found | _unlabelled_throughout(sizes, filled, found, grand)


def _close(a: Any, b: Any) -> Any:
    return abs(a - b) < _ROUNDING * abs(b)


def _claims_among(count: int, others: set[int]) -> Any:
    is_claim = np.ones(count, dtype=bool)
    is_claim[list(others)] = False
    return is_claim


def _statistics(labels: Labels, amounts: Floats, dated: Any, totals: set[int]) -> set[int]:
    """Rows such as "Count" that hold what they say, beside a total or at an end of the file."""
    count, named = amounts.shape[1], labels.statistics
    ends = labels.bare & {0, count - 1} | labels.grouped
    summaries: set[int] = set()
    waiting = [i for i in ends if not dated[i] and named[i] != "n"]  # N may mean "no"
    waiting += [i + step for i in totals for step in (-1, 0, 1)]
    while waiting:
        if (i := waiting.pop()) in named and i not in summaries:
            summaries.add(i)
            waiting += [i - 1, i + 1]
    if not summaries:
        return summaries
    claims = np.flatnonzero(_claims_among(count, summaries | totals))
    blocks = np.split(claims, np.flatnonzero(np.diff(claims) > 1) + 1)
    starts = [block[0] for block in blocks if len(block)]

    def holds(i: int, rows: Any) -> bool:
        lines = [(line[i], line[rows][~np.isnan(line[rows])]) for line in amounts]
        checks = [
            len(values) > (i not in labels.grouped) and _close(shown, _STATISTICS[named[i]](values))
            for shown, values in lines
            if shown > 0
        ]
        return bool(checks) and all(checks)

    return {
        i
        for i in summaries
        if holds(i, blocks[np.searchsorted(starts, i) - 1]) or (not dated[i] and holds(i, claims))
    }


def _labelled_throughout(labelled: set[int], sizes: Floats, found: set[int]) -> set[int]:
    """The labelled rows, if all of them close a run of claims, or all open one, and add it up."""
    rows = np.array(sorted(labelled - found), dtype=int)
    if np.count_nonzero(sizes[list(labelled)]) < 2:
        return set()
    running = np.cumsum(sizes * _claims_among(len(sizes), labelled | found))
    edges = np.sort([0, running[-1], *running[list(labelled | found)]])
    slack = _ROUNDING * abs(sizes[rows])
    for direction, outermost in [(-1, running[-1]), (1, 0)]:
        far_end = running[rows] + direction * sizes[rows]
        meets = edges.searchsorted(far_end - slack) < edges.searchsorted(far_end + slack, "right")
        covers_the_file = outermost in running[list(labelled)]
        if covers_the_file and (meets | _close(sizes[rows], running[-1])).all():
            return set(rows.tolist())
    return set()


def _single_sums(hinted: set[int], sizes: Floats, dated: Any, known: set[int]) -> set[int]:
    """Hinted rows that add up their block or the file, and an end row that adds up the file."""
    sizes = sizes * _claims_among(len(sizes), known)
    above = np.append(0.0, np.cumsum(sizes))
    found = set(known)
    start, counted_twice = 0, 0.0
    for i in sorted(hinted | known | {0, len(sizes) - 1}):
        # Among few claims, one may well equal the sum of the rest.
        enough = 2 if i in hinted else 5 if dated[i] else 3
        sums = [above[-1] - counted_twice - sizes[i]] if len(sizes) - len(found) > enough else []
        if i in hinted and i - start >= 2:
            sums.append(above[i] - above[start])
        if i in known or any(_close(sizes[i], total) for total in sums):
            found.add(i)
            start, counted_twice = i + 1, counted_twice + sizes[i]
    return found


def _unlabelled_throughout(sizes: Floats, filled: Any, known: set[int], grand: Floats) -> set[int]:
    """Subtotals with no label, as in a pivot table, if they divide the whole file into blocks."""
    rows = np.flatnonzero(_claims_among(len(sizes), known) & (sizes != 0))
    if len(rows) < 3 or sizes[rows].min() < 0:
        return set()
    # A grand total shows how many times over the other rows count the money.
    money = sizes[rows].sum()
    if any(_close(grand, money)):
        return set()
    times = next((k for k in (2, 3, 4) if any(_close(k * grand, money))), None)
    for order in (rows, rows[::-1]):
        heads = _heads(sizes[order], (times or 2) - 1)
        if not heads:
            continue
        several = np.count_nonzero(np.diff([*heads, len(order)]) > 2)
        emptier = filled[order[heads]].max() < filled[np.delete(order, heads)].min()
        if times or several >= 5 or (emptier and several and len(heads) > 1):
            found = set(order[heads].tolist())
            return found | _unlabelled_throughout(sizes, filled, known | found, grand)
    return set()


def _heads(sizes: Floats, times: int) -> list[int]:
    """Rows whose followers add up to `times` their size, block after block to the end, or []."""
    running, heads, i = np.cumsum(sizes), [], 0
    while i < len(sizes) - 1:
        target = running[i] + times * sizes[i]
        end = int(running.searchsorted(target))
        if end == len(sizes) or target - running[end - 1] < running[end] - target:
            end -= 1
        if not _close(running[end] - running[i], times * sizes[i]):
            return []
        heads.append(i)
        i = end + 1
        if i == 2 * len(heads) == 200:  # equal claims, which pair off without meaning anything
            return []
    return heads if i == len(sizes) else []
