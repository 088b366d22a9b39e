"""The adaptive model: a grid, the curves that its values stand for, and the next grid."""

import attrs
import numpy as np

from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.controls.base import drift_of
from mdpdraw.discretization.base import AdaptiveModel, Review
from mdpdraw.discretization.jumps import refine
from mdpdraw.discretization.jumps.estimate import Estimate, estimate
from mdpdraw.discretization.jumps.grid import Grid
from mdpdraw.discretization.jumps.mesh import Mesh
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.marking import excess
from mdpdraw.numerics.piecewise import Piecewise, approximate

MAX_BYTES = 1e9  # of the matrices of all levels
MAX_PANELS = 64
# A solve stops once its matrices have cost so much `work`: three times that of the hardest
# reference case. That is for three digits and the default `max_panels`, and grows with both.
_EFFORT = 1e8
_ACCEPTED = 0.95  # of the tolerance; the rest is for the iteration
_SPATIAL, _CONTROL = 0.4, 0.3  # the shares of the tolerance that refinement aims at
_EARLY = 0.03  # of the spatial error: levels that a finer mesh will need are cheaper to find now
# Refinement has stalled if two meshes leave this share of an error that was already small.
_STALLED, _SETTLED = 0.8, 0.05
_MOST_ROUNDS = 4  # of new levels on one mesh: an error that outlasts them comes from the mesh
_POLICY_RTOL = 1e-3  # of its curve; the cost is flat at its minimum, and changes by the square


def matrix_bytes(grid: Grid) -> float:
    return 8.0 * len(grid.levels.points) * len(grid.mesh.nodes) ** 2


def work(grid: Grid) -> float:
    """Return the cost of the new matrices. Their products are short of the cube at these sizes."""
    each = max(
        0.4 if gap.erlang else 1.0 for gap in grid.setup.gaps
    )  # a resolvent needs no squaring
    return float(each * (len(grid.levels.points) - len(grid.known)) * len(grid.mesh.nodes) ** 2.5)


@attrs.define(eq=False, kw_only=True, repr=False)
class JumpModel(AdaptiveModel):
    """`errors` are those of the earlier meshes, and `rounds` counts new levels on this one."""

    grid: Grid
    errors: tuple[float, ...] = ()
    rounds: int = 0
    spent: float = 0  # the work of the grids before
    nodes: FloatArray = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self.nodes = self.grid.mesh.nodes

    def initial_values(self) -> FloatArray:
        if self.grid.setup.rule is not None:
            return np.zeros(len(self.nodes))
        return self.grid.panelwise[0].copy()

    def greedy(self, values: FloatArray) -> Greedy:
        return self.grid.choose(self.nodes, self.grid.table(values))

    def transition(self, policy: FloatArray) -> Transition:
        return self.grid.transition(policy)

    def value_curve(self, values: FloatArray) -> Piecewise:
        return self.grid.mesh.curve(values)

    def policy_curve(self, values: FloatArray, policy: FloatArray) -> Piecewise:
        grid, mesh = self.grid, self.grid.mesh
        if grid.setup.rule is not None:
            return grid.setup.rule.trace
        table = grid.table(values)
        curve = approximate(
            lambda z: grid.choose(z, mesh.at(table, z)).policy,
            np.union1d(mesh.edges, mesh.probes[:, 4:-1:4]),
            degree=3,
            atol=_POLICY_RTOL * float(np.ptp(policy)),
            narrowest=_POLICY_RTOL**2 * float(np.diff(mesh.edges).min()),
        )
        return curve.starting_at(policy[0]) if 0 in mesh.breaks else curve

    def value_bound(self) -> float:
        given = self.grid.setup.rule is not None
        dearest = given * float(self.problem.cover_cost(self.grid.levels.points).max())
        return (self.problem.largest_penalty + dearest) / (1 - self.discount)

    def review(self, values: FloatArray, policy: FloatArray) -> Review:
        found = estimate(self.grid, values, policy)
        return Review(found.total, self.refined(found, policy))

    def refined(self, found: Estimate, policy: FloatArray) -> "JumpModel | None":
        """Return the model on the next grid, unless this one is good enough or the last."""
        grid, error, rtol = self.grid, found.total, self.grid.setup.rtol
        if error <= _ACCEPTED * rtol:
            return None
        # New levels come first, as the old ones keep their matrices.
        mesh, tolerance = self._finer_mesh(found, policy)
        last = mesh is grid.mesh
        goal = max(_CONTROL * rtol, min(found.spatial, 1) * (_CONTROL if last else _EARLY))
        if 0 < (spare := _ACCEPTED * rtol - found.spatial) < goal and last:
            goal = max(spare, goal / 2)
        levels = grid.levels.refined(excess(found.by_span, goal) > 0)
        more = len(levels.points) > len(grid.levels.points) and self.rounds < _MOST_ROUNDS
        if more and (last or found.control > 4 * goal):
            finer = attrs.evolve(grid, levels=levels, known=grid.matrices)
            model = attrs.evolve(self, grid=finer, rounds=self.rounds + 1)
        else:
            finer = Grid(setup=grid.setup, mesh=mesh, levels=levels, tolerance=tolerance)
            model = JumpModel(
                problem=self.problem, grid=finer, errors=(*self.errors, found.spatial)
            )
        possible = (more or not last) and matrix_bytes(finer) <= MAX_BYTES
        spent, size = self.spent + work(grid), max(grid.setup.max_panels / MAX_PANELS, 1)
        affordable = spent + work(finer) <= _EFFORT * size**3 * max(1e-3 / rtol, 1) ** 0.25
        return attrs.evolve(model, spent=spent) if possible and affordable else None

    def _finer_mesh(self, found: Estimate, policy: FloatArray) -> tuple[Mesh, float]:
        """Return the next mesh, which is this one if none would help, and its tolerance in time."""
        mesh, setup, tolerance = self.grid.mesh, self.grid.setup, self.grid.tolerance / 2
        best = np.minimum.accumulate([np.inf, np.inf, *self.errors, found.spatial])
        good_enough = found.spatial < (_ACCEPTED - _CONTROL / 2) * setup.rtol
        if good_enough or _STALLED * best[-3] < best[-1] < _SETTLED:
            return mesh, tolerance
        cuts = excess(found.by_panel, _SPATIAL * setup.rtol)
        if best[-1] > best[-2] / 2:  # the last cuts did little, so the cause lies elsewhere
            moves = -drift_of(self.problem.controls, mesh.by_panel(policy)) * self.problem.mean_gap
            cuts, tolerance = refine.along_the_way(mesh.edges, cuts, moves), tolerance / 2
        return refine.split(mesh, cuts, found.steps, setup.rule, setup.max_panels), tolerance
