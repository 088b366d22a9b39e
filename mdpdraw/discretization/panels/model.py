"""The Bellman operator on one mesh of panels."""

from collections.abc import Callable
from typing import NamedTuple, Self

import attrs
import numpy as np

from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.controls.base import motion
from mdpdraw.discretization.base import AdaptiveModel, DiscreteModel, Review
from mdpdraw.discretization.panels import refine
from mdpdraw.discretization.panels.audit import NO_FINDS, better_controls
from mdpdraw.discretization.panels.choice import Choice, new_tracks
from mdpdraw.discretization.panels.estimate import Estimate, estimate, interpolation_errors
from mdpdraw.discretization.panels.expectation import Accuracy, Expectation
from mdpdraw.discretization.panels.layout import FLOOR
from mdpdraw.discretization.panels.memory import Memory
from mdpdraw.discretization.panels.mesh import GHOSTS, Mesh
from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import NEGLIGIBLE, BoolArray, FloatArray
from mdpdraw.numerics.chunks import chunks, map_chunks
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution

_CHUNK = 40  # panels
_MOST_POINTS = 18
_REUSE = 1e-4  # the relative change of the values up to which a row's quadrature still holds


class _Rows(NamedTuple):
    """One period under a policy, with what the error estimate needs."""

    policy: FloatArray
    cost: FloatArray
    matrix: FloatArray
    unresolved: FloatArray


class _Sweep(NamedTuple):
    values: FloatArray
    rows: _Rows
    fitted: FloatArray  # the values for which all rows were last integrated


@attrs.frozen(eq=False, kw_only=True)
class Setup:
    """What all the meshes of one solve share."""

    choice: Choice
    fine: Accuracy
    rough: Accuracy
    singular: FloatArray  # the drawdowns towards which panels are graded
    rtol: float
    max_nodes: int
    n_jobs: int | None


