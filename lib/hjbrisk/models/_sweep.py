"""Solving a model over a grid of parameters."""

import dataclasses
import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from hjbrisk.basics._checks import DEFAULT_TOL, Floats, invalid, number
from hjbrisk.basics._summary import Summarised

__all__ = ["Sweep", "sweep"]

_BAR_WIDTH = 30


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Sweep(Summarised):
    """What ``sweep`` found.

    Attributes
    ----------
    grid : dict
        Parameter → its values, in the order of the axes.
    values : ndarray
        One axis per parameter, then those of the measure. NaN marks a failed point.
    failures : list of (dict, Exception)
        Each failed point's parameters, and what was raised there.
    """

    grid: dict[str, tuple[Any, ...]]
    values: Floats
    failures: list[tuple[dict[str, Any], Exception]]

    def _summary(self) -> dict[str, Any]:
        return {**self.grid, "failed points": len(self.failures)}


def sweep(
    model: Any,
    measure: Callable[[Any], Any],
    grid: Mapping[str, Iterable[Any]],
    *,
    tol: float = DEFAULT_TOL,
    executor: Executor | None = None,
    progress: bool = True,
) -> Sweep:
    """Solve a model at every combination of some parameters, and measure each solution.

    Parameters
    ----------
    model : model or callable
        A model whose other parameters are kept, or a function that takes the swept
        parameters by keyword and returns a model.
    measure : callable
        Solution → a number, or an array of one shape.
    grid : dict
        Parameter → the values to try.
    tol : float
        Passed to each solve.
    executor : concurrent.futures.Executor, optional
        Shares the points among workers. A process pool needs ``model`` and ``measure`` to
        pickle, which lambdas do not; Dask's ``client.get_executor()`` takes those too.
    progress : bool
        Whether to draw a progress bar on standard error.

    Examples
    --------
    >>> import hjbrisk as hr
    >>> model = hr.InjectionsDiffusion(
    ...     claim_rate=1, claim_mean=1, claim_second_moment=2,
    ...     loading=0.3, reinsurer_loading=0.8, discount=0.04, interest=0.03)
    >>> grid = {"reinsurer_loading": [0.2, 0.5, 0.8]}
    >>> result = hr.sweep(model, lambda solution: solution.value(0), grid, progress=False)
    >>> result.values.round(4)
    array([   nan, 1.6297, 2.2257])
    >>> result.failures[0][0]
    {'reinsurer_loading': 0.2}
    """
    axes = _checked_axes(model, grid)
    if not callable(measure):
        raise invalid("measure", measure, "be a function of the solution")
    tol = number("tol", tol, above=0, below=1)
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    outcomes: Iterator[Floats | Exception]
    if executor is None:
        outcomes = (_attempt(_solve, model, measure, point, tol) for point in points)
    else:
        futures = [executor.submit(_solve, model, measure, point, tol) for point in points]
        outcomes = (_attempt(future.result) for future in futures)

    solved: dict[int, Floats] = {}
    failures = []
    shape: tuple[int, ...] = ()
    for index, outcome in enumerate(outcomes):
        if isinstance(outcome, Exception):
            failures.append((points[index], outcome))
        elif solved and outcome.shape != shape:
            failures.append((points[index], invalid("its shape", outcome.shape, f"be {shape}")))
        else:
            solved[index], shape = outcome, outcome.shape
        if progress:
            _draw_bar(index + 1, len(points), len(failures))
    values = np.array([solved.get(index, np.full(shape, np.nan)) for index in range(len(points))])
    return Sweep(axes, values.reshape(*map(len, axes.values()), *shape), failures)


def _checked_axes(model: Any, grid: Mapping[str, Iterable[Any]]) -> dict[str, tuple[Any, ...]]:
    if not isinstance(grid, Mapping) or not grid:
        raise invalid("grid", grid, "map one or more parameter names to their values")
    if not callable(model) and not dataclasses.is_dataclass(model):
        raise invalid("model", model, "be a model, or a function that returns one")
    axes = {}
    for name, values in grid.items():
        if not callable(model) and name not in {f.name for f in dataclasses.fields(model)}:
            raise invalid("a key of grid", name, f"be a parameter of {type(model).__name__}")
        axes[name] = tuple(values) if np.iterable(values) and not isinstance(values, str) else ()
        if not axes[name]:
            raise invalid(f"grid[{name!r}]", values, "be a non-empty sequence")
    return axes


def _solve(model: Any, measure: Callable[[Any], Any], point: dict[str, Any], tol: float) -> Floats:
    varied = model(**point) if callable(model) else dataclasses.replace(model, **point)
    return np.asarray(measure(varied.solve(tol=tol)), dtype=float)


def _attempt(function: Callable[..., Floats], *arguments: Any) -> Floats | Exception:
    try:
        return function(*arguments)
    except Exception as error:  # Whatever fails at one point must not cost the others.
        return error.with_traceback(None)


def _draw_bar(done: int, total: int, failed: int) -> None:
    bar = "█" * (_BAR_WIDTH * done // total)
    line = f"\r{bar:·<{_BAR_WIDTH}} {done}/{total}, {failed} failed"
    print(line, end="\n" if done == total else "", file=sys.stderr, flush=True)
