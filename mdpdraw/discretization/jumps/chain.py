"""The undiscounted transition matrix of the compound Poisson surplus under a given rule."""

import numpy as np

from mdpdraw.controls.survey import Survey, evenly
from mdpdraw.discretization.jumps.grid import Grid, Setup
from mdpdraw.discretization.jumps.matrices import DiscountedGap
from mdpdraw.discretization.jumps.mesh import Mesh
from mdpdraw.discretization.jumps.model import MAX_PANELS
from mdpdraw.discretization.jumps.start import levels_of
from mdpdraw.discretization.rule import Rule
from mdpdraw.discretization.steady import UNDISCOUNTED, Chain, ChainOn, Steady
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.parabolas import Parabolas
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.compound_poisson import CompoundPoisson

_SPANS = 12  # of the controls of a rule that varies continuously
_GUARD = 0.03  # of the tolerance, for the rule in time


def chain_on(
    problem: DrawdownProblem, surplus: CompoundPoisson, rule: Rule, rtol: float, n_jobs: int | None
) -> ChainOn:
    gaps = [DiscountedGap.of(law, UNDISCOUNTED / law.mean(), rtol) for law in problem.laws]
    setup = Setup(
        problem=problem,
        surplus=surplus,
        gaps=gaps,
        rule=rule,
        rtol=rtol,
        max_panels=MAX_PANELS,
        n_jobs=n_jobs,
    )
    survey = Survey.of(problem.controls)
    degree = int(np.clip(round(2 - np.log10(rtol)), 4, 7))

    def chain(edges: FloatArray, rough: bool, _: Steady | None) -> Chain:
        mesh, levels = Mesh(edges[1:], edges, degree - rough), levels_of(rule, problem)
        if isinstance(levels, Parabolas):
            ruler = np.linspace(0, 1, 1001)
            low, high = np.interp(levels.points[[0, -1]], evenly(problem.controls, ruler), ruler)
            shares = np.linspace(low, high, _SPANS - 3 * rough + 1)
            levels = Parabolas.between(survey.with_corners(evenly(problem.controls, shares)), 0)
        grid = Grid(setup=setup, mesh=mesh, levels=levels, tolerance=_GUARD * rtol * 4**rough)
        matrix = grid.transition(rule.function(mesh.nodes)).matrix
        matrix[-1] = matrix[-2]  # what has passed the end comes back
        panel = np.append(0, mesh.panel_of(mesh.nodes[1:]) + 1)
        matrix /= matrix.sum(axis=1, keepdims=True)
        return Chain(edges, mesh.degree, mesh.nodes, panel, matrix)

    return chain
