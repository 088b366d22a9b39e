"""Backward induction with claims as jumps. All stages share one grid, and so its matrices."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mdpdraw.algorithms.operator import Greedy
from mdpdraw.discretization.jumps.estimate import Estimate, estimate
from mdpdraw.discretization.jumps.first_mesh import last_safe
from mdpdraw.discretization.jumps.grid import Grid
from mdpdraw.discretization.jumps.model import JumpModel
from mdpdraw.discretization.rule import Rule
from mdpdraw.discretization.stage import Stage

# Of the largest penalty. Near the end of the horizon full cover makes the value exactly 0, where
# no error can be relative. So that of a smaller value counts against this one.
_FLOOR = 1e-6
_SAFE_STAGES = 6  # from the end, at each of which full cover moves the edge of that stretch


def stages(model: JumpModel, rules: Sequence[Rule | None]) -> list[Stage]:
    """Return the stages from the last to today's, each under its rule or the best control."""
    floor = _FLOOR * (model.problem.largest_penalty or 1)
    setup = attrs.evolve(model.grid.setup, floor=floor)
    mesh, safe = model.grid.mesh, model.problem.breaks
    for _ in rules[:_SAFE_STAGES]:
        safe = np.concatenate(
            [last_safe(safe, model.grid.business, gap.atoms) for gap in setup.gaps]
        )
        mesh = mesh.cut(safe, safe) if mesh.panels + len(safe) < setup.max_panels / 2 else mesh
    model = attrs.evolve(model, grid=attrs.evolve(model.grid, setup=setup, mesh=mesh))
    # A short horizon is the cheaper guide to the mesh, and its stages are the hardest.
    for count in sorted({min(4, len(rules)), len(rules)}):
        while True:
            passed = list(_induction(model.grid, rules[:count]))
            worst = sorted((one for _, _, one in passed), key=lambda one: one.total)
            found = _together(worst[:: -1 - len(worst) // 8])
            done = worst[-1].total <= setup.rtol
            if done or (finer := model.refined(found, passed[-1][1].policy)) is None:
                break
            model = finer
    return [_stage(attrs.evolve(model, grid=grid), best, one) for grid, best, one in passed]


def _induction(grid: Grid, rules: Sequence[Rule | None]) -> Iterator[tuple[Grid, Greedy, Estimate]]:
    values, found = grid.setup.problem.penalty_at(grid.mesh.nodes), None
    for rule in rules:
        setup = attrs.evolve(grid.setup, rule=rule)
        stage = attrs.evolve(grid, setup=setup, known=grid.matrices, following=values)
        values, policy = greedy = stage.choose(grid.mesh.nodes, stage.table(values))
        found = estimate(stage, values, policy, found)
        yield stage, greedy, found


def _together(estimates: list[Estimate]) -> Estimate:
    """Return one estimate with the points of all."""
    by_panel, by_span, steps, lasting = zip(*estimates, strict=True)
    return Estimate(
        np.vstack(by_panel), np.vstack(by_span), np.unique(np.concatenate(steps)), lasting[0]
    )


def _stage(model: JumpModel, greedy: Greedy, found: Estimate) -> Stage:
    value, policy = model.value_curve(greedy.values), model.policy_curve(*greedy)
    return Stage(value, policy, found.total, len(model.nodes), model.value_bound())
