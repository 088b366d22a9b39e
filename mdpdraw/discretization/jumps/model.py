"""The adaptive model: a grid, the curves that its values stand for, and the next grid."""

import attrs
import numpy as np

from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.discretization.base import AdaptiveModel, Review
from mdpdraw.discretization.jumps import layout
from mdpdraw.discretization.jumps.estimate import Estimate, estimate
from mdpdraw.discretization.jumps.grid import Grid
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.marking import excess
from mdpdraw.numerics.piecewise import Piecewise, approximate

MAX_BYTES = 1e9  # of the matrices of all levels
_SPATIAL, _CONTROL = 0.55, 0.3  # the shares of the tolerance that refinement aims at
_PROGRESS = 0.8  # a mesh whose error is not under this share of the best so far has stalled
_MOST_STALLS = 2
_POLICY_RTOL = 1e-3  # of its curve; the cost is flat at its minimum, and changes by the square


def matrix_bytes(grid: Grid) -> float:
    return 8.0 * len(grid.levels.points) * len(grid.mesh.nodes) ** 2


@attrs.define(eq=False, kw_only=True, repr=False)
class JumpModel(AdaptiveModel):
    """`errors` are the spatial errors of the meshes before this one."""

    grid: Grid
    guess: FloatArray
    errors: tuple[float, ...] = ()
    nodes: FloatArray = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self.nodes = self.grid.mesh.nodes

    def initial_values(self) -> FloatArray:
        return self.guess.copy()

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
        return approximate(
            lambda z: grid.choose(z, mesh.at(table, z)).policy,
            np.union1d(mesh.edges, mesh.probes[:, 4:-1:4]),
            degree=3,
            atol=_POLICY_RTOL * float(np.ptp(policy)),
            narrowest=_POLICY_RTOL**2 * float(np.diff(mesh.edges).min()),
        )

    def value_bound(self) -> float:
        given = self.grid.setup.rule is not None
        return float(1 + given * self.grid.prices.max()) / (1 - self.discount)

    def review(self, values: FloatArray, policy: FloatArray) -> Review:
        found = estimate(self.grid, values, policy)
        error = found.spatial + found.control
        import os

        if os.environ.get("DBG"):
            print(
                f"P {self.grid.mesh.panels} L {len(self.grid.levels.points)} spatial {found.spatial:.1e} ctl {found.control:.1e} v0 {values[0]:.5g} min {values.min():.2g} worst z {self.grid.mesh.probes.ravel()[np.abs(found.by_panel.sum(axis=1)).argmax()]:.5g} steps {len(found.steps)}"
            )
        if error <= 0.9 * self.grid.setup.rtol or (finer := self._refined(found)) is None:
            return Review(error, None)
        errors = self.errors + (found.spatial,) * (finer.mesh is not self.grid.mesh)
        guess = np.abs(self.value_curve(values)(finer.mesh.nodes))
        return Review(error, attrs.evolve(self, grid=finer, guess=guess, errors=errors))

    def _refined(self, found: Estimate) -> Grid | None:
        """Return the next grid. New levels come first, as the old ones keep their matrices."""
        grid, rtol = self.grid, self.grid.setup.rtol
        errors = np.minimum.accumulate([*self.errors, found.spatial])
        stalled = len(errors) > _MOST_STALLS and errors[-1] > _PROGRESS * errors[-1 - _MOST_STALLS]
        cuts = excess(found.by_panel, _SPATIAL * rtol) * (not stalled)
        mesh = layout.split(grid.mesh, cuts, found.steps, grid.setup.rule, grid.setup.max_panels)
        # A level that a finer mesh would need is cheaper to find now.
        floor = found.spatial / 4 if mesh is grid.mesh else found.spatial / 30
        levels = grid.levels.refined(excess(found.by_span, max(_CONTROL * rtol, floor)) > 0)
        more = len(levels.points) > len(grid.levels.points)
        if more and (mesh is grid.mesh or found.control > max(found.spatial / 10, 3 * rtol)):
            finer = attrs.evolve(grid, levels=levels, known=grid.matrices)
        elif mesh is not grid.mesh:
            finer = Grid(setup=grid.setup, mesh=mesh, levels=levels, tolerance=grid.tolerance / 2)
        else:
            return None
        return finer if matrix_bytes(finer) <= MAX_BYTES else None
