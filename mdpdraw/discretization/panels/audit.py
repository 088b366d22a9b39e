"""A last search for better controls, before a mesh is accepted.

A control with little risk carries the value's sharp features back, almost unblurred, by the move
of one gap. So it can win on an island of drawdowns between those that were searched, and the
residual under the policy shows nothing of it.
"""

from typing import NamedTuple

import numpy as np

from mdpdraw.controls.base import motion
from mdpdraw.discretization.panels.choice import Choice, neighbours, new_tracks
from mdpdraw.discretization.panels.expectation import Expectation
from mdpdraw.numerics.arrays import NEGLIGIBLE, BoolArray, FloatArray

# The calmest control's loss is the share of its cost by which it is behind the policy.
_CLOSE = 0.15  # the loss up to which a control near it may win
_STEP = 0.003  # the change of the loss from one search to the next
_FLAT = 1e-4  # a dip of the loss that is shallower than this is noise
_HEAVIEST = 4  # atoms, by whose moves the edges are carried back
_ZOOMS = 3  # into each dip


class Finds(NamedTuple):
    z: FloatArray
    controls: FloatArray
    gains: FloatArray  # relative to the value


NO_FINDS = Finds(*np.empty((3, 0)))


def better_controls(
    choice: Choice, fine: Expectation, rough: Expectation, policy: FloatArray, least: float
) -> Finds:
    """Return the deepest point of each island on which a rival of `policy` gains over `least`."""
    z = _suspects(choice, rough)
    if not len(z):
        return NO_FINDS
    held = policy[fine.mesh.node_near(z)]
    tracks = choice.thorough().scan(rough, z, new_tracks(held))
    contested = (np.abs(tracks - held[:, None]) > 0).any(axis=1)
    if not contested.any():
        return NO_FINDS
    z = z[contested]
    best, values = choice.best(fine, z, tracks[contested]), fine.curve(z)
    gains = (fine.balanced(z, values) - fine(z, best[None])[0]) / (np.abs(values) + NEGLIGIBLE)
    deepest = _dips(-gains, 0) & (gains > least)
    return Finds(z[deepest], best[deepest], gains[deepest])


def _suspects(choice: Choice, rough: Expectation) -> FloatArray:
    """Return drawdowns at which the calmest control's loss is small, and changes or has a dip."""
    mesh, kernel = rough.mesh, rough.accuracy.kernel
    drift, volatility = motion(rough.problem.controls, choice.controls)
    calmest = np.lexsort([-drift, volatility])[0]

    def loss(z: FloatArray) -> FloatArray:
        cost = rough(z, np.full((1, len(z)), choice.controls[calmest]))[0]
        return np.asarray((cost - rough.balanced(z, rough.curve(z))) / (np.abs(cost) + NEGLIGIBLE))

    # The edges crowd around the value's sharp features.
    heaviest, longest = kernel._heaviest(_HEAVIEST)[0], kernel.atoms[0][-1:]
    gaps = np.r_[kernel.time_scale, heaviest, longest, kernel._ends]
    carried = mesh.edges[:, None] + drift[calmest] * gaps
    z = np.union1d(mesh.nodes, carried[(carried > 0) & (carried < mesh.edges[-1])])
    losses = loss(z)
    close = losses < _CLOSE
    found = [z[close & (np.diff(losses // _STEP, prepend=np.inf) != 0)]]
    at = np.flatnonzero((close & _dips(losses, _FLAT))[1:-1])
    around = np.array([z[at], z[at + 1], z[at + 2]])
    for _ in range(_ZOOMS if len(at) else 0):
        left, middle, right = around
        points = np.vstack([np.linspace(left, middle, 4)[:-1], np.linspace(middle, right, 4)])
        lowest = loss(points[1:-1].ravel()).reshape(-1, len(at)).argmin(axis=0)
        around = points[lowest + np.arange(3)[:, None], np.arange(len(at))]
        found.append(around[1:].ravel())
    return np.unique(np.concatenate(found))


def _dips(values: FloatArray, depth: float) -> BoolArray:
    """Find the local minima that lie more than `depth` under one of their neighbours."""
    before, after = neighbours(values)
    return (values < before) & (values <= after) & (values + depth < np.maximum(before, after))
