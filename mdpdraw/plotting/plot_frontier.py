"""Breaches against profit given up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mdpdraw.analysis.tradeoff import Frontier
from mdpdraw.numerics.arrays import significant
from mdpdraw.plotting.axes import Style, choose_scale, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_frontier(
    frontier: Frontier, axes: Sequence[Axes], label: str | None, style: Style
) -> None:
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
    choose_scale(ax)
    ax.legend(fontsize="small")
