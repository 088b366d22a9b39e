"""The error of a grid, and the panels and the levels that cause it."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import maximum_filter1d

from mdpdraw.discretization.jumps.grid import Grid
from mdpdraw.discretization.jumps.mesh import projection
from mdpdraw.discretization.jumps.stack import Stack
from mdpdraw.discretization.jumps.steps import steps_in_panels
from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.numerics.linear import Blocks
from mdpdraw.numerics.parabolas import Levels, Parabolas
from mdpdraw.numerics.piecewise import Piecewise

_OVERSHOOT = 0.3  # of a polynomial beside a step, over its error at the step
_LEAP = 3.0  # times the steps of the control beside it, from which a step is a switch


class Estimate(NamedTuple):
    """Relative errors. Each matrix has a row for each point, and a column for each cause."""

    by_panel: FloatArray
    by_span: FloatArray  # of the levels of all modes in turn
    steps: FloatArray  # the drawdowns at which an edge would mend a step that counts
    switches: FloatArray  # those at which the best control leaps
    lasting: tuple[FloatArray, FloatArray]  # the absolute errors at the nodes, by both causes

    @property
    def total(self) -> float:
        return self.spatial + self.control

    @property
    def spatial(self) -> float:
        return float(np.abs(self.by_panel.sum(axis=1)).max())

    @property
    def control(self) -> float:
        return float(self.by_span.sum(axis=1).max())


class _Local(NamedTuple):
    """The errors that one renewal adds in one mode."""

    rough: FloatArray  # the rows of a lower order
    changes: FloatArray  # at the nodes, by panel: under the lower order, and then with no sign
    spans: FloatArray  # at the nodes, by span
    residuals: FloatArray  # on each panel, relative
    heights: FloatArray  # of the largest step in each panel
    steps: FloatArray
    switches: FloatArray


def estimate(
    stack: Stack, values: FloatArray, policy: FloatArray, later: Estimate | None = None
) -> Estimate:
    """Judge the grid by the `values` of the greedy `policy`.

    In a finite horizon, `later` is the estimate at the next inspection, unless that is the last.
    """

    def carried(matrix: Blocks, errors: FloatArray, part: int) -> FloatArray:
        """Add to the `errors` of one renewal those of all that follow."""
        if stack.following is None:
            return matrix.geometric_sum(errors) if errors.size else errors
        return errors if later is None else errors + matrix.rows @ later.lasting[part]

    ahead = stack.ahead(values)
    tables, curves = stack.tables(ahead), [stack.mesh.curve(one) for one in ahead]
    found = [_local(stack, m, values, own, tables[m], curves) for m, own in enumerate(policy)]
    period = stack.period(policy)[1]
    rough = Blocks(np.array([one.rough for one in found]), period.chances)
    by_panel = carried(rough, np.array([one.changes for one in found]), 0)
    spans = block_diag(*(one.spans for one in found)).reshape(*values.shape, -1)
    by_span = carried(period, spans, 1)
    relative = np.abs(by_span) / (np.abs(values) + stack.floor)[..., None]
    relative = relative[:, stack.judged[stack.mesh.panel_of(stack.mesh.nodes)]]
    return Estimate(
        np.vstack(
            [
                _at_probes(stack, grid, values[m], by_panel[m], found[m])
                for m, grid in enumerate(stack.grids)
            ]
        ),
        np.concatenate(relative),
        np.unique(np.concatenate([one.steps for one in found])),
        np.unique(np.concatenate([one.switches for one in found])),
        (by_panel, by_span),
    )


def _local(
    stack: Stack,
    mode: int,
    values: FloatArray,
    policy: FloatArray,
    table: FloatArray,
    curves: list[Piecewise],
) -> _Local:
    """The `curves` are each mode's value at the next renewal."""
    grid, mesh, allowed = stack.grids[mode], stack.mesh, stack.allowed[mode]
    ahead, z = stack.ahead(values), mesh.probes
    shown = mesh.curve(values[mode])(z)
    between = mesh.at(table, z.ravel())
    applied, controls = (one.reshape(z.shape) for one in grid.choose(z.ravel(), between, allowed))
    residuals = np.abs(applied - shown) / (np.abs(shown) + stack.floor) + (shown < -stack.floor)

    # Between the nodes the minimum over the control has corners, and a given policy has jumps.
    # What a smooth minimum loses averages out. At a switch it does not, as the drawdown may linger
    # on one side, and a lower degree may be off by just as much.
    lost = (
        applied
        - mesh.at(grid.choose(mesh.nodes, table, allowed).values, z.ravel()).reshape(z.shape)
    )[:, 1:-1]
    switches = _switches(grid, controls, between.reshape(*z.shape, -1))
    switching = np.isin(np.arange(mesh.panels), mesh.panel_of(switches))
    unsigned = np.where(switching, np.abs(lost).mean(axis=1), np.abs(lost.mean(axis=1)))
    if grid.rule is None:
        spans = grid.levels.errors_of_minimum(table, allowed[mesh.panel_of(mesh.nodes)])
        # What a level that is set aside would gain on each panel. Ripples average out. But where
        # whole panels are held to their levels, so would a switch within one.
        gains = (grid.levels.at(table, policy)[:, None] - table) * ~allowed[
            mesh.panel_of(mesh.nodes)
        ]
        unsigned += mesh.means(gains if stack.stable else gains.clip(0)).max(axis=1).clip(0)
    else:
        spans = grid.levels.errors_at(table, policy)

    levels = grid.levels.nearest(mesh.by_panel(policy)[:, mesh.degree // 2])
    rough, change = _lower_order(grid, ahead, policy, np.unique(levels))
    panel = np.eye(mesh.panels)[mesh.panel_of(mesh.nodes)]
    changes = np.c_[change[:, None] * panel, unsigned * panel]
    heights, steps = steps_in_panels(grid, curves, controls, levels)
    return _Local(rough, changes, spans, residuals.max(axis=1), heights, steps, switches)


def _switches(grid: Grid, controls: FloatArray, table: FloatArray) -> FloatArray:
    """Return where two controls tie, between two probes at which the best one leaps."""
    if grid.rule is not None:
        return np.empty(0)
    moves = np.abs(np.diff(controls))
    if isinstance(grid.levels, Parabolas):
        beside = np.pad(moves, [(0, 0), (1, 1)], mode="reflect")
        moves *= moves > _LEAP * np.maximum(beside[:, :-2], beside[:, 2:])
        moves *= np.diff(grid.levels.nearest(controls)) != 0
    panel, at = np.nonzero(moves)
    before, after = (
        grid.levels.at(table[panel, k], controls[panel, at + 1])
        - grid.levels.at(table[panel, k], controls[panel, at])
        for k in (at, at + 1)
    )
    share = np.clip(before / np.where(before > after, before - after, np.inf), 0, 1)
    return np.asarray(grid.mesh.probes[panel, at] + share * np.diff(grid.mesh.probes)[panel, at])


def _lower_order(
    grid: Grid, ahead: FloatArray, policy: FloatArray, used: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Return the rows with a lower degree, fewer atoms and a rougher time, and their change.

    To save work, a continuous control is rounded to the `used` levels.
    """
    used = used if isinstance(grid.levels, Parabolas) else np.unique(grid.levels.nearest(policy))
    few, lower = Levels(grid.levels.points[used]), grid.matrices.lower
    (down, up), level = projection(grid.mesh, lower.mesh), few.nearest(policy)
    cost, rough = np.empty(len(policy)), np.empty((len(policy), len(down)))
    for k, term in enumerate(lower.of_term(grid.motion, grid.problem, few.points)):
        own = level == k
        cost[own] = up[own] @ term.cost - grid.terms[used[k]].cost[own]
        rough[own] = up[own] @ term.matrix
    _, rows, chances = grid.period(few.points[level])
    rough = rough @ down
    change = ((rough - rows) @ ahead.T * chances).sum(axis=1)
    return rough, change + cost * (grid.problem.term > 1)  # else it is a price, and only rounded


def _at_probes(
    stack: Stack, grid: Grid, values: FloatArray, carried: FloatArray, local: _Local
) -> FloatArray:
    """Return the relative error at each probe of one mode, by the panel that causes it."""
    mesh, z = stack.mesh, stack.mesh.probes
    shown = mesh.curve(values)(z)
    size = np.abs(shown) + stack.floor
    both = mesh.at(carried, z.ravel()).reshape(*z.shape, 2, mesh.panels) / size[..., None, None]
    signed, unsigned = both[:, :, 0], np.abs(both[:, :, 1])
    changes = signed + np.copysign(unsigned, signed.sum(axis=2, keepdims=True))

    # Beside a jump, an error may be read with z moved by rtol d. That forgives the slope over this
    # distance, and the steep part of the error if the nodes are as close as that.
    moved, widths = grid.rtol * grid.problem.threshold, np.diff(mesh.edges)
    missed = local.heights / 2 * np.clip(1 - moved * (mesh.degree + 1) / widths, _OVERSHOOT, 1)
    slopes = (shown[:, -1] - shown[:, 0]).clip(0) / widths
    forgiven = np.minimum(maximum_filter1d(local.heights, 3), slopes * moved)

    # These have no sign, and no cause but their own panel.
    total, own = changes.sum(axis=2), np.arange(mesh.panels)
    whole = np.maximum(np.abs(total) + local.residuals[:, None], missed[:, None] / size)
    changes[own, :, own] += np.copysign((whole - forgiven[:, None] / size).clip(0), total) - total
    return np.asarray(np.concatenate(changes[stack.judged]))
