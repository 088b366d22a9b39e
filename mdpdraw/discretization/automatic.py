"""The one place where a method is chosen."""

from collections.abc import Collection
from typing import ClassVar

from mdpdraw import checks
from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.jumps.adaptive import JumpPanels
from mdpdraw.discretization.jumps.method import JumpMethod
from mdpdraw.discretization.method import Method
from mdpdraw.discretization.panels.adaptive import AdaptivePanels
from mdpdraw.discretization.panels.method import PanelMethod
from mdpdraw.errors import InputError
from mdpdraw.modes.base import Modes, Name
from mdpdraw.modes.scheme import Subject
from mdpdraw.problem import EXTENSIONS, DrawdownProblem, require_supported


class Automatic(AdaptivePanels):
    """A solver's default. It equals `AdaptivePanels()`, but may give way to `JumpPanels`."""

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


def chosen(discretization: Discretization, problem: Subject[Name]) -> Discretization:
    """Return the discretization that will do the work."""
    if not isinstance(discretization, Automatic):
        return discretization
    if isinstance(problem, Modes) or problem.has_jumps or problem.term > 1:
        return JumpPanels()
    return AdaptivePanels(max_nodes=discretization.max_nodes)


def method_for(problem: Subject[Name], discretization: Discretization | None = None) -> Method:
    """Return the method of an adaptive `discretization`, or else that which suits the problem."""
    if not isinstance(problem, Modes):
        checks.instance(DrawdownProblem).check("problem", problem)
    grids = discretization, chosen(Automatic(), problem)
    return JumpMethod() if any(isinstance(one, JumpPanels) for one in grids) else PanelMethod()


def model_of(
    discretization: Discretization, problem: Subject[Name], rtol: float, n_jobs: int | None
) -> DiscreteModel:
    """Discretize, or refuse what the discretization does not declare."""
    discretization = chosen(discretization, problem)
    name = type(discretization).__name__
    if not isinstance(problem, Modes):
        require_supported(problem, discretization.supports, name)
        return discretization.discretize(problem.snapshot(), rtol=rtol, n_jobs=n_jobs)
    if not isinstance(discretization, JumpPanels):
        raise InputError(f"{name} does not support modes. JumpPanels does, which is their default")
    return discretization.discretize(problem, rtol=rtol, n_jobs=n_jobs)
