"""The Bellman operator on one mesh and one set of levels."""

from functools import cached_property

import attrs
import numpy as np

from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.discretization.jumps.kernels import DiscountedGap, kernels
from mdpdraw.discretization.jumps.mesh import Mesh
from mdpdraw.discretization.rule import Rule
from mdpdraw.numerics.arrays import NEGLIGIBLE, TINY, FloatArray
from mdpdraw.numerics.parabolas import Levels
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.models import ATOMS, CompoundPoisson, Retained

# Far above the threshold all controls cost nearly the same. The most profitable one is then taken,
# as others are charged up to this share of what the tolerance allows for one inspection.
_TIE = 0.02


@attrs.frozen(eq=False, kw_only=True)
class Setup:
    """What all the grids of one solve share. With a `rule`, the control is not optimised."""

    problem: DrawdownProblem
    surplus: CompoundPoisson
    gap: DiscountedGap
    rule: Rule | None
    rtol: float
    max_panels: int
    n_jobs: int | None

    def business(self, controls: FloatArray, atoms: int = ATOMS) -> list[Retained]:
        sizes, rate = self.surplus.sizes.atoms(atoms), self.surplus.claim_rate
        return [Retained.of(self.problem.controls, b, sizes, rate) for b in controls.tolist()]


@attrs.frozen(eq=False, kw_only=True)
class Grid:
    """`tolerance` is that of the rule in time. `known` has matrices on this mesh, by control."""

    setup: Setup
    mesh: Mesh
    levels: Levels
    tolerance: float
    known: dict[float, FloatArray] = attrs.Factory(dict)

    @cached_property
    def business(self) -> list[Retained]:
        return self.setup.business(self.levels.points)

    @cached_property
    def matrices(self) -> dict[float, FloatArray]:
        setup, pairs = self.setup, zip(self.levels.points.tolist(), self.business, strict=True)
        new = {b: claims for b, claims in pairs if b not in self.known}
        built = kernels(self.mesh, [*new.values()], setup.gap, self.tolerance, setup.n_jobs)
        return dict(sorted([*self.known.items(), *zip(new, built, strict=True)]))

    @cached_property
    def prices(self) -> FloatArray:
        return self.setup.problem.cover_cost(self.levels.points)

    def table(self, values: FloatArray) -> FloatArray:
        """Return the price plus the expected value of each level, a row for each state."""
        return np.array([matrix @ values for matrix in self.matrices.values()]).T + self.prices

    def choose(self, z: FloatArray, table: FloatArray) -> Greedy:
        """Return the cost and the control at any drawdowns `z`, given their rows of the table."""
        setup = self.setup
        if setup.rule is None:
            b = self.levels.argmin(table + (np.abs(table) + NEGLIGIBLE) * self._surcharges)
        else:
            b = setup.rule.function(z)
        return Greedy((z > setup.problem.threshold) + self.levels.at(table, b), b)

    def transition(self, policy: FloatArray) -> Transition:
        index, weights = self.levels.stencil(policy)
        matrix = np.zeros((len(policy), len(policy)))
        for level, kernel in enumerate(self.matrices.values()):
            rows, place = np.nonzero(index == level)
            matrix[rows] += weights[rows, place, None] * kernel[rows]
        breach = self.mesh.nodes > self.setup.problem.threshold
        return Transition(breach + (self.prices[index] * weights).sum(axis=1), matrix)

    @cached_property
    def _surcharges(self) -> FloatArray:
        problem = self.setup.problem
        forgone = problem.forgone_drift(self.levels.points)
        return _TIE * self.setup.rtol * (1 - problem.discount) * forgone / (forgone.max() + TINY)
