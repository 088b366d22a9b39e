"""The Bellman operator on one mesh and one set of levels."""

from functools import cached_property

import attrs
import numpy as np
from scipy.ndimage import minimum_filter1d

from mdpdraw.algorithms.operator import Greedy, Transition
from mdpdraw.claims.sizes import ATOMS
from mdpdraw.discretization.jumps.matrices import DiscountedGap, kernels
from mdpdraw.discretization.jumps.mesh import Mesh
from mdpdraw.discretization.rule import Rule
from mdpdraw.numerics.arrays import NEGLIGIBLE, TINY, BoolArray, FloatArray, IntArray
from mdpdraw.numerics.parabolas import Levels
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.surplus.retained import Retained

# Far above the threshold all controls cost nearly the same. The most profitable one is then taken,
# as others are charged up to this share of what the tolerance allows for one inspection.
_TIE = 0.02
_TWINS = 0.01  # of that charge, by which the lower of two equal controls wins, and not rounding
_LEAST_RISK = 0.4  # of the claims that a panel retains, which each of its nodes must
_PANELWISE_STEPS = 8  # of policy iteration; three or four are usual


@attrs.frozen(eq=False, kw_only=True)
class Setup:
    """What all the grids of one solve share. With a `rule`, the control is not optimised."""

    problem: DrawdownProblem
    surplus: CompoundPoisson
    gaps: list[DiscountedGap]  # one for each rung of the ladder
    rule: Rule | None
    rtol: float
    max_panels: int
    n_jobs: int | None
    floor: float = NEGLIGIBLE  # the value under which an error is no longer relative
    retained: dict[tuple[float, int], Retained] = attrs.Factory(dict)  # those made so far

    def business(self, controls: FloatArray, atoms: int = ATOMS) -> list[Retained]:
        if new := [b for b in controls.tolist() if (b, atoms) not in self.retained]:
            sizes, rate = self.surplus.sizes.atoms(atoms), self.surplus.claim_rate
            self.retained.update(
                {(b, atoms): Retained.of(self.problem.controls, b, sizes, rate) for b in new}
            )
        return [self.retained[b, atoms] for b in controls.tolist()]

    def kernels(
        self, mesh: Mesh, controls: FloatArray, tolerance: float, atoms: int = ATOMS
    ) -> list[FloatArray]:
        business, rungs = self.business(controls, atoms), self.problem.rung(mesh.nodes)
        return kernels(mesh, business, self.gaps, rungs, tolerance, self.n_jobs)


@attrs.frozen(eq=False, kw_only=True)
class Grid:
    """`tolerance` is that of the rule in time. `known` has matrices on this mesh, by control.

    `lower` has those of a lower order, as far as they were needed. In a finite horizon, the values
    at the next inspection are `following`.
    """

    setup: Setup
    mesh: Mesh
    levels: Levels
    tolerance: float
    known: dict[float, FloatArray] = attrs.Factory(dict)
    lower: dict[float, FloatArray] = attrs.Factory(dict)
    following: FloatArray | None = None

    @cached_property
    def business(self) -> list[Retained]:
        return self.setup.business(self.levels.points)

    @cached_property
    def matrices(self) -> dict[float, FloatArray]:
        new = [b for b in self.levels.points.tolist() if b not in self.known]
        built = self.setup.kernels(self.mesh, np.array(new), self.tolerance)
        return dict(sorted([*self.known.items(), *zip(new, built, strict=True)]))

    @cached_property
    def prices(self) -> FloatArray:
        """A row for each state, and a column for each level."""
        return self.setup.problem.price(self.mesh.nodes[:, None], self.levels.points)

    def ahead(self, values: FloatArray) -> FloatArray:
        """Return the values at the next inspection, if `values` are those now."""
        return values if self.following is None else self.following

    def table(self, values: FloatArray) -> FloatArray:
        """Return the price plus the expected value of each level, a row for each state."""
        ahead = self.ahead(values)
        return np.array([matrix @ ahead for matrix in self.matrices.values()]).T + self.prices

    @cached_property
    def panelwise(self) -> tuple[FloatArray, IntArray]:
        """The values, and the level of each panel, if a panel must take one level throughout.

        That is rough, but stable: the choice goes by means, in which ripples cancel.
        """
        mesh, points = self.mesh, self.levels.points
        if self.following is not None:
            table = self.table(self.following)
            return self.following, self._charged(mesh.means(table)).argmin(axis=1)
        level = np.full(mesh.panels, self._outgo.argmax())
        for _ in range(_PANELWISE_STEPS):
            period = self.transition(points[level[mesh.panel_of(mesh.nodes)]])
            values, held = period.accumulate(period.cost), level
            level = self._charged(mesh.means(self.table(values))).argmin(axis=1)
            if np.array_equal(level, held):
                break
        return np.abs(values), held

    def allowed(self, z: FloatArray) -> BoolArray:
        """Return which levels may be chosen at each `z`.

        A level of little risk keeps the value's features sharp, and polynomials ripple beside
        them. A minimum taken node by node would seek out the troughs, and could even make the
        value negative. So a node may not take far less risk than its panel, or one beside it.
        """
        least = minimum_filter1d(self._outgo[self.panelwise[1]], 3, mode="constant")
        return np.asarray(self._outgo >= _LEAST_RISK * least[self.mesh.panel_of(z), None])

    def choose(self, z: FloatArray, table: FloatArray) -> Greedy:
        """Return the cost and the control at any drawdowns `z`, given their rows of the table."""
        if self.setup.rule is None:
            b = self.levels.argmin(self._charged(table), self.allowed(z))
        else:
            b = self.setup.rule.function(z)
        return Greedy(self.setup.problem.penalty_at(z) + self.levels.at(table, b), b)

    def transition(self, policy: FloatArray) -> Transition:
        z, (index, weights) = self.mesh.nodes, self.levels.stencil(policy)
        matrix = np.zeros((len(z), len(z)))
        for level, kernel in enumerate(self.matrices.values()):
            rows, place = np.nonzero(index == level)
            matrix[rows] += weights[rows, place, None] * kernel[rows]
        return Transition(
            self.setup.problem.penalty_at(z) + self.levels.at(self.prices, policy), matrix
        )

    @cached_property
    def _outgo(self) -> FloatArray:
        return np.array([claims.rates @ claims.amounts for claims in self.business])

    def _charged(self, table: FloatArray) -> FloatArray:
        if self.following is not None:  # a cost under 0 is a ripple, beside a value of 0
            table = np.abs(table)
        return np.asarray(table + (np.abs(table) + NEGLIGIBLE) * self._surcharges)

    @cached_property
    def _surcharges(self) -> FloatArray:
        problem = self.setup.problem
        points = self.levels.points
        forgone = problem.forgone_drift(points)
        shares = forgone / (forgone.max() + TINY) + _TWINS * (points - points[0]) / (
            np.ptp(points) + TINY
        )
        return np.asarray(shares * _TIE * self.setup.rtol * (1 - problem.discount))
