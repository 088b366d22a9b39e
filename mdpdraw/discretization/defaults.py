"""The discretization that suits each surplus."""

from collections.abc import Callable, Collection
from typing import ClassVar

import attrs

from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.jumps import adaptive as jumps
from mdpdraw.discretization.panels import adaptive as panels
from mdpdraw.discretization.panels.adaptive import AdaptivePanels
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.problem import EXTENSIONS, DrawdownProblem
from mdpdraw.surplus.models import CompoundPoisson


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

    policy: Callable[[FloatArray], FloatArray]

    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> DiscreteModel:
        if isinstance(problem.surplus, CompoundPoisson):
            return jumps.first_model(jumps.JumpPanels(), problem, self.policy, rtol, n_jobs)
        return panels.first_model(AdaptivePanels(), problem, self.policy, rtol, n_jobs)
