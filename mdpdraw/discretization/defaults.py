"""The discretization that suits each surplus."""

from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import ClassVar, TypeAlias

import attrs

from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.jumps import actions as jump_actions
from mdpdraw.discretization.jumps import adaptive as jumps
from mdpdraw.discretization.jumps import chain as jump_chain
from mdpdraw.discretization.jumps import horizon as jump_horizon
from mdpdraw.discretization.panels import actions as panel_actions
from mdpdraw.discretization.panels import adaptive as panels
from mdpdraw.discretization.panels import chain as panel_chain
from mdpdraw.discretization.panels import horizon as panel_horizon
from mdpdraw.discretization.panels.adaptive import AdaptivePanels
from mdpdraw.discretization.panels.model import PanelModel
from mdpdraw.discretization.rule import Rule
from mdpdraw.discretization.stage import Stage
from mdpdraw.discretization.steady import ChainOn
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import EXTENSIONS, DrawdownProblem
from mdpdraw.surplus.models import CompoundPoisson

Function: TypeAlias = Callable[[FloatArray], FloatArray]

_TIGHTER = 8  # the tolerance of a second induction, if the errors of the stages have added up


class Automatic(AdaptivePanels):
    """A solver's default. It equals `AdaptivePanels()`, and gives way to `JumpPanels` for jumps."""

    supports: ClassVar[Collection[str]] = EXTENSIONS

    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> DiscreteModel:
        return chosen(self, problem).discretize(problem, rtol=rtol, n_jobs=n_jobs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AdaptivePanels) and other.max_nodes == self.max_nodes

    def __hash__(self) -> int:
        return hash(AdaptivePanels(max_nodes=self.max_nodes))

    def __repr__(self) -> str:
        return repr(AdaptivePanels(max_nodes=self.max_nodes))


def chosen(discretization: Discretization, problem: DrawdownProblem) -> Discretization:
    """Return the discretization that will do the work."""
    if not isinstance(discretization, Automatic):
        return discretization
    if isinstance(problem.surplus, CompoundPoisson):
        return jumps.JumpPanels()
    return AdaptivePanels(max_nodes=discretization.max_nodes)


@attrs.frozen
class ForPolicy(Discretization):
    """The same choice, with the control given by `policy`."""

    supports: ClassVar[Collection[str]] = EXTENSIONS

    policy: Function

    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> DiscreteModel:
        if isinstance(problem.surplus, CompoundPoisson):
            return jumps.first_model(jumps.JumpPanels(), problem, self.policy, rtol, n_jobs)
        return panels.first_model(AdaptivePanels(), problem, self.policy, rtol, n_jobs)


def stages(
    problem: DrawdownProblem, policies: Sequence[Function | None], rtol: float, n_jobs: int | None
) -> list[Stage]:
    """Return the stages of a horizon, under `policies` that run from the last to today's."""
    problem, distinct = problem.snapshot(), {id(policy): policy for policy in policies}
    if isinstance(problem.surplus, CompoundPoisson):
        first = {
            key: jumps.first_model(jumps.JumpPanels(), problem, policy, rtol, n_jobs)
            for key, policy in distinct.items()
        }
        model = first[id(policies[-1])]
        if len(distinct) > 1:  # the levels must serve every rule
            free = jumps.first_model(jumps.JumpPanels(), problem, None, rtol, n_jobs)
            model = attrs.evolve(model, grid=attrs.evolve(model.grid, levels=free.grid.levels))
        return jump_horizon.stages(model, [first[id(one)].grid.setup.rule for one in policies])

    @cache
    def lender(key: int, rtol: float) -> PanelModel:
        return panels.first_model(AdaptivePanels(), problem, distinct[key], rtol, n_jobs)

    found = list(panel_horizon.stages(lender(id(one), rtol) for one in policies))
    if rtol < max(stage.error for stage in found) < _TIGHTER * rtol:
        found = list(panel_horizon.stages(lender(id(one), rtol / _TIGHTER) for one in policies))
    return found


def chain_on(problem: DrawdownProblem, rule: Rule, rtol: float, n_jobs: int | None) -> ChainOn:
    """Return the maker of the undiscounted transition matrices under `rule`."""
    if isinstance(problem.surplus, CompoundPoisson):
        return jump_chain.chain_on(problem, problem.surplus, rule, rtol, n_jobs)
    return panel_chain.chain_on(problem, rule, rtol, n_jobs)


def action_costs(
    problem: DrawdownProblem,
    value: Piecewise,
    z: FloatArray,
    b: FloatArray,
    rtol: float,
    allowed: float,
) -> tuple[FloatArray, float]:
    """Return the cost of each `b` at its `z` if `value` follows, and the error that this adds.

    The model is that for `rtol`. With jumps it is refined until the error is `allowed`.
    """
    if isinstance(problem.surplus, CompoundPoisson):
        model = jumps.first_model(jumps.JumpPanels(), problem, None, rtol, None)
        return jump_actions.action_costs(model, value, z, b, allowed)
    lender = panels.first_model(AdaptivePanels(), problem, None, rtol, None)
    return panel_actions.action_costs(lender, value, z, b), rtol / 10
