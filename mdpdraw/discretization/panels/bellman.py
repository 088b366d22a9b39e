"""The Bellman equation for one value function: its residual, and its rows at given controls."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self, TypeVar

import attrs
import numpy as np

from mdpdraw.controls.base import motion
from mdpdraw.discretization.panels.expectation import Expectation, Moves, Quadrature
from mdpdraw.discretization.panels.first_mesh import FLOOR
from mdpdraw.discretization.panels.mesh import Mesh, Value
from mdpdraw.numerics.arrays import NEGLIGIBLE, FloatArray, IntArray
from mdpdraw.numerics.chunks import balanced
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.parallel.threads import map_chunks
from mdpdraw.problem import DrawdownProblem

CLEARLY = 30.0  # tolerances of a rough cost, which its few rounds of halving may well miss
# The cuts of all expectations in one worker's task. With fewer, the time goes to Python, whose
# lock the workers share; with more, the arrays leave the cache.
_CUTS_A_TASK = 30_000

T = TypeVar("T")


class Rows(NamedTuple):
    """One period from some drawdowns: values at the nodes become `cost + matrix @ values`."""

    cost: FloatArray
    matrix: FloatArray
    errors: FloatArray  # of the quadrature


@attrs.frozen(eq=False)
class Residual:
    """What taking b at z and going on with the next value costs more than the value `now`.

    The Bellman equation says that its minimum over b is 0. Unless the horizon is finite, the two
    values are one. There is an expectation for each rung of the problem's ladder.
    """

    problem: DrawdownProblem
    now: Value
    expectations: tuple[Expectation, ...]
    n_jobs: int | None

    @classmethod
    def of(
        cls,
        problem: DrawdownProblem,
        now: Value,
        following: Value,
        rules: Sequence[Quadrature],
        n_jobs: int | None,
    ) -> Self:
        return cls(problem, now, tuple(Expectation(following, rule, now) for rule in rules), n_jobs)

    @property
    def mesh(self) -> Mesh:
        return self.now.mesh

    @property
    def curve(self) -> Piecewise:
        return self.now.curve

    @property
    def following(self) -> Value:
        return self.expectations[0].value

    def tolerance(self, z: FloatArray) -> FloatArray:
        return self.expectations[0].tolerance(z)

    def size(self, z: FloatArray) -> FloatArray:
        """Return what an error at `z` is relative to."""
        return np.abs(self.curve(z)) + NEGLIGIBLE

    def __call__(self, z: FloatArray, b: FloatArray) -> FloatArray:
        now, discount = self.curve(z), self.problem.discount_at(z)
        fading = (1 - discount) * (now - FLOOR)
        if self.following is not self.now:
            fading += discount * (now - self.following.curve(z))
        return np.asarray(self.problem.penalty_at(z) - fading + self.cost(z, b))

    def cost(self, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return the part that depends on `b`, which has the shape of `z`, or a few close rows."""
        changes = np.empty(np.atleast_2d(b).shape)
        for at, change in self._map(Expectation.change, z, np.atleast_2d(b)):
            changes[:, at] = change
        return np.asarray(self.problem.price(z, b) + changes.reshape(b.shape))

    def rows(self, z: FloatArray, b: FloatArray) -> Rows:
        problem, mesh = self.problem, self.following.mesh
        cost = problem.stage_cost(z, b) + FLOOR * (1 - problem.discount_at(z))
        rows = Rows(cost, np.empty((len(z), mesh.nodes.size)), np.empty(len(z)))
        for at, (weights, errors) in self._map(Expectation.weights, z, b[None]):
            tail = weights[:, mesh.panels :].reshape(len(at), -1)
            rows.matrix[at], rows.errors[at] = (
                weights[:, : mesh.panels].reshape(len(at), -1),
                errors,
            )
            rows.matrix[at, -1] += tail @ mesh.fading.ravel()
            rows.cost[at] += mesh.limit * (tail @ (1 - mesh.fading.ravel()))
        return rows

    def transition(self, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return the matrix of `rows` if the value stays level past the last edge."""
        matrix, panels = np.empty((len(z), len(self.following.values))), self.following.mesh.panels
        for at, (weights, _) in self._map(Expectation.weights, z, b[None]):
            matrix[at] = weights[:, :panels].reshape(len(at), -1)
            matrix[at, -1] += weights[:, panels:].sum(axis=(1, 2))
        return matrix

    def _map(
        self, work: Callable[[Expectation, Moves], T], z: FloatArray, b: FloatArray
    ) -> Iterator[tuple[IntArray, T]]:
        """Share out the drawdowns in chunks of one rung and of like volatility."""
        if not len(z):
            return iter(())
        (drift, volatility), places, tasks = motion(self.problem.controls, b), [], []
        for rung, at in self.problem.by_rung(z):
            expectation, at = self.expectations[rung], at[volatility[0, at].argsort()]
            moves = Moves.of(expectation.kernel, z[at], drift[:, at], volatility[:, at])
            cuts = expectation.mesh.panels + np.count_nonzero(moves.breakpoints, axis=0)
            for part in balanced(len(b) * cuts, _CUTS_A_TASK):
                places.append(at[part])
                tasks.append((expectation, moves.take(part)))
        return zip(places, map_chunks(lambda task: work(*task), tasks, self.n_jobs), strict=True)


class Residuals(NamedTuple):
    """One residual, to three accuracies."""

    fine: Residual
    medium: Residual  # half the digits, which is enough to find a minimum, where a cost is flat
    rough: Residual  # for the scan

    def if_under(self, z: FloatArray, b: FloatArray, bound: FloatArray) -> FloatArray:
        """Return the fine residual, or the rough one where that is clearly above the `bound`."""
        residual = self.rough(z, b)
        close = residual < bound + CLEARLY * self.rough.tolerance(z)
        residual[close] = self.fine(z[close], b[close])
        return residual
