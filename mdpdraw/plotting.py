"""Pictures of results. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast, overload

import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.comparison import Comparison
from mdpdraw.analysis.continuous import ContinuousLimit
from mdpdraw.analysis.paths import SurplusPath
from mdpdraw.analysis.resampling import Bootstrap
from mdpdraw.analysis.sweeps import Failure
from mdpdraw.analysis.tradeoff import Frontier
from mdpdraw.controls.axis import ControlAxis
from mdpdraw.errors import InputError, InputWarning
from mdpdraw.numerics.arrays import FloatArray, significant
from mdpdraw.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result: TypeAlias = Solution | ContinuousLimit | SurplusPath | Comparison | Frontier | Bootstrap
Results: TypeAlias = Result | Sequence[Result | Failure]
Labels: TypeAlias = str | Sequence[str] | None
Style: TypeAlias = dict[str, Any]  # for Matplotlib's lines

_WIDE = 20.0  # the ratio of the largest figure to the least, from which an axis is logarithmic
_MOST_LABELS = 12  # in a legend
_TWIN = "mdpdraw control"


@overload
def plot(result: Results, ax: Axes, *, label: Labels = None, **style: object) -> Axes: ...
@overload
def plot(
    result: Results, ax: Iterable[Axes] | None = None, *, label: Labels = None, **style: object
) -> tuple[Axes, ...]: ...
def plot(
    result: Results,
    ax: Axes | Iterable[Axes] | None = None,
    *,
    label: Labels = None,
    **style: object,
) -> Axes | tuple[Axes, ...]:
    """Draw a result, or several of one kind on the same axes.

    Parameters
    ----------
    result : Solution, ContinuousLimit, SurplusPath, Comparison, Frontier, Bootstrap or list
        What to draw. A `Failure` in a list is left out, with a warning.
    ax : Axes or iterable of Axes, optional
        A solution takes two, for its value and its policy, or one, which it shares between them. A
        path takes three, a comparison two and the others one.
    label : str or list of str, optional
        The name of each result in a legend.
    style : keywords
        Options of Matplotlib's lines, such as `color` and `linestyle`.

    Returns
    -------
    Axes or tuple of Axes
        Those that were drawn on.

    Raises
    ------
    InputError
        If the result cannot be drawn, or the axes do not suit it.
    """
    results = list(result) if isinstance(result, list | tuple) else [result]
    labels = [label] * len(results) if label is None or isinstance(label, str) else list(label)
    if len(labels) != len(results):
        raise InputError(f"label must be {len(results)} names, one a result, not {len(labels)}")
    pairs = [pair for pair in zip(results, labels, strict=True) if not isinstance(pair[0], Failure)]
    kinds = {_kind(one) for one, _ in pairs}
    if len(kinds) != 1:
        raise InputError("result must hold one or more results to draw, all of one kind")
    if len(pairs) < len(results):
        warnings.warn(f"{len(results) - len(pairs)} failures are not drawn", InputWarning, 2)
    draw, rows, columns = kinds.pop()
    single = None if ax is None or isinstance(ax, Iterable) else ax
    shared = single is not None and draw is _solution
    axes = _axes([single, _twin(single)] if single is not None and shared else ax, rows, columns)
    style = checks.optional_module("matplotlib.cbook", "plot").normalize_kwargs(
        style, checks.optional_module("matplotlib.lines", "plot").Line2D
    )
    for one, name in pairs:
        draw(one, axes, None if name is None or len(pairs) > _MOST_LABELS else literal(name), style)
    return axes if single is None else single


def panels_for(result: Result) -> int:
    _, rows, columns = _kind(result)
    return rows * columns


def _kind(result: object) -> tuple[Callable[..., None], int, int]:
    """Return the function that draws a result, and the rows and columns of its axes."""
    if isinstance(result, Solution | ContinuousLimit):
        return _solution, 1, 2
    if isinstance(result, SurplusPath):
        return _path, 3, 1
    if isinstance(result, Comparison):
        return _comparison, 1, 2
    if isinstance(result, Frontier | Bootstrap):
        return _frontier if isinstance(result, Frontier) else _bootstrap, 1, 1
    raise InputError(
        "result must be a Solution, ContinuousLimit, SurplusPath, Comparison, Frontier or "
        f"Bootstrap, not {type(result).__name__}"
    )


def _twin(ax: Axes) -> Axes:
    for other in ax.get_shared_x_axes().get_siblings(ax):
        if other.get_gid() == f"{_TWIN} {id(ax)}":
            return cast("Axes", other)
    (twin := ax.twinx()).set_gid(f"{_TWIN} {id(ax)}")
    return twin


def _scale(ax: Axes, which: str = "y") -> None:
    """Make an axis logarithmic if its lines span orders of magnitude, and few of them touch 0."""
    lines = [line for line in ax.lines if line.get_transform() == ax.transData]
    data = np.hstack([np.asarray(line.get_xydata())[:, int(which == "y")] for line in lines])
    positive = data[np.isfinite(data) & (data > 0)]
    wide = len(positive) > 0.9 * np.isfinite(data).sum() and positive.max() > _WIDE * np.quantile(
        positive, 0.1
    )
    ax.set(**{f"{which}scale": "log" if wide else "linear"})


def _control(ax: Axes, axis: ControlAxis, x: FloatArray, b: FloatArray, style: Style) -> None:
    """Draw a control in its own unit. Where that is infinite, a bar at the top says so."""
    amounts = axis(b)
    (line,) = ax.plot(x, np.where(np.isinf(amounts), np.nan, amounts), **style)
    if np.isinf(amounts).any():
        bar = np.where(np.isinf(amounts), 0.985, np.nan)
        ax.plot(
            x,
            bar,
            transform=ax.get_xaxis_transform(),
            color=line.get_color(),
            lw=4,
            drawstyle=line.get_drawstyle(),
        )
    if axis.controls:
        _scale(ax)
    ax.set_ylabel(literal(axis.label) + "\n(bar: no limit)" * bool(np.isinf(amounts).any()))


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
    solution: Solution | ContinuousLimit, axes: Sequence[Axes], label: str | None, style: Style
) -> None:
    values, controls = axes
    shared = str(controls.get_gid()).startswith(_TWIN)
    end = 2 * solution.threshold or 10.0
    jumps = solution.jumps[solution.jumps < end]
    z = np.unique(np.r_[np.linspace(0, 1, 801) ** 1.5 * end, jumps, np.nextafter(jumps, np.inf)])
    gaps = np.searchsorted(z, jumps, side="right")

    def broken(y: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.insert(z, gaps, np.nan), np.insert(y, gaps, np.nan)

    value = solution.value(z)
    (line,) = values.plot(*broken(np.where(value > 0, value, np.nan)), label=label, **style)
    limit = isinstance(solution, ContinuousLimit)
    axis = (
        ControlAxis.of(solution.controls)
        if isinstance(solution, ContinuousLimit)
        else solution.axis
    )
    own = (
        {"color": line.get_color(), "label": label}
        | style
        | ({"linestyle": "--"} if shared else {})
    )
    _control(controls, axis, *broken(solution.policy(z)), own)
    controls.set_ylabel(controls.get_ylabel() + ", dashed" * shared)
    values.set_ylabel(f"value v(z): discounted {'time above d' if limit else 'cost'}")
    _scale(values)
    mark = f"d={solution.threshold:g}"
    for one in axes:
        one.set_xlabel("drawdown z")
        if not any(text.get_gid() == mark for text in one.texts):
            one.axvline(solution.threshold, color="grey", linestyle=":", linewidth=1)
            place = one.get_xaxis_transform()
            one.text(solution.threshold, 0.02, " d", transform=place, gid=mark)
    if label is not None:
        values.legend(fontsize="small")


def _path(path: SurplusPath, axes: Sequence[Axes], label: str | None, style: Style) -> None:
    (levels, depths, controls), style = axes, {"linewidth": 0.9} | style
    first = not levels.lines
    (line,) = levels.plot(path.time, path.surplus, label=label or "surplus", **style)
    levels.plot(path.time, path.record, color="grey", lw=0.7, label="record high" * first)
    levels.set_ylabel("surplus")
    style = {"color": line.get_color(), **style}
    depths.plot(path.time, path.drawdown, **style)
    depths.axhline(path.threshold, color="grey", linestyle=":", label="threshold d" * first)
    for marks, dot, name in (path.inspected, "k.", "inspection"), (path.breached, "ro", "breach"):
        depths.plot(path.time[marks], path.drawdown[marks], dot, markersize=4, label=name * first)
    depths.set_ylabel("drawdown")
    _control(controls, path.axis, path.time, path.control, {"drawstyle": "steps-post"} | style)
    for one in axes:
        one.set_xlabel("time")
    levels.legend()
    depths.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def _comparison(
    comparison: Comparison, axes: Sequence[Axes], label: str | None, style: Style
) -> None:
    errors, residuals = axes
    for k, (row, solution) in enumerate(zip(comparison, comparison.solutions, strict=True)):
        if solution is not None:
            name, colour = (
                f"{label}: " * bool(label) + literal(row["solver"]),
                f"C{len(errors.lines)}",
            )
            history = np.maximum([step.residual for step in solution.history], 1e-17)
            own: Style = {"color": colour, "marker": ".", "markersize": 3} | style
            residuals.plot(np.arange(1, len(history) + 1), history, **own)
            point = np.array([row["seconds"], row["error"]], dtype=np.float64)
            errors.plot(*np.maximum(point, 1e-17), "osD^v<>"[k % 7], color=colour, label=name)
    errors.set(xscale="log", yscale="log", xlabel="seconds", ylabel="true relative error")
    residuals.set(xscale="log", yscale="log", xlabel="iteration", ylabel="relative residual")
    for ax in axes:  # whole decades, so that no labels collide
        low, high = np.log10(ax.get_xlim())
        ax.set_xlim(10 ** np.floor(low) if ax is errors else 0.9, 10 ** np.ceil(high))
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    errors.legend(fontsize="small", loc="upper left", bbox_to_anchor=(0, -0.16), frameon=False)


def _frontier(frontier: Frontier, axes: Sequence[Axes], label: str | None, style: Style) -> None:
    (ax,) = axes
    crowded = 0.04 * max(float(row["profit_given_up"] or 0) for row in frontier)
    kinds = {
        "optimal": ("optimal rules, by cost weight", "o", "-", (-3, -11), "right"),
        "constant": (f"constants: {literal(frontier.axis.label)}", "s", "--", (4, 4), "left"),
    }
    for rule, (name, marker, dashes, offset, side) in kinds.items():
        rows = [row for row in frontier if row["rule"] == rule]
        points = np.array([[row["profit_given_up"], row["breaches"]] for row in rows], np.float64)
        own: Style = {"marker": marker, "linestyle": dashes, "markersize": 4} | style
        (line,) = ax.plot(*points.reshape(-1, 2).T, label=f"{label}: " * bool(label) + name, **own)
        marks = np.array(
            [row["cost_weight" if rule == "optimal" else "control"] for row in rows], np.float64
        )
        apart = np.abs(np.diff([point[0] for point in points], prepend=np.inf)) > crowded
        marks = marks if rule == "optimal" else frontier.axis(marks)
        for mark, point, shown in zip(marks, points.tolist(), apart, strict=True):
            text = f"{significant(mark, 2):g}" if np.isfinite(mark) else "no limit"
            # The label of a point that nearly meets the last goes on its other side.
            place = offset if shown else (offset[0], -offset[1] - 7)
            ax.annotate(
                text,
                point,
                place,
                textcoords="offset points",
                fontsize="small",
                ha=side,
                color=line.get_color(),
            )
    ax.set(xlabel="expected discounted profit given up", ylabel="expected discounted breaches")
    ax.margins(0.1)
    _scale(ax)
    ax.legend(fontsize="small")


def _bootstrap(result: Bootstrap, axes: Sequence[Axes], label: str | None, style: Style) -> None:
    (ax,), shares = axes, np.arange(1, len(result.values) + 1) / len(result.values)
    style = {"drawstyle": "steps-post", **style}
    for values, name in (result.values, label or "the rule"), (result.against, "the other rule"):
        if values is not None:
            ax.plot(np.sort(values), shares, label=name, **style)
    ax.set(xlabel="value: discounted cost", ylabel="share of resamples")
    _scale(ax, "x")
    ax.legend(fontsize="small")
