"""Pictures of results. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.comparison import Comparison
from mdpdraw.analysis.continuous import ContinuousLimit
from mdpdraw.analysis.paths import SurplusPath
from mdpdraw.analysis.table import Table
from mdpdraw.analysis.tradeoff import Frontier
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result: TypeAlias = Solution | ContinuousLimit | SurplusPath | Comparison | Frontier


@overload
def plot(result: Result, ax: Axes, *, label: str | None = None) -> Axes: ...
@overload
def plot(
    result: Result, ax: Iterable[Axes] | None = None, *, label: str | None = None
) -> tuple[Axes, ...]: ...
def plot(
    result: Result, ax: Axes | Iterable[Axes] | None = None, *, label: str | None = None
) -> Axes | tuple[Axes, ...]:
    """Draw a result.

    Parameters
    ----------
    result : Solution, ContinuousLimit, SurplusPath, Comparison or Frontier
        What to draw.
    ax : Axes or iterable of Axes, optional
        A solution takes two, for its value and its policy, or one, which it shares between them. A
        path takes three, a comparison two and a frontier one.
    label : str, optional
        The name of a solution's curves in a legend.

    Returns
    -------
    Axes or tuple of Axes
        Those that were drawn on.

    Raises
    ------
    InputError
        If the result cannot be drawn, or the axes do not suit it.
    """
    single = None if ax is None or isinstance(ax, Iterable) else ax
    if isinstance(result, Solution | ContinuousLimit):
        axes = _axes(ax if single is None else [single, single.twinx()], 1, 2)
        _solution(result, *axes, label=label, shared=single is not None)
    elif isinstance(result, SurplusPath):
        _path(result, *(axes := _axes(ax, 3, 1)))
    elif isinstance(result, Comparison):
        _comparison(result, *(axes := _axes(ax, 1, 2)))
    elif isinstance(result, Frontier):
        _frontier(result, *(axes := _axes(ax, 1, 1)))
    else:
        raise InputError(
            "result must be a Solution, ContinuousLimit, SurplusPath, Comparison or Frontier, "
            f"not {type(result).__name__}"
        )
    return axes if single is None else single


def literal(text: object) -> str:
    """Keep Matplotlib from reading a name as mathematics, or from hiding it in a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def _axes(given: Axes | Iterable[Axes] | None, rows: int, columns: int) -> tuple[Axes, ...]:
    if given is None:
        pyplot = checks.optional_module("matplotlib.pyplot", "plot")
        size = (10, 4.4) if columns > 1 else (8, 3.5 + 1.3 * rows)
        _, grid = pyplot.subplots(
            rows, columns, figsize=size, sharex=rows > 1, squeeze=False, layout="constrained"
        )
        given = grid.ravel()
    axes = tuple(given) if isinstance(given, Iterable) else (given,)
    if len(axes) != rows * columns:
        raise InputError(f"ax must be {rows * columns} axes for this plot, not {len(axes)}")
    return axes


def _solution(
    solution: Solution | ContinuousLimit, *axes: Axes, label: str | None, shared: bool
) -> None:
    values, controls = axes
    end = 2 * solution.threshold or 10.0
    jumps = solution.jumps[solution.jumps < end]
    z = np.unique(np.r_[np.linspace(0, 1, 801) ** 1.5 * end, jumps, np.nextafter(jumps, np.inf)])
    gaps = np.searchsorted(z, jumps, side="right")

    def broken(y: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.insert(z, gaps, np.nan), np.insert(y, gaps, np.nan)

    value, name = solution.value(z), None if label is None else literal(label)
    (line,) = values.plot(*broken(np.where(value > 0, value, np.nan)), label=name)
    style = "--" if shared else "-"
    controls.plot(*broken(solution.policy(z)), style, color=line.get_color(), label=name)
    counted = "time above d" if isinstance(solution, ContinuousLimit) else "cost"
    values.set(yscale="log", ylabel=f"value v(z): discounted {counted}")
    controls.set_ylabel("retention b(z)" + ", dashed" * shared)
    mark = f"d={solution.threshold:g}"
    for one in axes:
        one.set_xlabel("drawdown z")
        if not any(text.get_gid() == mark for text in one.texts):
            one.axvline(solution.threshold, color="grey", linestyle=":", linewidth=1)
            place = one.get_xaxis_transform()
            one.text(solution.threshold, 0.02, " d", transform=place, gid=mark)
    if label is not None:
        values.legend()


def _path(path: SurplusPath, *axes: Axes) -> None:
    levels, depths, controls = axes
    levels.plot(path.time, path.surplus, linewidth=1, label="surplus")
    levels.plot(path.time, path.record, linewidth=1, label="record high")
    levels.set_ylabel("surplus")
    depths.plot(path.time, path.drawdown, linewidth=0.8)
    depths.axhline(path.threshold, color="grey", linestyle=":", label="threshold d")
    for marks, style, name in (path.inspected, "k.", "inspection"), (path.breached, "ro", "breach"):
        depths.plot(path.time[marks], path.drawdown[marks], style, markersize=4, label=name)
    depths.set_ylabel("drawdown")
    controls.step(path.time, path.control, where="post", linewidth=1)
    controls.set_ylabel("retention")
    for one in axes:
        one.set_xlabel("time")
    levels.legend()
    depths.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def _comparison(comparison: Comparison, *axes: Axes) -> None:
    errors, residuals = axes
    for k, (row, solution) in enumerate(zip(comparison, comparison.solutions, strict=True)):
        if solution is not None:
            name, colour = literal(row["solver"]), f"C{k}"
            history = np.maximum([step.residual for step in solution.history], 1e-17)
            residuals.plot(
                np.arange(1, len(history) + 1), history, ".-", color=colour, markersize=3
            )
            point = np.array([row["seconds"], row["error"]], dtype=np.float64)
            errors.plot(*np.maximum(point, 1e-17), "osD^v<>"[k % 7], color=colour, label=name)
    errors.set(xscale="log", yscale="log", xlabel="seconds", ylabel="true relative error")
    residuals.set(xscale="log", yscale="log", xlabel="iteration", ylabel="relative residual")
    for ax in axes:  # whole decades, so that no labels collide
        low, high = np.log10(ax.get_xlim())
        ax.set_xlim(10 ** np.floor(low) if ax is errors else 0.9, 10 ** np.ceil(high))
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    errors.legend(fontsize="small", loc="upper left", bbox_to_anchor=(0, -0.16), frameon=False)


def _frontier(frontier: Table, *axes: Axes) -> None:
    (ax,) = axes
    for rule, style, name in (
        ("optimal", "o-", "optimal rules"),
        ("constant", "s--", "constant retentions"),
    ):
        rows = [row for row in frontier if row["rule"] == rule]
        points = np.array([[row["profit_given_up"], row["breaches"]] for row in rows], np.float64)
        ax.plot(*points.reshape(-1, 2).T, style, markersize=4, label=name)
        for row, point in zip(rows, points.tolist(), strict=True):
            if rule == "constant":
                text = f"{row['control']:.2g}"
                ax.annotate(text, point, (4, 4), textcoords="offset points", fontsize="small")
    ax.set(yscale="log", xlabel="expected discounted profit given up")
    ax.set_ylabel("expected discounted breaches")
    ax.legend()
