"""The default discretization, and its settings for a tolerance."""

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.controls.base import motion
from mdpdraw.controls.survey import finite_levels
from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.panels import layout, refine
from mdpdraw.discretization.panels.choice import Choice
from mdpdraw.discretization.panels.expectation import Accuracy
from mdpdraw.discretization.panels.interval import BestInInterval
from mdpdraw.discretization.panels.levels import BestLevel
from mdpdraw.discretization.panels.model import PanelModel, Setup
from mdpdraw.discretization.panels.terrain import Terrain
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.problem import DrawdownProblem, require_supported


@attrs.frozen(kw_only=True)
class AdaptivePanels(Discretization):
    """Chebyshev panels with an edge at every jump, refined until the solver's `rtol` holds.

    The control varies continuously. Refinement stops at `max_nodes`.
    """

    max_nodes: int = attrs.field(default=5000, validator=checks.whole(1))

    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> DiscreteModel:
        require_supported(problem, self.supports, "AdaptivePanels")
        far, preferred = layout.far_control(problem), layout.steepest_control(problem)
        levels = finite_levels(problem.controls)
        choice = (
            BestInInterval(Terrain.of(problem.controls, preferred, far), far, preferred)
            if levels is None
            else BestLevel(levels, far, preferred)
        )
        return self._model(problem, choice, np.empty(0), rtol, n_jobs)

    def _model(
        self,
        problem: DrawdownProblem,
        choice: Choice,
        edges: FloatArray,
        rtol: float,
        n_jobs: int | None,
    ) -> PanelModel:
        """Return the first model for a `choice` of controls, on a mesh that includes `edges`."""
        digits = float(np.clip(-np.log10(rtol), 3, 11))
        law, rate, lost = problem.inspection, problem.discount_rate, 1 - problem.discount
        accuracy = 10 ** -(digits + 1.8)
        # An error in one period's expectation is repeated for about 1 / lost periods.
        fine = Accuracy(
            law.discounted_kernel(rate, max(0.2 * accuracy * lost**0.25, 1e-12)),
            points=int(8 + 0.7 * digits),
            rtol=max(accuracy * lost**0.75, 1e-15),
            rounds=40,
        )
        rough = Accuracy(law.discounted_kernel(rate, 1e-4 * lost**0.5), 6, 1e-3 * lost, rounds=2)

        outline = layout.Outline.of(problem, fine.kernel, choice.controls, choice.far)
        drift, volatility = motion(problem.controls, choice.controls)
        exact_moves = not volatility.all() and len(fine.kernel.atoms[0]) > 0
        slack = 1e-13 * layout.length_scale(problem) * exact_moves
        mesh = outline.mesh(degree=int(6 + digits), folds=4.0, slack=slack)
        # The value has a corner where a riskless move over the longest gap just avoids a breach.
        # If that gap is an atom it may be a jump, and a mesh without it sets the policy swinging.
        corners = refine.last_safe(problem.threshold, drift[volatility == 0], fine.kernel._ends)
        jumps = refine.last_safe(problem.threshold, drift[volatility == 0], fine.kernel.atoms[0])
        edges = np.r_[edges, corners, jumps + slack / 100]
        mesh = attrs.evolve(mesh, edges=refine.with_cuts(mesh, edges))
        if mesh.nodes.size > self.max_nodes:
            raise InputError(
                f"this problem needs over {mesh.nodes.size:,} nodes, and max_nodes is "
                f"{self.max_nodes:,}: raise it, or loosen rtol"
            )
        setup = Setup(
            choice=choice,
            fine=fine,
            rough=rough,
            singular=np.r_[0, problem.threshold, corners],
            rtol=rtol,
            max_nodes=self.max_nodes,
            n_jobs=n_jobs,
        )
        return PanelModel.fresh(problem, setup, mesh, outline(mesh.nodes.ravel()))