@attrs.define(eq=False, kw_only=True, repr=False)
class PanelModel(AdaptiveModel):
    """Collocation at the mesh's nodes. It remembers its last search, to start the next from it."""

    setup: Setup
    mesh: Mesh
    guess: FloatArray
    memory: Memory
    last_error: float = np.inf  # of the mesh before this one
    nodes: FloatArray = attrs.field(init=False)
    _last: _Sweep | None = attrs.field(init=False, default=None)

    @classmethod
    def fresh(cls, problem: DrawdownProblem, setup: Setup, mesh: Mesh, guess: FloatArray) -> Self:
        memory = Memory.empty(len(guess))
        return cls(problem=problem, setup=setup, mesh=mesh, guess=guess, memory=memory)

    def __attrs_post_init__(self) -> None:
        self.nodes = self.mesh.nodes.ravel()

    def initial_values(self) -> FloatArray:
        return self.guess

    def warm_started(self, start: Solution) -> tuple[DiscreteModel, FloatArray]:
        mesh, curve = self.mesh, start.value_curve
        edges = curve.edges[: -len(GHOSTS)]
        alike = start.threshold == self.problem.threshold and start.threshold in edges[1:-1]
        if alike and curve.coefficients.shape[1] > 2 and len(edges) < 4 * len(mesh.edges):
            edges = np.r_[edges[0], np.union1d(edges[1:], mesh.edges[mesh.edges > edges[-1]])]
            mesh = attrs.evolve(mesh, edges=edges)
        model = self.fresh(self.problem, self.setup, mesh, start.value(mesh.nodes.ravel()) + FLOOR)
        return model, model.guess

    def greedy(self, values: FloatArray) -> Greedy:
        choice, fine, rough = self.setup.choice, *self._expectations(values)
        memory, last = self._memory_at(values), self._last
        if last and not np.allclose(values, last.fitted, _REUSE, 0):
            last = None

        def search(part: slice) -> tuple[FloatArray, ...]:
            z = self.nodes[part]
            found = memory.part(part).searched(choice, fine, rough, z, values[part])
            if last is None:
                return *found, *self._assemble(fine, z, found.tracks[:, 0])
            rows = _Rows(*(array[part].copy() for array in last.rows))
            if (new := rows.policy != found.tracks[:, 0]).any():
                fresh = self._assemble(fine, z[new], found.tracks[new, 0])
                for array, entries in zip(rows, fresh, strict=True):
                    array[new] = entries
            return *found, *rows

        arrays = self._joined(search)
        self.memory, rows = Memory(*arrays[:3]), _Rows(*arrays[3:])
        self._last = _Sweep(values, rows, last.fitted if last else values)
        return Greedy(rows.cost + rows.matrix @ values, rows.policy)

    def transition(self, policy: FloatArray) -> Transition:
        rows = self._rows_under(policy)
        return Transition(rows.cost, rows.matrix)

    def review(self, values: FloatArray, policy: FloatArray) -> Review:
        setup, mesh, rows = self.setup, self.mesh, self._rows_under(policy)
        fine, rough = self._expectations(values)
        residuals = self._residuals(fine, values, policy)
        errors = estimate(mesh, values, self.transition(policy), residuals, rows.unresolved)
        # Rounding is amplified by the number of inspections that count. The last term covers
        # the tolerances of the kernel, the quadrature and the search.
        noise = 2e-15 / (1 - self.discount) + 1e-12 + 0.1 * setup.rtol
        jumps = self._inherited_jumps(fine, rough)
        error = max(errors.total + noise, setup.rtol * 2 * bool(len(jumps)))
        finds = NO_FINDS
        if error <= 0.8 * setup.rtol and setup.choice.optimises:
            finds = better_controls(setup.choice, fine, rough, policy, least=error / 2)
            error = max(error, 2 * finds.gains.max(initial=0))
        if error <= 0.8 * setup.rtol:
            return Review(error, None)

        goal = max(0.4 * setup.rtol, noise)
        nodeless = ~np.isclose(finds.z, self.nodes[mesh.node_near(finds.z)], 1e-11, 0)
        new = np.r_[self._cuts(fine, policy, errors, jumps, goal), finds.z[nodeless]]
        finer = attrs.evolve(mesh, edges=refine.with_cuts(mesh, new))
        stuck = finer.panels == mesh.panels and not len(finds.z)
        if stuck or finer.nodes.size > setup.max_nodes:
            return Review(error, None)
        if self.last_error / 2 < error < 1e3 * setup.rtol:
            # Cuts do not help if a quadrature rule has misjudged its own error. Another will not.
            points = min(setup.fine.points + 2, _MOST_POINTS)
            setup = attrs.evolve(setup, fine=setup.fine._replace(points=points))
        guess = _resampled(fine.curve, mesh.with_ghosts(values), finer.nodes.ravel())
        memory = self._memory_at(values).carried(mesh, finer, policy)
        memory = memory.told(finer, finds.z, finds.controls)
        model = attrs.evolve(
            self, setup=setup, mesh=finer, guess=guess, memory=memory, last_error=error
        )
        return Review(error, model)

    def _cuts(
        self,
        fine: Expectation,
        policy: FloatArray,
        errors: Estimate,
        jumps: FloatArray,
        goal: float,
    ) -> FloatArray:
        """Return the new edges that should bring the `errors` down to the `goal`."""
        setup, mesh, excess = self.setup, self.mesh, errors.excess(goal)
        excess[mesh.panel_of(jumps)] = 0
        switches = setup.choice.switches(fine, policy, np.flatnonzero(excess), roam=True)
        singular = np.r_[setup.singular, fine.large_jumps()]
        new = refine.cuts(mesh, excess, np.r_[jumps, switches], singular)
        if errors.closure <= goal / 2:
            return new
        reach = mesh.edges[-1] - self.problem.threshold
        return np.append(new, mesh.edges[-1] + min(1.5 * reach, 6 / mesh.decay))

    def _residuals(self, fine: Expectation, values: FloatArray, policy: FloatArray) -> FloatArray:
        """Return the residual of the Bellman equation at the probes, one panel a row."""
        mesh, problem, choice = self.mesh, self.problem, self.setup.choice
        z, controls = mesh.probes, policy.reshape(mesh.nodes.shape)
        b = np.clip(Piecewise.through(mesh.edges, controls)(z), *problem.controls.bounds)
        balanced = fine.balanced(z, fine.curve(z))
        residuals = fine(z.ravel(), b.reshape(1, -1)).reshape(z.shape) - balanced
        # Search again where a badly interpolated policy may be to blame, unless the panel will
        # be cut anyway for its coefficients.
        rtol, table = self.setup.rtol, values.reshape(controls.shape)
        rough = chebyshev.tail(controls) > 0.03 * rtol**0.5 * np.ptp(controls, axis=1)
        residuals[rough & (interpolation_errors(table) > rtol)] = 0
        redo = np.abs(residuals) > 0.1 * rtol * (1 - self.discount) ** 0.5 * np.abs(table[:, 1:])
        redo = (redo.any(axis=1) & rough)[:, None].repeat(mesh.degree, axis=1)
        if redo.any():
            sides = new_tracks(controls[:, :-1][redo], controls[:, 1:][redo])
            best = choice.best(fine, z[redo], sides)
            residuals[redo] = fine(z[redo], best[None])[0] - balanced[redo]
        return np.asarray(residuals)

    def _memory_at(self, values: FloatArray) -> Memory:
        last = self._last
        change = np.abs(last.rows.matrix) @ np.abs(values - last.values) if last else 0.0
        return self.memory.aged(values, change)

    def value_curve(self, values: FloatArray) -> Piecewise:
        return self.mesh.curve(values)

    def policy_curve(self, values: FloatArray, policy: FloatArray) -> Piecewise:
        return self.setup.choice.curve(self._expectations(values)[0], policy)

    def value_bound(self) -> float:
        return (1 + self.setup.choice.dearest(self.problem)) / (1 - self.discount)

    def _expectations(self, values: FloatArray) -> tuple[Expectation, Expectation]:
        fine = Expectation(self.problem, self.mesh, self.mesh.curve(values), self.setup.fine)
        return fine, attrs.evolve(fine, accuracy=self.setup.rough)

    def _joined(self, work: Callable[[slice], tuple[FloatArray, ...]]) -> list[FloatArray]:
        size = self.mesh.degree + 1
        parts = [slice(p.start * size, p.stop * size) for p in chunks(self.mesh.panels, _CHUNK)]
        results = map_chunks(work, parts, self.setup.n_jobs)
        return [np.concatenate(arrays) for arrays in zip(*results, strict=True)]

    def _rows_under(self, policy: FloatArray) -> _Rows:
        if self._last and np.array_equal(policy, self._last.rows.policy):
            return self._last.rows
        fine, _ = self._expectations(self._last.values if self._last else self.guess)
        return _Rows(
            *self._joined(lambda part: self._assemble(fine, self.nodes[part], policy[part]))
        )

    def _assemble(self, fine: Expectation, z: FloatArray, b: FloatArray) -> _Rows:
        mesh, degree = self.mesh, self.mesh.degree
        moments, unresolved = fine.moments(z, b)
        weights = moments @ chebyshev.transform(degree).T
        matrix = weights[:, : mesh.panels].reshape(len(z), -1)
        ghosts = weights[:, mesh.panels :].reshape(len(z), -1)
        matrix[:, -1] += ghosts @ mesh.fading.ravel()
        cost = (z > self.problem.threshold) + self.problem.cover_cost(b)
        cost += FLOOR * (1 - self.discount) + mesh.limit * (ghosts @ (1 - mesh.fading.ravel()))
        return _Rows(b, cost, matrix, unresolved)

    def _inherited_jumps(self, fine: Expectation, rough: Expectation) -> FloatArray:
        """Return the jumps that the mesh lacks: riskless moves by an atom pass each one on."""
        if not self.mesh.slack:
            return np.empty(0)
        choice, space = self.setup.choice, self.problem.controls
        drift, volatility = motion(space, choice.controls)
        times, weights = self.setup.fine.kernel._heaviest(64)
        lengths = -np.unique(drift[volatility == 0])[:, None] * times
        steps = lengths.ravel(), np.broadcast_to(weights, lengths.shape).ravel()

        def worth_adding(z: FloatArray, sizes: FloatArray) -> BoolArray:
            worth = sizes > 0.03 * self.setup.rtol * (np.abs(fine.curve(z)) + NEGLIGIBLE)
            if worth.any():
                chosen = choice.at_jumps(fine, rough, z[worth])
                worth[worth] = motion(space, chosen)[1] <= 1e-6 * volatility.max()
            return worth

        return refine.inherited_jumps(self.mesh, fine.jumps, steps, worth_adding)


def _resampled(curve: Piecewise, table: FloatArray, z: FloatArray) -> FloatArray:
    """Interpolate, but keep near each panel's own values: a coarse one may dip below 0."""
    panel = np.searchsorted(curve.edges[1:-1], z)
    least = np.maximum(np.abs(table).min(axis=1)[panel] / 2, FLOOR)
    return np.asarray(np.maximum(curve(z), least))
