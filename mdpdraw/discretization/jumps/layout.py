"""The first mesh and the first levels, and how they are refined."""

from typing import NamedTuple

import numpy as np

from mdpdraw.discretization.jumps.mesh import Mesh
from mdpdraw.discretization.rule import Rule
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.surplus.models import Retained

_GROWTH = 3.0  # from one panel's width to the next
_WIDEST = 3.0  # panel above the threshold, in e-folds of the value's approach to its limit
_SHARE = 0.25  # of the threshold that a panel under it spans at most
_MOST_JUMPS = 100  # of a given policy, the largest, at which panels may be cut
_MOST_PARTS = 3  # of one panel at a time: the error of a coarse mesh says little of its cause


class Scales(NamedTuple):
    move: float  # of the drawdown in one gap, under the riskiest control
    decay: float  # the distance over which the value nears its limit by a factor e


def scales(levels: list[Retained], gap: float, discount_rate: float) -> Scales:
    """Both are 1 / g, where c g + rate x (E[exp(-g R)] - 1) is 1 / gap, or the discount rate.

    A move is measured with the drift turned against it too, so that a losing control counts.
    """
    size = max(max(abs(one.premium), abs(one.drift), one.premium - one.drift) for one in levels)
    if size == 0:
        return Scales(1.0, 1.0)
    lengths = np.geomspace(1e-9 * gap, 2 * gap + 2 / discount_rate, 120) * size
    drifts, spreads = np.array([[one.drift] for one in levels]), np.empty((len(levels), 120))
    for spread, one in zip(spreads, levels, strict=True):
        x = one.amounts / lengths[:, None]
        spread[:] = (np.expm1(-x) + x) @ one.rates
    moving = (np.abs(drifts) / lengths + spreads).max(axis=0) > 1 / gap
    returning = (drifts / lengths + spreads).max(axis=0) > discount_rate
    move, decay = (float(lengths[np.count_nonzero(one)]) for one in (moving, returning))
    return Scales(move, max(decay, move / _WIDEST))


def first_edges(breaks: FloatArray, end: float, scale: Scales) -> FloatArray:
    """Grade the panels away from 0 and from each of the ascending `breaks`, up to `end`."""
    marks = np.unique(np.r_[0, breaks])
    edges = [marks, marks[-1] + _graded(scale.move / 2, _WIDEST * scale.decay, end - marks[-1])]
    for left, right in zip(marks[:-1], marks[1:], strict=True):
        half = (right - left) / 2
        steps = _graded(scale.move / 2, max(_SHARE * marks[-1], scale.move / 2), half)
        steps *= half / steps[-1]
        edges += [left + steps, right - steps[:-1]]
    return np.unique(np.concatenate(edges))


def _graded(first: float, widest: float, length: float) -> FloatArray:
    """Return the far ends of growing panels that cover `length`."""
    ends, width = [min(first, widest)], first
    while ends[-1] < length:
        # Far past the last change of the cost, a panel may be as wide as the way to it.
        width = min(_GROWTH * width, max(widest, ends[-1] / 2))
        ends.append(ends[-1] + width)
    return np.array(ends)


def split(
    mesh: Mesh, excess: FloatArray, steps: FloatArray, rule: Rule | None, max_panels: int
) -> Mesh:
    """Cut the panels whose error is `excess` times too large, the worst first.

    A panel is cut at its `steps` and at the jumps of a given `rule`, or else evenly. The mesh
    itself is returned if nothing can be cut.
    """
    jumps = np.union1d(steps, [] if rule is None else rule.jumps(_MOST_JUMPS))
    cuts: list[float] = []
    for panel in np.argsort(-excess)[: np.count_nonzero(excess)]:
        left, right = mesh.edges[panel : panel + 2]
        inside = jumps[(left < jumps) & (jumps < right)]
        parts = int(np.clip(np.ceil(excess[panel] ** (1 / mesh.degree)), 2, _MOST_PARTS))
        cuts += list(inside if len(inside) else np.linspace(left, right, parts + 1)[1:-1])
    if not (cuts := cuts[: max(max_panels - mesh.panels, 0)]):
        return mesh
    breaks = np.union1d(mesh.breaks, np.intersect1d(cuts, jumps))
    return Mesh(np.union1d(mesh.edges, cuts), breaks, mesh.degree)
