"""The error of a grid, and the panels and the levels that cause it."""

from typing import NamedTuple

import attrs
import numpy as np
from scipy.ndimage import maximum_filter1d

from mdpdraw.algorithms.operator import Transition
from mdpdraw.claims.sizes import ATOMS
from mdpdraw.discretization.jumps.grid import Grid
from mdpdraw.discretization.jumps.matrices import Times
from mdpdraw.discretization.jumps.mesh import projection
from mdpdraw.discretization.jumps.steps import Steps, claim_free_steps, lattice_steps
from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.numerics.parabolas import Levels
from mdpdraw.numerics.piecewise import Piecewise

_ROUGHER = 8  # the tolerance in time of the lower order, over the grid's own
_OVERSHOOT = 0.3  # of a polynomial beside a step, over its error at the step
_WORTH_AN_EDGE = 0.3  # of the tolerance, for the height of a step
_CLAIM_FREE_GAPS, _LATTICE_GAPS = 32, 4  # the atoms of the law that are searched for steps


class Estimate(NamedTuple):
    """Relative errors. Each matrix has a row for each point, and a column for each cause."""

    by_panel: FloatArray
    by_span: FloatArray
    steps: FloatArray  # the drawdowns at which an edge would mend an error that counts
    lasting: tuple[FloatArray, FloatArray]  # the absolute errors at the nodes, by panel and by span

    @property
    def total(self) -> float:
        return self.spatial + self.control

    @property
    def spatial(self) -> float:
        return float(np.abs(self.by_panel.sum(axis=1)).max())

    @property
    def control(self) -> float:
        return float(self.by_span.sum(axis=1).max())


def estimate(
    grid: Grid, values: FloatArray, policy: FloatArray, later: Estimate | None = None
) -> Estimate:
    """Judge the grid by the `values` of the greedy `policy`.

    In a finite horizon, `later` is the estimate at the next inspection, unless that is the last.
    """

    def carried(period: Transition, errors: FloatArray, part: int) -> FloatArray:
        """Add to the `errors` of one inspection those of all that follow."""
        if grid.following is None:
            return period.accumulate(errors) if errors.size else errors
        return errors if later is None else errors + period.matrix @ later.lasting[part]

    mesh, table, curve = grid.mesh, grid.table(values), grid.mesh.curve(values)
    z, shown = mesh.probes, curve(mesh.probes)
    size = np.abs(shown) + grid.setup.floor
    levels = grid.levels.nearest(mesh.by_panel(policy)[:, mesh.degree // 2])

    # Between the nodes the minimum over the control has corners, and a given policy has jumps.
    chosen = grid.choose(z.ravel(), mesh.at(table, z.ravel()))
    applied, controls = chosen.values.reshape(z.shape), chosen.policy.reshape(z.shape)
    lost = applied - mesh.at(grid.choose(mesh.nodes, table).values, z.ravel()).reshape(z.shape)
    lost = np.abs(lost[:, 1:-1].mean(axis=1)) + _passed_over(grid, values, policy)
    by_panel = carried(*_lower_order(grid, grid.ahead(values), policy, np.unique(levels), lost), 0)
    changes = mesh.at(by_panel, z.ravel()).reshape(*z.shape, mesh.panels) / size[..., None]
    residual = (np.abs(applied - shown) / size + (shown < -grid.setup.floor)).max(
        axis=1, keepdims=True
    )
    steps, cuts = _steps(grid, mesh.curve(grid.ahead(values)), controls, levels)
    missed, forgiven = _beside_steps(grid, steps, shown)
    # These have no sign, and no cause but their own panel.
    total, own = changes.sum(axis=2), np.arange(mesh.panels)
    whole = np.maximum(np.abs(total) + residual, missed / size) - forgiven / size
    changes[own, :, own] += np.copysign(whole.clip(0), total) - total

    if grid.setup.rule is None:
        spans = grid.levels.errors_of_minimum(table, grid.allowed(mesh.nodes))
    else:
        spans = grid.levels.errors_at(table, policy)
    by_span = carried(grid.transition(policy), spans, 1)
    relative = np.abs(by_span) / (np.abs(values) + grid.setup.floor)[:, None]
    return Estimate(changes.reshape(z.size, -1), relative, cuts, (by_panel, by_span))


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
) -> tuple[Transition, FloatArray]:
    """Return one period with a lower degree, fewer atoms and a rougher time, and its change.

    Column j is the change that arises in panel j, with what is `lost` there at each inspection.
    To save work, the policy is rounded to the `used` levels.
    """
    mesh, few = grid.mesh, Levels(grid.levels.points[used])
    lower = attrs.evolve(mesh, degree=mesh.degree - 1)
    (down, up), states, level = projection(mesh, lower), np.arange(len(values)), few.nearest(policy)
    new = [b for b in few.points.tolist() if b not in grid.lower]
    built = grid.setup.kernels(lower, np.array(new), _ROUGHER * grid.tolerance, ATOMS // 2)
    grid.lower.update({b: up @ matrix for b, matrix in zip(new, built, strict=True)})
    rough = np.array([grid.lower[b] for b in few.points.tolist()])[level, states] @ down
    defect = (rough - grid.transition(few.points[level]).matrix) @ values
    panel = mesh.panel_of(mesh.nodes)
    defect += np.copysign(lost[panel], defect)
    return Transition(defect, rough), defect[:, None] * np.eye(mesh.panels)[panel]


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
    mesh, points, gaps = grid.mesh, grid.levels.points, grid.setup.gaps
    places, heights = curve.jumps(0)
    jumps = Steps(*(array[np.isin(places, mesh.breaks)] for array in (places, heights)))
    rungs, steps = grid.setup.problem.rung(mesh.probes[:, 1]), np.zeros(mesh.panels)
    atoms = [_likeliest(gap.atoms) for gap in gaps]
    for rung, level in set(zip(rungs.tolist(), levels.tolist(), strict=True)):
        at = np.flatnonzero((levels == level) & (rungs == rung))
        for time, weight in atoms[rung].T[:_LATTICE_GAPS]:
            found = lattice_steps(
                jumps, grid.business[level], time, mesh.edges[at], mesh.edges[at + 1]
            )
            steps[at] = np.maximum(steps[at], weight * found)

    times, weights = np.hstack(atoms)
    own = rungs[:, None, None] == np.repeat(np.arange(len(gaps)), [one.shape[1] for one in atoms])
    premiums = np.interp(controls, points, [claims.premium for claims in grid.business])
    rates = np.array([claims.rates.sum() for claims in grid.business])
    chances = own * weights * np.exp(-rates[grid.levels.nearest(controls), None] * times)
    cuts = np.empty(0)
    while len(jumps.places) and len(cuts) < grid.setup.max_panels:  # each step passes on the next
        (places, heights), sharp = claim_free_steps(
            jumps, mesh.probes, premiums, times, chances, gaps[0].faint
        )
        np.maximum.at(steps, mesh.panel_of(places), heights)
        mends = sharp & (heights > _WORTH_AN_EDGE * grid.setup.rtol * np.abs(curve(places)))
        jumps = Steps(places[mends], heights[mends])
        cuts = np.append(cuts, jumps.places)
    return steps, cuts


def _likeliest(atoms: Times) -> FloatArray:
    """Return the times and the weights of the atoms that are likeliest to make a step, as rows."""
    return np.array(atoms)[:, np.argsort(-atoms.weights / atoms.times)[:_CLAIM_FREE_GAPS]]
