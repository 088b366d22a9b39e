"""Claims as jumps: the generator on Galerkin panels."""

from collections.abc import Sequence

import attrs

from mdpdraw.discretization.base import AdaptiveModel
from mdpdraw.discretization.jumps import induction, single_actions
from mdpdraw.discretization.jumps.chain import chain_on
from mdpdraw.discretization.jumps.model import MAX_PANELS, JumpModel
from mdpdraw.discretization.jumps.start import first_grid, setup_for
from mdpdraw.discretization.method import GivenPolicy, Method
from mdpdraw.discretization.rule import Rule
from mdpdraw.discretization.stage import Stage
from mdpdraw.discretization.steady import ChainOn
from mdpdraw.discretization.tolerance import Tolerance
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.compound_poisson import CompoundPoisson


@attrs.frozen
class JumpMethod(Method):
    usual = Tolerance.aim(1e-3)  # observed claims hold fewer digits, and six would take minutes
    references = 1e-6, 1e-4
    most_states = 420  # the work grows with their cube

    max_panels: int = MAX_PANELS

    def model(
        self, problem: DrawdownProblem, policy: GivenPolicy, rtol: float, n_jobs: int | None
    ) -> AdaptiveModel:
        grid = first_grid(setup_for(problem, rtol, self.max_panels, n_jobs), policy)
        return JumpModel(problem=problem, grid=grid)

    def stages(
        self,
        problem: DrawdownProblem,
        policies: Sequence[GivenPolicy],
        rtol: float,
        n_jobs: int | None,
    ) -> list[Stage]:
        setup = setup_for(problem, rtol, self.max_panels, n_jobs)
        distinct = {id(policy): policy for policy in policies}
        first = {key: first_grid(setup, policy) for key, policy in distinct.items()}
        grid = first[id(policies[-1])]
        if len(first) > 1:  # the levels must serve every rule
            grid = attrs.evolve(grid, levels=first_grid(setup, None).levels)
        rules = [first[id(policy)].setup.rule for policy in policies]
        return induction.stages(JumpModel(problem=problem, grid=grid), rules)

    def chain(
        self, problem: DrawdownProblem, rule: Rule, rtol: float, n_jobs: int | None
    ) -> ChainOn:
        assert isinstance(problem.surplus, CompoundPoisson)
        return chain_on(problem, problem.surplus, rule, rtol, n_jobs)

    def action_costs(
        self, problem: DrawdownProblem, value: Piecewise, z: FloatArray, b: FloatArray, rtol: float
    ) -> tuple[FloatArray, float]:
        setup = setup_for(problem, self.usual.rtol, self.max_panels, None)
        return single_actions.action_costs(setup, value, z, b, rtol)
