"""Solving a model over a grid of parameters."""

import dataclasses
import itertools
import sys
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from hjbrisk.basics._checks import DEFAULT_TOL, Floats, invalid, number
from hjbrisk.basics._errors import ConvergenceError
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
        Each point at which a parameter was refused or ``tol`` was missed, and the error.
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

    A point whose parameters are refused, or whose solve misses ``tol``, is recorded as failed.
    Any other error is raised, such as a mistake in ``measure`` or a failure to pickle it.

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
    attempt = partial(_attempt, model, measure, tol)

    solved: dict[int, Floats] = {}
    failures = []
    shape: tuple[int, ...] = ()
    # An executor's map drops the points that are still waiting when one raises.
    for index, outcome in enumerate((executor.map if executor else map)(attempt, points)):
        if isinstance(outcome, Exception):
            failures.append((points[index], outcome))
        elif solved and outcome.shape != shape:
            raise invalid(f"the measure's shape at {points[index]}", outcome.shape, f"be {shape}")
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


def _attempt(
    model: Any, measure: Callable[[Any], Any], tol: float, point: dict[str, Any]
) -> Floats | Exception:
    """The measure at a point, or why the point has none. A mistake in the user's code is raised."""
    try:
        varied = model(**point) if callable(model) else dataclasses.replace(model, **point)
        solution = varied.solve(tol=tol)
    except (ValueError, ConvergenceError) as error:
        # A model reports a user's function that fails as a ValueError, whatever went wrong in it.
        if isinstance(error.__cause__, TypeError | AttributeError | NameError):
            raise
        return error.with_traceback(None)
    try:
        measured = measure(solution)
    except ConvergenceError as error:
        return error.with_traceback(None)
    if measured is None:
        raise invalid("the measure", measured, "be a number or an array")
    return np.asarray(measured, dtype=float)


def _draw_bar(done: int, total: int, failed: int) -> None:
    bar = "█" * (_BAR_WIDTH * done // total)
    line = f"\r{bar:·<{_BAR_WIDTH}} {done}/{total}, {failed} failed"
    print(line, end="\n" if done == total else "", file=sys.stderr, flush=True)
