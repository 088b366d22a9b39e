"""The Bellman equation for one value function: its residual, and its rows at given controls."""

from typing import NamedTuple

import attrs
import numpy as np

from mdpdraw.controls.base import motion
from mdpdraw.discretization.panels.expectation import Expectation, Moves
from mdpdraw.discretization.panels.layout import FLOOR
from mdpdraw.discretization.panels.mesh import Mesh
from mdpdraw.numerics.arrays import NEGLIGIBLE, FloatArray
from mdpdraw.numerics.chunks import chunks
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem

_CUTS_AT_ONCE = 16000  # which keeps the quadrature's arrays in the cache
_OWN_CUTS = 20  # about, of each expectation, besides the edges


class Rows(NamedTuple):
    """One period from some drawdowns: values at the nodes become `cost + matrix @ values`."""

    cost: FloatArray
    matrix: FloatArray
    unresolved: FloatArray  # the error of the quadrature


@attrs.frozen(eq=False)
class Residual:
    """What taking b at z and going on with the value v costs more than v(z).

    The Bellman equation says that its minimum over b is 0.
    """

    problem: DrawdownProblem
    expectation: Expectation

    @property
    def mesh(self) -> Mesh:
        return self.expectation.mesh

    @property
    def curve(self) -> Piecewise:
        return self.expectation.curve

    def tolerance(self, z: FloatArray) -> FloatArray:
        return self.expectation.tolerance(z)

    def size(self, z: FloatArray) -> FloatArray:
        """Return what an error at `z` is relative to."""
        return np.abs(self.curve(z)) + NEGLIGIBLE

    def __call__(self, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return the residual in the shape of `b`: that of `z`, or a few close rows of it."""
        if not len(z):
            return np.empty(b.shape)
        problem, controls = self.problem, np.atleast_2d(b)
        drift, volatility = motion(problem.controls, controls)
        changes = []
        for part in self._parts(len(z)):
            changes.append(
                self.expectation.change(Moves(z[part], drift[:, part], volatility[:, part]))
            )
        fading = (1 - problem.discount) * (self.curve(z) - FLOOR)
        return np.asarray(problem.stage_cost(z, b) - fading + np.hstack(changes).reshape(b.shape))

    def rows(self, z: FloatArray, b: FloatArray) -> Rows:
        mesh, problem, moves = self.mesh, self.problem, Moves(z, *motion(self.problem.controls, b))
        rows = Rows(problem.stage_cost(z, b), np.empty((len(z), mesh.nodes.size)), np.empty(len(z)))
        for part in self._parts(len(z)):
            weights, rows.unresolved[part] = self.expectation.weights(
                Moves(*(a[part] for a in moves))
            )
            tail = weights[:, mesh.panels :].reshape(len(weights), -1)
            rows.matrix[part] = weights[:, : mesh.panels].reshape(len(weights), -1)
            rows.matrix[part, -1] += tail @ mesh.fading.ravel()
            rows.cost[part] += mesh.limit * (tail @ (1 - mesh.fading.ravel()))
        return rows._replace(cost=rows.cost + FLOOR * (1 - problem.discount))

    def _parts(self, count: int) -> list[slice]:
        return chunks(count, 1 + _CUTS_AT_ONCE // (self.mesh.panels + _OWN_CUTS))


class Residuals(NamedTuple):
    """One residual, to three accuracies."""

    fine: Residual
    medium: Residual  # half the digits, which is enough to find a minimum, where a cost is flat
    rough: Residual  # for the scan
