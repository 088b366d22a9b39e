"""The default discretization for claims as jumps."""

from collections.abc import Collection
from typing import ClassVar, final

import attrs

from mdpdraw import checks
from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.jumps.method import JumpMethod
from mdpdraw.discretization.jumps.model import MAX_PANELS
from mdpdraw.problem import EXTENSIONS, DrawdownProblem


@final
@attrs.frozen(kw_only=True)
class JumpPanels(Discretization):
    """Galerkin panels for a `CompoundPoisson` surplus, refined until the solver's `rtol` holds.

    A solver takes it for such a problem unless it is given another discretization.

    Parameters
    ----------
    max_panels : int
        Refinement stops at so many panels. The time grows with their cube. Above the default, it
        also raises the limit on the work of one solve.
    """

    supports: ClassVar[Collection[str]] = EXTENSIONS

    max_panels: int = attrs.field(default=MAX_PANELS, validator=checks.whole(1))

    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> DiscreteModel:
        return JumpMethod(self.max_panels).model(problem.snapshot(), None, rtol, n_jobs)
