"""A strategy as a CSV file."""

import base64
import csv
import io
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import invalid, points
from hjbrisk.display._output import publish

__all__ = ["export_strategy"]


def export_strategy(
    solution: Any,
    surplus: ArrayLike,
    *,
    columns: Sequence[str] = (),
    save_as: str | os.PathLike[str] | None = None,
) -> None:
    """Display a link that downloads the surplus, the value and the retention as CSV.

    Parameters
    ----------
    solution : solution
        One with a single value and a single retention at each surplus.
    surplus : array
        One row of the file for each entry.
    columns : list of str
        The names of the claims columns behind the model, recorded in the file as text.
    save_as : path, optional
        Also write the file here. An existing file is never replaced: ``FileExistsError``.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> model = hr.InjectionsDiffusion(
    ...     claim_rate=1, claim_mean=1, claim_second_moment=2,
    ...     loading=0.3, reinsurer_loading=0.8, discount=0.04, interest=0.03,
    ... )
    >>> export_strategy(model.solve(), [0, 1, 2])
    strategy.csv: surplus, value and retention in 3 rows
    """
    content = strategy_csv(solution, surplus, columns)
    if save_as is not None:
        with open(save_as, "xb") as file:
            file.write(content)
    text = f"strategy.csv: surplus, value and retention in {np.size(surplus):,} rows"
    publish({"text/plain": text, "text/html": download_link(content)})


def strategy_csv(solution: Any, surplus: ArrayLike, columns: Sequence[str]) -> bytes:
    x = points("surplus", surplus).ravel()
    numbers = [x, solution.value(x), solution.retention(x)]
    if any(np.shape(column) != x.shape for column in numbers):
        raise invalid("solution", type(solution).__name__, "have one value and one retention")
    names = [columns] if isinstance(columns, str) else list(columns)
    source = [_as_text(" + ".join(names))] if names else []
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["surplus", "value", "retention"] + ["claims"] * len(source))
    writer.writerows([*(f"{n:.8g}" for n in row), *source] for row in zip(*numbers, strict=True))
    # Excel needs the byte-order mark to recognise UTF-8.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _as_text(name: str) -> str:
    """A cell that no spreadsheet takes for a formula, even one that splits rows at semicolons."""
    name = " ".join(name.replace(";", ",").split())
    return name if name[:1].isalpha() else f"'{name}"


def download_link(content: bytes) -> str:
    address = f"data:text/csv;base64,{base64.b64encode(content).decode()}"
    return (
        f'<p><a download="strategy.csv" href="{address}" style="text-decoration:underline">'
        "Download strategy.csv</a> (surplus, value and retention)</p>"
    )
