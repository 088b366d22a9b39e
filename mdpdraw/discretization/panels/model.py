"""The Bellman operator on one mesh of panels."""

from collections.abc import Callable
from typing import NamedTuple, Self

import attrs
import numpy as np

from mdpdraw import _chebyshev
from mdpdraw._arrays import NEGLIGIBLE, BoolArray, FloatArray
from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.controls.base import motion
from mdpdraw.discretization.base import AdaptiveModel, DiscreteModel, Review
from mdpdraw.discretization.chunks import chunks, map_chunks
from mdpdraw.discretization.panels import refine
from mdpdraw.discretization.panels.choice import Choice, new_tracks
from mdpdraw.discretization.panels.estimate import estimate, interpolation_errors
from mdpdraw.discretization.panels.expectation import Accuracy, Expectation
from mdpdraw.discretization.panels.layout import FLOOR
from mdpdraw.discretization.panels.mesh import GHOSTS, Mesh
from mdpdraw.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution

_CHUNK = 40  # panels
_MOST_POINTS = 18
_RESCAN = 0.2  # the relative change of the values after which the global search is repeated


class _Rows(NamedTuple):
    """One period under a policy, with what the error estimate needs."""

    policy: FloatArray
    cost: FloatArray
    matrix: FloatArray
    unresolved: FloatArray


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
    tracks: FloatArray
    scanned: FloatArray  # the values at the last global search; NaN at new nodes
    last_error: float = np.inf  # of the mesh before this one
    nodes: FloatArray = attrs.field(init=False)
    _rows: _Rows | None = attrs.field(init=False, default=None)

    @classmethod
    def fresh(cls, problem: DrawdownProblem, setup: Setup, mesh: Mesh, guess: FloatArray) -> Self:
        unknown = np.full(len(guess), np.nan)
        tracks = new_tracks(unknown)
        return cls(
            problem=problem, setup=setup, mesh=mesh, guess=guess, tracks=tracks, scanned=unknown
        )

    def __attrs_post_init__(self) -> None:
        self.nodes = self.mesh.nodes.ravel()

    def initial_values(self) -> FloatArray:
        return self.guess

    def _warm_started(self, start: Solution) -> tuple[DiscreteModel, FloatArray]:
        mesh, curve = self.mesh, start._value
        edges = curve.edges[: -len(GHOSTS)]
        alike = start.threshold == self.problem.threshold and start.threshold in edges[1:-1]
        if alike and curve.coefficients.shape[1] > 2 and len(edges) < 4 * len(mesh.edges):
            edges = np.r_[edges[0], np.union1d(edges[1:], mesh.edges[mesh.edges > edges[-1]])]
            mesh = attrs.evolve(mesh, edges=edges)
        model = self.fresh(self.problem, self.setup, mesh, start.value(mesh.nodes.ravel()) + FLOOR)
        return model, model.guess

    def greedy(self, values: FloatArray) -> Greedy:
        choice, fine, rough = self.setup.choice, *self._expectations(values)
        tracks, scanned = self.tracks, self.scanned
        moved = np.abs(values - scanned) > _RESCAN * np.abs(values) + NEGLIGIBLE
        stale = np.isnan(scanned) | moved.any()
        # Every third node is searched globally, and shares its finds with its neighbours.
        index, size = np.arange(len(values)), self.mesh.degree + 1
        scout = index - index % size + np.minimum((index % size + 1) // 3 * 3, size - 1)

        def search(part: slice) -> tuple[FloatArray, ...]:
            z, rivals, due = self.nodes[part], tracks[part].copy(), stale[part]
            if due.any():
                scouts, nearest = np.unique(scout[part][due] - part.start, return_inverse=True)
                own = rivals[due, 0]
                rivals[due] = choice.scan(rough, z[scouts], rivals[scouts])[nearest]
                rivals[due, 0] = np.where(np.isnan(own), rivals[due, 0], own)
            rivals = choice.improve(fine, z, rivals)
            return rivals, *self._assemble(fine, z, rivals[:, 0])

        self.tracks, *rows = self._joined(search)
        self.scanned, self._rows = np.where(stale, values, scanned), _Rows(*rows)
        return Greedy(self._rows.cost + self._rows.matrix @ values, self._rows.policy)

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
        if error <= 0.8 * setup.rtol:
            return Review(error, None)

        goal = max(0.4 * setup.rtol, noise)
        excess = errors.excess(goal)
        excess[mesh.panel_of(jumps)] = 0
        breaks = np.r_[jumps, setup.choice.switches(fine, policy, np.flatnonzero(excess))]
        before, after = fine.curve.sides()
        jumping = fine.curve.edges[1:-1][np.abs(after - before) > 1e-3 * np.abs(before)]
        new = refine.cuts(mesh, excess, breaks, np.r_[setup.singular, jumping])
        if errors.closure > goal / 2:
            reach = mesh.edges[-1] - self.problem.threshold
            new = np.append(new, mesh.edges[-1] + min(1.5 * reach, 6 / mesh.decay))
        finer = attrs.evolve(mesh, edges=refine.with_cuts(mesh, new))
        if finer.panels == mesh.panels or finer.nodes.size > setup.max_nodes:
            return Review(error, None)
        if self.last_error / 2 < error < 1e3 * setup.rtol:
            # Cuts do not help if a quadrature rule has misjudged its own error. Another will not.
            points = min(setup.fine.points + 2, _MOST_POINTS)
            setup = attrs.evolve(setup, fine=setup.fine._replace(points=points))
        moved = self._moved_to(finer, fine.curve, values, policy)
        return Review(error, attrs.evolve(moved, setup=setup, last_error=error))

    def _residuals(self, fine: Expectation, values: FloatArray, policy: FloatArray) -> FloatArray:
        """Return the residual of the Bellman equation at the probes, one panel a row."""
        mesh, problem, choice = self.mesh, self.problem, self.setup.choice
        z, controls = mesh.probes, policy.reshape(mesh.nodes.shape)
        b = np.clip(Piecewise.through(mesh.edges, controls)(z), *problem.controls.bounds)
        balanced = (1 - self.discount) * (fine.curve(z) - FLOOR) - (z > problem.threshold)
        residuals = fine(z.ravel(), b.reshape(1, -1)).reshape(z.shape) - balanced
        # Search again where a badly interpolated policy may be to blame, unless the panel will
        # be cut anyway for its coefficients.
        rtol, table = self.setup.rtol, values.reshape(controls.shape)
        rough = _chebyshev.tail(controls) > 0.03 * rtol**0.5 * np.ptp(controls, axis=1)
        residuals[rough & (interpolation_errors(table) > rtol)] = 0
        redo = np.abs(residuals) > 0.1 * rtol * (1 - self.discount) ** 0.5 * np.abs(table[:, 1:])
        redo = (redo.any(axis=1) & rough)[:, None].repeat(mesh.degree, axis=1)
        if redo.any():
            sides = new_tracks(controls[:, :-1][redo], controls[:, 1:][redo])
            best = choice.improve(fine, z[redo], sides)[:, 0]
            residuals[redo] = fine(z[redo], best[None])[0] - balanced[redo]
        return np.asarray(residuals)

    def _moved_to(
        self, mesh: Mesh, curve: Piecewise, values: FloatArray, policy: FloatArray
    ) -> "PanelModel":
        """Return the model on a finer mesh, with all that has been learnt on this one."""
        z = mesh.nodes.ravel()
        guess = _resampled(curve, self.mesh.with_ghosts(values), z)
        above = np.minimum(np.searchsorted(self.nodes, z), len(self.nodes) - 1)
        below = np.maximum(above - 1, 0)
        kept = np.repeat(
            (self.nodes[above] == z).reshape(mesh.nodes.shape).all(axis=1), mesh.degree + 1
        )
        nearest = np.where(z - self.nodes[below] < self.nodes[above] - z, below, above)
        tracks = self.tracks[nearest]
        tracks[:, 0] = np.interp(z, self.nodes, policy)
        scanned = np.where(kept, self.scanned[above], np.nan)
        return attrs.evolve(self, mesh=mesh, guess=guess, tracks=tracks, scanned=scanned)

    def value_curve(self, values: FloatArray) -> Piecewise:
        return self.mesh.curve(values)

    def policy_curve(self, values: FloatArray, policy: FloatArray) -> Piecewise:
        return self.setup.choice.curve(self._expectations(values)[0], policy)

    def _ceiling(self) -> float:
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
        if self._rows is not None and np.array_equal(policy, self._rows.policy):
            return self._rows
        fine, _ = self._expectations(self.guess if self._rows is None else self.scanned)
        return _Rows(
            *self._joined(lambda part: self._assemble(fine, self.nodes[part], policy[part]))
        )

    def _assemble(self, fine: Expectation, z: FloatArray, b: FloatArray) -> _Rows:
        mesh, degree = self.mesh, self.mesh.degree
        moments, unresolved = fine.moments(z, b)
        weights = moments @ _chebyshev.transform(degree).T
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
        times, weights = self.setup.fine.kernel.atoms
        heaviest = np.argsort(weights)[-64:]
        lengths = -np.unique(drift[volatility == 0])[:, None] * times[heaviest]
        steps = lengths.ravel(), np.broadcast_to(weights[heaviest], lengths.shape).ravel()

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
