"""A strategy as a CSV file."""

import base64
import csv
import inspect
import io
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjbrisk.basics._checks import Floats, invalid, points
from hjbrisk.display._output import publish

__all__ = ["export_strategy"]

_EXPORTED = ("value", "retention", "limit", "control", "cover", "dividend", "ruin_probability")


def export_strategy(
    solution: Any,
    surplus: ArrayLike,
    *,
    columns: Sequence[str] = (),
    save_as: str | os.PathLike[str] | None = None,
    **at: ArrayLike,
) -> None:
    """Display a link that downloads a solution's value and strategy as CSV.

    The file has a column for each of ``value``, ``retention``, ``limit``, ``control``, ``cover``,
    ``dividend`` and ``ruin_probability`` that the solution has; a barrier gives a dividend too.
    A ``ControlProblem`` that can stop or push adds ``action`` and ``push_to``.
    Regimes, lines and controls are numbered as in Python: ``retention[0]``, ``retention[1]``.

    Parameters
    ----------
    solution : solution
        Of any model.
    surplus : array
        One row of the file for each entry.
    columns : list of str
        The names of the claims columns behind the model, recorded in the file as text.
    save_as : path, optional
        Also write the file here. An existing file is never replaced: ``FileExistsError``.
    **at : number or array
        Further arguments of those methods, such as ``t``, ``y`` or ``years``. Each has a column,
        and the rows run through all combinations. Time and factor default to their start.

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
    content, text, link = strategy_file(solution, surplus, columns, **at)
    write_new(save_as, content)
    publish({"text/plain": text, "text/html": link})


def strategy_file(
    solution: Any, surplus: ArrayLike, columns: Sequence[str], **at: ArrayLike
) -> tuple[bytes, str, str]:
    """The file, a line that describes it, and a link to it."""
    header, *rows = _rows(solution, points("surplus", surplus).ravel(), at)
    names = [columns] if isinstance(columns, str) else list(columns)
    source = [_as_text(" + ".join(names))] if names else []
    text = io.StringIO()
    csv.writer(text).writerows([header + ["claims"] * len(source), *(row + source for row in rows)])
    # Excel needs the byte-order mark to recognise UTF-8.
    content = text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
    *others, last = dict.fromkeys(name.split("[")[0] for name in header)
    holds = f"{', '.join(others)} and {last}"
    link = download_link("strategy.csv", "text/csv", content, holds)
    return content, f"strategy.csv: {holds} in {len(rows):,} rows", link


def _rows(solution: Any, x: Floats, at: dict[str, Any]) -> Iterator[list[str]]:
    methods = _methods(solution)
    takes = {name: inspect.signature(method).parameters for name, method in methods.items()}
    start = {"t": 0.0, "y": getattr(getattr(solution, "model", None), "factor_start", 0.0)}
    further = {
        name: start[name] if parameter.default is parameter.empty else parameter.default
        for parameters in takes.values()
        for name, parameter in parameters.items()
        if name != "x"
    }
    for name in at.keys() - further.keys():
        raise invalid(name, at[name], "be left out, since this solution does not depend on it")
    choices = [np.ravel(values).tolist() for values in (further | at).values()]
    for count, chosen in enumerate(itertools.product(*choices)):
        state = {"x": x, **dict(zip(further, chosen, strict=True))}
        table = {"surplus" if name == "x" else name: state[name] for name in state}
        for name, method in methods.items():
            found = np.asarray(method(**{key: state[key] for key in takes[name]}))
            for index in np.ndindex(found.shape[:-1]):
                table[name + "".join(f"[{i}]" for i in index)] = found[index]
        if count == 0:
            yield list(table)
        for row in zip(*np.broadcast_arrays(*table.values()), strict=True):
            yield [f"{c:.8g}" if isinstance(c, np.number) else str(c or "none") for c in row]


def _methods(solution: Any) -> dict[str, Callable[..., Any]]:
    methods = {name: getattr(solution, name) for name in _EXPORTED if hasattr(solution, name)}
    if hasattr(solution, "regions"):
        methods |= _actions(solution)
        if solution.model.controls is None:
            del methods["control"]
    if "value" not in methods:
        raise invalid("solution", type(solution).__name__, "be what a model's solve() returns")

    def dividend(x: Floats) -> Floats:
        bands = getattr(solution, "bands", [(solution.barrier, np.inf)])
        return np.sum([np.where((low < x) & (x < high), x - low, 0) for low, high in bands], axis=0)

    if hasattr(solution, "barrier"):
        methods.setdefault("dividend", dividend)
    return methods


def _actions(solution: Any) -> dict[str, Callable[..., Any]]:
    """What the solution of a `ControlProblem` does at each state, and where it leaves it."""

    def column(entry: Callable[[Any, float], Any]) -> Callable[..., Any]:
        def method(x: Floats, t: float = 0.0) -> Any:
            regions, several = solution.regions(t), solution.model.generator
            rows = [
                [entry(next((r for r in each if at <= r.high), each[-1]), at) for at in x]
                for each in (regions if several else [regions])
            ]
            return rows if several else rows[0]

        return method

    methods = {"action": column(lambda region, _: region.action)}
    if solution.model.pushes:
        methods["push_to"] = column(lambda region, x: x if region.target is None else region.target)
    return methods if solution.model.pushes or solution.model.stop is not None else {}


def _as_text(name: str) -> str:
    """A cell that no spreadsheet takes for a formula, even one that splits rows at semicolons."""
    name = " ".join(name.replace(";", ",").split())
    return name if name[:1].isalpha() else f"'{name}"


def write_new(path: str | os.PathLike[str] | None, content: bytes) -> None:
    if path is not None:
        with open(path, "xb") as file:
            file.write(content)


def download_link(name: str, media_type: str, content: bytes, holds: str) -> str:
    address = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
    return (
        f'<p><a download="{name}" href="{address}" style="text-decoration:underline">'
        f"Download {name}</a> ({holds})</p>"
    )
