"""Where a solve starts: its settings for a tolerance, and its first grid."""

import attrs
import numpy as np

from mdpdraw.controls.survey import Survey, finite_levels, representatives
from mdpdraw.discretization.jumps import first_mesh
from mdpdraw.discretization.jumps.grid import Grid, Setup
from mdpdraw.discretization.jumps.matrices import DiscountedGap
from mdpdraw.discretization.jumps.mesh import Mesh
from mdpdraw.discretization.jumps.model import MAX_BYTES, matrix_bytes
from mdpdraw.discretization.method import GivenPolicy
from mdpdraw.discretization.rule import Rule
from mdpdraw.errors import InputError
from mdpdraw.numerics.parabolas import Levels, Parabolas
from mdpdraw.penalty import settling_excess
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.compound_poisson import CompoundPoisson

_FIRST_JUMPS = 4  # of a given policy that are edges from the start; refinement finds the others
_ROUGH_ATOMS = 200  # of the claims, for the scales of the first mesh
_STEEP = 15  # e-folds of the value from which a higher degree saves nodes
_TRUST = 0.3  # of one inspection's part in the value: a larger dip could make the value negative
_FAINT = 2.5  # tolerances: half so high a step is harmless beside a value of over 1
_FEW_LEVELS = 24  # a given policy with no more controls gets a matrix for each


def setup_for(problem: DrawdownProblem, rtol: float, max_panels: int, n_jobs: int | None) -> Setup:
    if not isinstance(problem.surplus, CompoundPoisson):
        raise InputError("JumpPanels is for a CompoundPoisson surplus: use AdaptivePanels")
    return Setup(
        problem=problem,
        surplus=problem.surplus,
        gaps=[DiscountedGap.of(law, problem.discount_rate, _FAINT * rtol) for law in problem.laws],
        rule=None,
        rtol=rtol,
        max_panels=max_panels,
        n_jobs=n_jobs,
    )


def first_grid(setup: Setup, policy: GivenPolicy) -> Grid:
    problem, rtol = setup.problem, setup.rtol
    spread = representatives(problem.controls, 7)
    business = setup.business(spread, _ROUGH_ATOMS)
    prices = problem.cover_cost(spread) / (problem.largest_penalty or 1)
    scales = first_mesh.scales(problem, business, prices / (1 - problem.discount))
    # So far out the value is within rtol / 100 of its limit, even under a costly given policy.
    dearest = 0 if policy is None else prices.max()
    reach = scales.decay * np.log(100 / rtol * (1 + dearest))
    breaks, settled = (
        problem.breaks,
        problem.threshold + settling_excess(problem.penalty, rtol / 10),
    )
    if policy is None:
        survey, trust = Survey.of(problem.controls), _TRUST * (1 - problem.discount)
        levels = Levels(np.sort(survey.knots))
        if not survey.finite:
            levels = Parabolas.between(survey.with_corners(spread), trust)
        jumps = np.concatenate(
            [first_mesh.last_safe(breaks, business, gap.atoms) for gap in setup.gaps]
        )
    else:
        rule = Rule.of(policy, problem.breaks, scales.move, 3 * reach)
        setup, levels = attrs.evolve(setup, rule=rule), levels_of(rule, problem)
        settled, jumps = max(settled, rule.settled), rule.jumps(_FIRST_JUMPS)
    edges = first_mesh.graded_edges(breaks, max(breaks[-1], settled) + reach, scales)
    degree = int(np.clip(round(1 - np.log10(rtol)) + 2 * (scales.folds > _STEEP), 3, 7))
    mesh = Mesh(edges, np.array(breaks), degree).cut(jumps, jumps)
    grid = Grid(setup=setup, mesh=mesh, levels=levels, tolerance=rtol / 4)
    if mesh.panels > setup.max_panels:
        raise InputError(
            f"this problem needs over {mesh.panels} panels, and max_panels is {setup.max_panels}"
        )
    if (size := matrix_bytes(grid)) > MAX_BYTES:
        raise InputError(
            f"{len(levels.points):,} levels of the control on {len(mesh.nodes):,} nodes would take "
            f"{size / 1e9:,.1f} GB of memory, and the limit is {MAX_BYTES / 1e9:g} GB: use fewer "
            "levels, or the whole interval of controls"
        )
    return grid


def levels_of(rule: Rule, problem: DrawdownProblem) -> Levels:
    used = rule.controls
    if len(used) <= _FEW_LEVELS or finite_levels(problem.controls) is not None:
        return Levels(used)
    return Parabolas.between(
        Survey.of(problem.controls).with_corners(np.linspace(used[0], used[-1], 4)), 0
    )
