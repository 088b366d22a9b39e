"""The Bellman operator on one mesh of panels."""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from mdpdraw import _chebyshev
from mdpdraw._arrays import NEGLIGIBLE, BoolArray, FloatArray
from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.controls.base import motion
from mdpdraw.discretization.base import DiscreteModel, Review
from mdpdraw.discretization.chunks import chunks, map_chunks
from mdpdraw.discretization.panels import refine
from mdpdraw.discretization.panels.choice import Choice
from mdpdraw.discretization.panels.estimate import estimate
from mdpdraw.discretization.panels.expectation import Accuracy, Expectation
from mdpdraw.discretization.panels.layout import FLOOR
from mdpdraw.discretization.panels.mesh import GHOSTS, Mesh
from mdpdraw.piecewise import Piecewise
from mdpdraw.solution import Solution

_CHUNK = 400
_RESCAN = 0.03  # the relative change of the values after which the global search is repeated


class _Rows(NamedTuple):
    """One period under a policy, with what the error estimate needs."""

    policy: FloatArray
    cost: FloatArray
    matrix: FloatArray
    ripples: FloatArray
    unresolved: FloatArray


@attrs.frozen(eq=False, kw_only=True)
class Setup:
    """What all the meshes of one solve share."""

    choice: Choice
    fine: Accuracy
    rough: Accuracy
    rtol: float
    max_nodes: int
    n_jobs: int | None


@attrs.define(eq=False, kw_only=True, repr=False)
class PanelModel(DiscreteModel):
    """Collocation at the mesh's nodes. It remembers its last search, to start the next from it."""

    setup: Setup
    mesh: Mesh
    guess: FloatArray
    nodes: FloatArray = attrs.field(init=False)
    _tracks: FloatArray = attrs.field(init=False, factory=lambda: np.empty(0))
    _scanned: FloatArray | None = attrs.field(init=False, default=None)
    _rows: _Rows | None = attrs.field(init=False, default=None)

    def __attrs_post_init__(self) -> None:
        self.nodes = self.mesh.nodes.ravel()

    def initial_values(self) -> FloatArray:
        return self.guess

    def warm_started(self, start: Solution) -> tuple[DiscreteModel, FloatArray]:
        mesh, curve = self.mesh, start._value
        edges = curve.edges[: -len(GHOSTS)]
        alike = start.threshold == self.problem.threshold and start.threshold in edges[1:-1]
        if alike and curve.coefficients.shape[1] > 2 and len(edges) < 4 * len(mesh.edges):
            edges = np.r_[edges[0], np.union1d(edges[1:], mesh.edges[mesh.edges > edges[-1]])]
            mesh = attrs.evolve(mesh, edges=edges)
        model = attrs.evolve(self, mesh=mesh, guess=start.value(mesh.nodes.ravel()) + FLOOR)
        return model, model.guess

    def greedy(self, values: FloatArray) -> Greedy:
        choice, fine, rough = self.setup.choice, *self._expectations(values)
        stale = self._scanned is None or not np.allclose(values, self._scanned, _RESCAN, NEGLIGIBLE)

        def search(part: slice) -> tuple[FloatArray, ...]:
            z = self.nodes[part]
            tracks = choice.improve(fine, z, choice.scan(rough, z) if stale else self._tracks[part])
            return tracks, *self._assemble(fine, z, tracks[:, 0])

        self._tracks, *rows = self._joined(search)
        self._rows = _Rows(*rows)
        if stale:
            self._scanned = values
        return Greedy(self._rows.cost + self._rows.matrix @ values, self._rows.policy)

    def transition(self, policy: FloatArray) -> Transition:
        rows = self._rows_under(policy)
        return Transition(rows.cost, rows.matrix)

    def review(self, values: FloatArray, policy: FloatArray) -> Review:
        setup, mesh, rows = self.setup, self.mesh, self._rows_under(policy)
        errors = estimate(mesh, values, self.transition(policy), rows.ripples, rows.unresolved)
        # Rounding is amplified by the number of inspections that count. The last term covers
        # the tolerances of the kernel, the quadrature and the search.
        noise = 2e-15 / (1 - self.discount) + 1e-12 + 0.03 * setup.rtol
        fine, rough = self._expectations(values)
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
        new = refine.cuts(mesh, excess, breaks, np.r_[0, self.problem.threshold, jumping])
        if errors.closure > goal / 2:
            reach = mesh.edges[-1] - self.problem.threshold
            new = np.append(new, mesh.edges[-1] + min(1.5 * reach, 6 / mesh.decay))
        finer = attrs.evolve(mesh, edges=refine.with_cuts(mesh, new))
        if finer.panels == mesh.panels or finer.nodes.size > setup.max_nodes:
            return Review(error, None)
        guess = _resampled(fine.curve, mesh.with_ghosts(values), finer.nodes.ravel())
        return Review(error, attrs.evolve(self, mesh=finer, guess=guess))

    def value_curve(self, values: FloatArray) -> Piecewise:
        return self.mesh.curve(values)

    def policy_curve(self, values: FloatArray, policy: FloatArray) -> Piecewise:
        return self.setup.choice.curve(self._expectations(values)[0], policy)

    def _expectations(self, values: FloatArray) -> tuple[Expectation, Expectation]:
        fine = Expectation(self.problem, self.mesh, self.mesh.curve(values), self.setup.fine)
        return fine, attrs.evolve(fine, accuracy=self.setup.rough)

    def _joined(self, work: Callable[[slice], tuple[FloatArray, ...]]) -> list[FloatArray]:
        parts = map_chunks(work, chunks(len(self.nodes), _CHUNK), self.setup.n_jobs)
        return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]

    def _rows_under(self, policy: FloatArray) -> _Rows:
        if self._rows is not None and np.array_equal(policy, self._rows.policy):
            return self._rows
        fine, _ = self._expectations(self.guess if self._scanned is None else self._scanned)
        return _Rows(*self._joined(lambda part: self._assemble(fine, self.nodes[part], policy[part])))

    def _assemble(self, fine: Expectation, z: FloatArray, b: FloatArray) -> _Rows:
        mesh, degree = self.mesh, self.mesh.degree
        moments, unresolved = fine.moments(z, b)
        weights = moments[..., : degree + 1] @ _chebyshev.transform(degree).T
        matrix = weights[:, : mesh.panels].reshape(len(z), -1)
        ghosts = weights[:, mesh.panels :].reshape(len(z), -1)
        matrix[:, -1] += ghosts @ mesh.fading.ravel()
        cost = (z > self.problem.threshold) + self.problem.cover_cost(b)
        cost += FLOOR * (1 - self.discount) + mesh.limit * (ghosts @ (1 - mesh.fading.ravel()))
        real = moments[:, : mesh.panels]
        ripples = real[..., degree + 1 :] - real[..., [degree - 1, degree - 2]]
        return _Rows(b, cost, matrix, ripples, unresolved)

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
                chosen = choice.improve(fine, z[worth], choice.scan(rough, z[worth]))[:, 0]
                worth[worth] = motion(space, chosen)[1] <= 1e-6 * volatility.max()
            return worth

        return refine.inherited_jumps(self.mesh, fine.jumps, steps, worth_adding)


def _resampled(curve: Piecewise, table: FloatArray, z: FloatArray) -> FloatArray:
    """Interpolate, but keep near each panel's own values: a coarse one may dip below 0."""
    panel = np.searchsorted(curve.edges[1:-1], z)
    return np.maximum(curve(z), np.maximum(np.abs(table).min(axis=1)[panel] / 2, FLOOR))
