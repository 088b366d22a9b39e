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
_WORTH_AN_EDGE = 0.3  # of the tolerance, for the height of a step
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
    mesh, table, curve = grid.mesh, grid.table(values), grid.mesh.curve(values)
    z, shown = mesh.probes, curve(mesh.probes)
    size = np.abs(shown) + NEGLIGIBLE
    levels = grid.levels.nearest(mesh.by_panel(policy)[:, mesh.degree // 2])

    # Between the nodes the minimum over the control has corners, and a given policy has jumps.
    chosen = grid.choose(z.ravel(), mesh.at(table, z.ravel()))
    applied, controls = chosen.values.reshape(z.shape), chosen.policy.reshape(z.shape)
    lost = applied - mesh.at(grid.choose(mesh.nodes, table).values, z.ravel()).reshape(z.shape)
    lost = np.abs(lost[:, 1:-1].mean(axis=1)) + _passed_over(grid, values, policy)
    changes = mesh.at(_lower_order(grid, values, policy, np.unique(levels), lost), z.ravel())
    changes = changes.reshape(*z.shape, mesh.panels) / size[..., None]
    residual = (np.abs(applied - shown) / size + (shown < -NEGLIGIBLE)).max(axis=1, keepdims=True)
    steps, cuts = _steps(grid, curve, controls, levels)
    missed, forgiven = _beside_steps(grid, steps, shown)
    # These have no sign, and no cause but their own panel.
    total, own = changes.sum(axis=2), np.arange(mesh.panels)
    whole = np.maximum(np.abs(total) + residual, missed / size) - forgiven / size
    changes[own, :, own] += np.copysign(whole.clip(0), total) - total

    if grid.setup.rule is None:
        spans = grid.levels.errors_of_minimum(table, grid.allowed(mesh.nodes))
    else:
        spans = grid.levels.errors_at(table, policy)
    carried = grid.transition(policy).accumulate(spans) if spans.size else spans
    by_span = np.abs(carried) / (np.abs(values) + NEGLIGIBLE)[:, None]
    return Estimate(changes.reshape(z.size, -1), by_span, cuts)


def _beside_steps(
    grid: Grid, steps: FloatArray, shown: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the error at each panel's step, and how much of any error there is forgiven.

    Beside a jump, an error may be read with z moved by rtol d. That forgives the slope over this
    distance, and the steep part of the error if the nodes are as close as that.
    """
    moved, widths = grid.setup.rtol * grid.setup.problem.threshold, np.diff(grid.mesh.edges)
    missed = steps / 2 * np.clip(1 - moved * (grid.mesh.degree + 1) / widths, _OVERSHOOT, 1)
    slopes = (shown[:, -1] - shown[:, 0]).clip(0) / widths
    return missed[:, None], np.minimum(maximum_filter1d(steps, 3), slopes * moved)[:, None]


def _lower_order(
    grid: Grid, values: FloatArray, policy: FloatArray, used: IntArray, lost: FloatArray
) -> FloatArray:
    """Return how the values change with a lower degree, fewer atoms and a rougher rule in time.

    Column j is the change that arises in panel j, with what is `lost` there at each inspection.
    To save work, the policy is rounded to the `used` levels.
    """
    mesh, setup, few = grid.mesh, grid.setup, Levels(grid.levels.points[used])
    lower = attrs.evolve(mesh, degree=mesh.degree - 1)
    business = setup.business(few.points, ATOMS // 2)
    matrices = kernels(lower, business, setup.gap, _ROUGHER * grid.tolerance, setup.n_jobs)
    (down, up), states, level = projection(mesh, lower), np.arange(len(values)), few.nearest(policy)
    rough = (up @ np.array(matrices))[level, states] @ down
    defect = (rough - grid.transition(few.points[level]).matrix) @ values
    panel = mesh.panel_of(mesh.nodes)
    defect += np.copysign(lost[panel], defect)
    return Transition(defect, rough).accumulate(defect[:, None] * np.eye(mesh.panels)[panel])


def _passed_over(grid: Grid, values: FloatArray, policy: FloatArray) -> FloatArray:
    """Return what a level that is set aside would gain on each panel. Ripples average out."""
    mesh, table = grid.mesh, grid.table(values)
    if grid.setup.rule is not None:
        return np.zeros(mesh.panels)
    gains = (grid.levels.at(table, policy)[:, None] - table) * ~grid.allowed(mesh.nodes)
    return np.asarray(mesh.means(gains).max(axis=1).clip(0))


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
    cuts = np.empty(0)
    while len(jumps.places) and len(cuts) < grid.setup.max_panels:  # each step passes on the next
        (places, heights), sharp = claim_free_steps(
            jumps, mesh.probes, premiums, times, chances, grid.setup.gap.faint
        )
        np.maximum.at(steps, mesh.panel_of(places), heights)
        mends = sharp & (heights > _WORTH_AN_EDGE * grid.setup.rtol * np.abs(curve(places)))
        jumps = Steps(places[mends], heights[mends])
        cuts = np.append(cuts, jumps.places)
    return steps, cuts
