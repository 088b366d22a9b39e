"""The Bellman operator on one mesh."""

import contextlib
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.discretization.base import AdaptiveModel, DiscreteModel, Review
from mdpdraw.discretization.panels.bellman import Residual, Residuals, Rows
from mdpdraw.discretization.panels.first_mesh import FLOOR
from mdpdraw.discretization.panels.mesh import TAIL, Mesh, Value
from mdpdraw.discretization.panels.refine import with_cuts
from mdpdraw.discretization.panels.review import review
from mdpdraw.discretization.panels.setup import Setup
from mdpdraw.numerics.arrays import FloatArray, frozen
from mdpdraw.numerics.chunks import chunks
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.solution import Solution

_MOST_BORROWED = 4  # times its own edges: a start with more has features of another problem
_ROWS_AT_ONCE = 1000  # that are built beside the matrix, which bounds the memory


@attrs.define(eq=False, kw_only=True, repr=False)
class PanelModel(AdaptiveModel):
    """Collocation at the mesh's nodes.

    All that it knows of earlier meshes is fixed when it is made: the `guess` of the value, to which
    the quadrature of its rows is fitted, and the `hint` of the policy, from which each search
    starts. So every method is a function of its arguments.
    """

    setup: Setup
    mesh: Mesh
    guess: FloatArray = attrs.field(converter=frozen)
    hint: Piecewise
    nodes: FloatArray = attrs.field(init=False)
    _cache: list[tuple[FloatArray, Rows]] = attrs.field(init=False, factory=list)

    def __attrs_post_init__(self) -> None:
        self.nodes = frozen(self.mesh.nodes.ravel())

    def greedy(self, values: FloatArray) -> Greedy:
        choice, costs = self.setup.choice, self.residuals(values)
        policy = choice.at(costs, self.nodes, self.hint, self.setup.thorough)
        with self._rows(policy) as rows:
            return Greedy(rows.cost + rows.matrix @ values, policy)

    def transition(self, policy: FloatArray) -> Transition:
        with self._rows(policy) as rows:
            return Transition(rows.cost.copy(), rows.matrix.copy())

    def evaluate(self, policy: FloatArray) -> FloatArray:
        with self._rows(policy) as rows:
            return Transition(rows.cost, rows.matrix).accumulate(rows.cost)

    def review(self, values: FloatArray, policy: FloatArray) -> Review:
        with self._rows(policy) as rows:
            error, hint, _, mesh, setup = review(self.setup, self.residuals(values), policy, rows)
        if mesh is None:
            return Review(error, None)
        self._cache.clear()  # its memory is needed for the next mesh
        guess = np.abs(self.mesh.curve(values)(mesh.nodes.ravel())) + FLOOR
        finer = attrs.evolve(self, setup=setup, mesh=mesh, guess=guess, hint=hint)
        return Review(error, finer, provisional=True)

    def initial_values(self) -> FloatArray:
        return self.guess.copy()

    def warm_started(self, start: Solution) -> tuple[DiscreteModel, FloatArray]:
        """Take over the edges and the policy of a solution on panels with the same threshold."""
        mesh, hint, curve = self.mesh, self.hint, start.value_curve
        edges = curve.edges[: -len(TAIL)]
        alike = start.threshold == self.problem.threshold and start.threshold in edges[1:-1]
        if (
            alike
            and curve.coefficients.shape[1] > 2
            and len(edges) < _MOST_BORROWED * len(mesh.edges)
        ):
            edges = np.r_[0, np.union1d(edges[1:], mesh.edges[mesh.edges > edges[-1]])]
            edges = with_cuts(edges, self.setup.breaks, mesh.inset)
            if (len(edges) - 1) * (mesh.degree + 1) <= self.setup.max_nodes:
                mesh, hint = attrs.evolve(mesh, edges=edges), start.policy_curve
        guess = start.value(mesh.nodes.ravel()) + FLOOR
        return attrs.evolve(self, mesh=mesh, guess=guess, hint=hint), guess

    def value_curve(self, values: FloatArray) -> Piecewise:
        return self.mesh.curve(values)

    def policy_curve(self, values: FloatArray, policy: FloatArray) -> Piecewise:
        return self.setup.choice.trace(self.residuals(values), policy)[0]

    def value_bound(self) -> float:
        return self.setup.choice.value_bound(self.problem)

    def residuals(self, values: FloatArray) -> Residuals:
        value = Value(self.mesh, values)
        return self.setup.residuals(self.problem, value, value)

    @cached_property
    def _fitted(self) -> Residual:
        return self.residuals(self.guess).fine

    @contextlib.contextmanager
    def _rows(self, policy: FloatArray) -> Iterator[Rows]:
        """Lend the rows under `policy`. One whose control is as in the last call is reused."""
        size = len(self.nodes)
        try:
            held, rows = self._cache.pop()
        except IndexError:
            held, rows = (
                np.full(size, np.nan),
                Rows(np.empty(size), np.empty((size, size)), np.empty(size)),
            )
        new = np.flatnonzero(policy != held)
        for at in (new[part] for part in chunks(len(new), _ROWS_AT_ONCE)):
            for array, entries in zip(
                rows, self._fitted.rows(self.nodes[at], policy[at]), strict=True
            ):
                array[at] = entries
        yield rows
        self._cache[:] = [(np.array(policy), rows)]
