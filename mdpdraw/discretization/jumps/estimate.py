"""The error of a grid, and the panels and the levels that cause it."""

from itertools import product
from typing import NamedTuple

import attrs
import numpy as np
from scipy.ndimage import maximum_filter1d

from mdpdraw.algorithms.operator import Transition
from mdpdraw.discretization.jumps.grid import Grid
from mdpdraw.discretization.jumps.kernels import kernels
from mdpdraw.discretization.jumps.mesh import projection
from mdpdraw.discretization.jumps.steps import Steps, claim_free_steps, lattice_steps
from mdpdraw.numerics.arrays import NEGLIGIBLE, FloatArray, IntArray
from mdpdraw.numerics.parabolas import Levels
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.surplus.models import ATOMS

_ROUGHER = 8  # the tolerance in time of the lower order, over the grid's own
_OVERSHOOT = 0.3  # of a polynomial beside a step, over its error at the step
_CLAIM_FREE_GAPS, _LATTICE_GAPS = 32, 4  # the atoms of the law that are searched for steps


class Estimate(NamedTuple):
    """Relative errors. Each matrix has a row for each point, and a column for each cause."""

    by_panel: FloatArray
    by_span: FloatArray
    steps: FloatArray  # the drawdowns at which an edge would mend an error that counts

    @property
    def spatial(self) -> float:
        return float(np.abs(self.by_panel.sum(axis=1)).max())

    @property
    def control(self) -> float:
        return float(self.by_span.sum(axis=1).max())


def estimate(grid: Grid, values: FloatArray, policy: FloatArray) -> Estimate:
    """Judge the grid by the `values` of the greedy `policy`."""
    mesh, setup, table = grid.mesh, grid.setup, grid.table(values)
    z, curve = mesh.probes, mesh.curve(values)
    shown = curve(z)
    size = np.abs(shown) + NEGLIGIBLE

    # Between the nodes the minimum over the control has corners, and a given policy has jumps.
    applied, controls = grid.choose(z.ravel(), mesh.at(table, z.ravel()))
    local = np.abs(applied.reshape(z.shape) - shown) / size
    middles = grid.levels.nearest(mesh.by_panel(policy)[:, mesh.degree // 2])
    steps, cuts = _steps(grid, curve, controls.reshape(z.shape), middles)

    # Beside a step, an error may be read with z moved by rtol d. That forgives the slope over this
    # distance, and the steep part of the error if the nodes are as close as that.
    moved = setup.rtol * setup.problem.threshold
    spacing = np.diff(mesh.edges) / (mesh.degree + 1)
    missed = steps * np.clip(1 - moved / spacing, _OVERSHOOT, 1) / 2
    slopes = np.maximum(shown[:, -1] - shown[:, 0], 0) / np.diff(mesh.edges)
    forgiven = np.minimum(maximum_filter1d(steps, 3), slopes * moved)[:, None] / size

    changes = mesh.at(_lower_order(grid, values, policy, np.unique(middles)), z.ravel())
    changes, own = changes.reshape(*z.shape, -1) / size[..., None], np.arange(mesh.panels)
    local = np.maximum(local.max(axis=1), missed / size.min(axis=1))
    total = changes.sum(axis=2)
    changes[own, :, own] += (
        np.copysign(np.maximum(np.abs(total) + local[:, None] - forgiven, 0), total) - total
    )

    spans = grid.levels.errors(table, None if setup.rule is None else policy)
    carried = grid.transition(policy).accumulate(spans) if spans.size else spans
    return Estimate(
        by_panel=changes.reshape(z.size, -1),
        by_span=np.abs(carried) / (np.abs(values) + NEGLIGIBLE)[:, None],
        steps=cuts,
    )


def _lower_order(grid: Grid, values: FloatArray, policy: FloatArray, used: IntArray) -> FloatArray:
    """Return how the values change with a lower degree, fewer atoms and a rougher rule in time.

    Column j is the change that arises in panel j. To save work, the policy is rounded to the
    `used` levels.
    """
    mesh, setup, few = grid.mesh, grid.setup, Levels(grid.levels.points[used])
    lower = attrs.evolve(mesh, degree=mesh.degree - 1)
    business = setup.business(few.points, ATOMS // 2)
    matrices = kernels(lower, business, setup.gap, _ROUGHER * grid.tolerance, setup.n_jobs)
    (down, up), states, level = projection(mesh, lower), np.arange(len(values)), few.nearest(policy)
    rough = (up @ np.array(matrices))[level, states] @ down
    defect = (rough - grid.transition(few.points[level]).matrix) @ values
    panel = np.clip((states - 1) // (mesh.degree + 1), 0, mesh.panels - 1)
    return Transition(defect, rough).accumulate(defect[:, None] * np.eye(mesh.panels)[panel])


def _steps(
    grid: Grid, curve: Piecewise, controls: FloatArray, levels: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Return the largest step within each panel, and the drawdowns at which an edge mends one.

    `controls` are those at the probes, and `levels` has one for each panel.
    """
    mesh, points, (times, weights) = grid.mesh, grid.levels.points, grid.setup.gap.atoms
    places, heights = curve.jumps(0)
    jumps = Steps(*(array[np.isin(places, mesh.breaks)] for array in (places, heights)))
    likeliest, steps = np.argsort(-weights / times), np.zeros(mesh.panels)
    for atom, level in product(likeliest[:_LATTICE_GAPS], np.unique(levels)):
        at = np.flatnonzero(levels == level)
        ends = mesh.edges[at], mesh.edges[at + 1]
        found = lattice_steps(jumps, grid.business[level], times[atom], *ends)
        steps[at] = np.maximum(steps[at], weights[atom] * found)

    times, weights = times[likeliest[:_CLAIM_FREE_GAPS]], weights[likeliest[:_CLAIM_FREE_GAPS]]
    premiums = np.interp(controls, points, [claims.premium for claims in grid.business])
    rates = np.array([claims.rates.sum() for claims in grid.business])
    chances = weights * np.exp(-rates[grid.levels.nearest(controls), None] * times)
    (places, heights), sharp = claim_free_steps(jumps, mesh.probes, premiums, times, chances)
    np.maximum.at(steps, np.searchsorted(mesh.edges[1:-1], places), heights)
    return steps, places[sharp & (heights > 0.3 * grid.setup.rtol * np.abs(curve(places)))]
