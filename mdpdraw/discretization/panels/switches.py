"""Where the best control jumps or meets a knot, and the policy between the nodes."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from mdpdraw.discretization.panels.bellman import Residual, Residuals
from mdpdraw.discretization.panels.knots import Axis
from mdpdraw.discretization.panels.mesh import Mesh
from mdpdraw.discretization.panels.search import descents, leaps
from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import BoolArray, FloatArray
from mdpdraw.numerics.minimize import crossing
from mdpdraw.numerics.piecewise import Piecewise

_TOWARDS = 0.25  # of the way from one control to the other, at which a ridge is looked for
_BESIDE = 1e-4  # of the local scale: the control with which a knot ties where the policy leaves it
_CLOSER = 0.04  # of a bracket, on either side of the first guess, for the second


class Brackets(NamedTuple):
    """Pairs of nodes, and the control at each in the two rows of `rivals`."""

    left: FloatArray
    right: FloatArray
    rivals: FloatArray


def find_switches(axis: Axis, costs: Residuals, policy: FloatArray) -> FloatArray:
    """Return the drawdowns within panels at which the policy passes from one branch to another."""
    z = costs.fine.mesh.nodes
    b = policy.reshape(z.shape)
    on_knot, moves = np.isin(b, axis.knots), (np.diff(b) != 0) & (np.diff(z) > 0)
    jumps = moves & on_knot[:, 1:] & on_knot[:, :-1]
    if not axis.finite:
        jumps |= _ridges(axis, costs.fine, z, b)
    row, at = np.nonzero(jumps | (moves & (on_knot[:, 1:] != on_knot[:, :-1])))
    if not len(row):
        return np.empty(0)
    left, right, rivals = z[row, at], z[row, at + 1], np.array([b[row, at], b[row, at + 1]])
    if not axis.finite:  # where the policy leaves a knot smoothly, it ties with one just beside it
        knot = np.where(on_knot[row, at], *rivals)
        beside = knot + _BESIDE * axis.scale(rivals).max(axis=0) * np.sign(rivals - knot)
        rivals = np.where(jumps[row, at], rivals, beside)

    first = _tie(costs.fine, Brackets(left, right, rivals))
    if not axis.finite and len(at := np.flatnonzero(jumps[row, at])):
        # Each branch has moved on the way from its node.
        starts, rows = rivals[:, at].ravel(), np.arange(2 * len(at))
        moved = descents(axis, costs, np.tile(first[at], 2), rows, starts).b[rows].reshape(2, -1)
        stays = np.abs(moved - rivals[:, at]) < np.abs(np.diff(rivals[:, at], axis=0)) / 2
        rivals[:, at] = np.where(stays, moved, rivals[:, at])
    near = _CLOSER * (right - left)
    closer = Brackets(np.maximum(first - near, left), np.minimum(first + near, right), rivals)
    return np.minimum(_tie(costs.fine, closer), np.nextafter(right, 0))


def _tie(residual: Residual, brackets: Brackets) -> FloatArray:
    def advantage(points: FloatArray) -> FloatArray:
        both = residual.cost(np.tile(points.ravel(), 2), brackets.rivals.repeat(points.shape[1]))
        return np.asarray(np.subtract(*both.reshape(2, *points.shape)))

    return crossing(advantage, brackets.left, brackets.right)


def _ridges(axis: Axis, residual: Residual, z: FloatArray, b: FloatArray) -> BoolArray:
    """Mark the steps between nodes whose two controls are parted by a ridge of the cost."""
    jumps = leaps(axis, z, b)
    places = np.r_[z[:, :-1][jumps], z[:, 1:][jumps]]
    own, other = np.r_[b[:, :-1][jumps], b[:, 1:][jumps]], np.r_[b[:, 1:][jumps], b[:, :-1][jumps]]
    costs = residual.cost(
        np.tile(places, 2), np.r_[other, other + _TOWARDS * (own - other)]
    ).reshape(2, -1)
    jumps[jumps] = (costs[1] > costs[0] + residual.tolerance(places)).reshape(2, -1).any(axis=0)
    return np.asarray(jumps)


def policy_curve(mesh: Mesh, policy: FloatArray, switches: FloatArray) -> Piecewise:
    """Interpolate on each panel, and fit the sides of a switch within a panel separately."""
    controls, edges = policy.reshape(mesh.nodes.shape), np.union1d(mesh.edges[1:], switches)
    edges, home = np.append(0, edges), mesh.panel_of(edges)
    table = chebyshev.coefficients(controls)[home]
    for piece in np.flatnonzero(np.isin(home, mesh.panel_of(switches))):
        z, (left, right) = mesh.nodes[home[piece]], edges[piece : piece + 2]
        own = ((left < z) | (piece == 0)) & (z <= right)
        own[np.abs(z - right).argmin()] |= not own.any()
        b, table[piece] = controls[home[piece], own], 0
        if np.ptp(b) > 0:
            basis = chebvander(2 * (z[own] - left) / (right - left) - 1, len(b) - 1)
            table[piece, : len(b)] = np.linalg.lstsq(basis, b - b[0])[0]
        table[piece, 0] += b[0]
    return Piecewise(edges, table)
