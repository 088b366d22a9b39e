"""The default discretization for the Brownian surplus."""

from collections.abc import Collection
from typing import ClassVar

import attrs

from mdpdraw import checks
from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.panels.method import PanelMethod
from mdpdraw.discretization.panels.setup import MAX_NODES
from mdpdraw.modes.scheme import Scheme
from mdpdraw.problem import DrawdownProblem, require_supported


@attrs.frozen(kw_only=True)
class AdaptivePanels(Discretization):
    """Chebyshev panels for the Brownian surplus, refined until the solver's `rtol` holds.

    The control varies continuously, and every jump of the value is an edge.

    Parameters
    ----------
    max_nodes : int
        Refinement stops at so many nodes. Memory grows with their square. Above the default, it
        also raises the limit on the work of one solve.
    """

    supports: ClassVar[Collection[str]] = ("penalty", "inspection_above")

    max_nodes: int = attrs.field(default=MAX_NODES, validator=checks.whole(1))

    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> DiscreteModel:
        require_supported(problem, self.supports, "AdaptivePanels")
        return PanelMethod(self.max_nodes).model(Scheme.of(problem), [None], rtol, n_jobs)
