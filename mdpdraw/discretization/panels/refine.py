"""Where to cut the panels whose error is too large."""

from collections.abc import Callable

import numpy as np

from mdpdraw.discretization.panels.mesh import Mesh
from mdpdraw.numerics.arrays import BoolArray, FloatArray

_MOST_JUMPS = 400


def cuts(mesh: Mesh, excess: FloatArray, breaks: FloatArray, singular: FloatArray) -> FloatArray:
    """Cut at known `breaks`; else grade towards a `singular` edge close by; else split evenly."""
    found = [breaks]
    for panel in np.flatnonzero(excess):
        left, right = mesh.edges[panel : panel + 2]
        width = right - left
        inside = breaks[(left + 0.02 * width < breaks) & (breaks < right - 0.02 * width)]
        if width < 256 * np.spacing(right) + 10 * mesh.slack:
            continue
        # A break may be all that is wrong. If the error is large, the widest part is cut too.
        ends = np.r_[left, np.sort(inside), right]
        left, right = ends[np.diff(ends).argmax() :][:2]
        factor = excess[panel] / (1e3 if len(inside) else 1)
        if factor >= 1:
            found.append(_split(left, right, factor, singular))
    return np.concatenate(found)


def _split(left: float, right: float, excess: float, singular: FloatArray) -> FloatArray:
    width, rungs = right - left, 1 + min(int(np.log(excess) / 2.5), 6)
    steps = np.empty(0)
    for point in singular[(left - width / 8 < singular) & (singular < right + width / 8)]:
        near, far = sorted([left - point, right - point], key=abs)
        # A layer at 0 is soon resolved. At a jump the value may have a cusp.
        ladder = far * 5.0 ** -np.arange(1, 1 + (rungs if point else 1 + rungs // 2))
        steps = np.append(steps, point + ladder[np.abs(ladder) > 1.5 * abs(near)])
    parts = 2 + (excess > 50) + (excess > 3000)
    return steps if len(steps) else np.linspace(left, right, parts + 1)[1:-1]


def with_cuts(mesh: Mesh, new: FloatArray) -> FloatArray:
    """Return the edges with those `new` ones added that are not already there."""
    new = np.unique(new)
    new = new[np.diff(new, prepend=-np.inf) > mesh.slack / 2]
    return np.sort(np.r_[mesh.edges, new[~_known(mesh.edges[1:], new, mesh.slack / 2)]])


def last_safe(threshold: float, drifts: FloatArray, gaps: FloatArray) -> FloatArray:
    """Return the drawdowns from which riskless moves over the last of `gaps` end on `threshold`."""
    z = (threshold + drifts[:, None] * gaps[-1:]).ravel()
    return np.asarray(z[(z > 0) & (z < threshold)])


def inherited_jumps(
    mesh: Mesh,
    jumps: tuple[FloatArray, FloatArray],
    steps: tuple[FloatArray, FloatArray],
    worth_adding: Callable[[FloatArray, FloatArray], BoolArray],
) -> FloatArray:
    """Return the points from which a riskless step lands exactly on a jump, and so on back.

    `jumps` are places with sizes, and `steps` are lengths with discounted chances.
    """
    places, sizes = jumps
    found = np.empty(0)
    while len(places) and len(found) < _MOST_JUMPS:
        # A hair to the right, so that a round number on a jump falls on its left.
        places = (places[:, None] - steps[0] + mesh.slack / 100).ravel()
        sizes = (np.abs(sizes)[:, None] * steps[1]).ravel()
        order = np.argsort(places)
        first = np.flatnonzero(np.diff(places[order], prepend=-np.inf) > mesh.slack / 2)
        places, sizes = places[order][first], np.add.reduceat(sizes[order], first)
        new = (places > 0) & (places < mesh.edges[-1])
        new &= ~_known(np.r_[mesh.edges[1:], found], places, mesh.slack / 2)
        largest = np.sort(np.flatnonzero(new)[np.argsort(-sizes[new])[:_MOST_JUMPS]])
        if len(largest):
            largest = largest[worth_adding(places[largest], sizes[largest])]
        places, sizes = places[largest], sizes[largest]
        found = np.r_[found, places]
    return found


def _known(edges: FloatArray, points: FloatArray, within: float) -> BoolArray:
    edges = np.sort(edges)
    return np.asarray(
        np.searchsorted(edges, points - within) < np.searchsorted(edges, points + within, "right")
    )
