"""The default discretization for the Brownian surplus, and its settings for a tolerance."""

from collections.abc import Callable, Collection
from typing import ClassVar

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.panels import layout
from mdpdraw.discretization.panels.axis import Axis
from mdpdraw.discretization.panels.choice import Best, Choice, Given
from mdpdraw.discretization.panels.expectation import LEAST_RTOL, PERSISTENCE, Quadrature
from mdpdraw.discretization.panels.mesh import INSET
from mdpdraw.discretization.panels.model import PanelModel
from mdpdraw.discretization.panels.refine import with_cuts
from mdpdraw.discretization.panels.riskless import Calmest
from mdpdraw.discretization.panels.setup import MAX_NODES, Setup, budget
from mdpdraw.discretization.rule import Rule
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.chunks import keep_freed_memory
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.penalty import settling_excess
from mdpdraw.problem import DrawdownProblem, require_supported

_DIGITS = 3, 11  # fewer save little work, and doubles hold no more
_DEGREE = 6  # of a panel, to which the number of digits is added
_GUARD = 60  # the tolerance over that of one expectation: a value adds up many of them
_SCAN = 3e-3  # the tolerance of a cost in the scan
# The kernel's tolerance, as a share of the fine and of the scan's. Its error changes its sign more
# often than that of quadrature, and so grows by a lower power of the number of inspections.
_KERNEL, _KERNEL_PERSISTENCE = 0.2, 0.25
_SCAN_KERNEL, _SCAN_PERSISTENCE = 1 / 3, 0.5
_LEAST_KERNEL_RTOL = 1e-12  # a table of logarithms holds no more digits
_DESCENT = 0.1  # of the root of the tolerance: a cost is flat at its minimum
# The points on a piece over the degree, and rounds of halving: for the value, a descent, the scan.
_POINTS, _ROUNDS = (1.0, 0.6, 0.0), (40, 6, 1)
_NARROW = 0.01  # of a move between inspections: no smooth part of the value needs such a panel
_LEAST_JUMP = 1e-5  # of a given policy, relative to its size, that is an edge from the start
_SHIFT = 1e-9  # of the problem's length, by which a jump under a round number is moved off it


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
        return first_model(self, problem, None, rtol, n_jobs)


def first_model(
    panels: AdaptivePanels,
    problem: DrawdownProblem,
    policy: Callable[[FloatArray], FloatArray] | None,
    rtol: float,
    n_jobs: int | None,
) -> PanelModel:
    """Return the model on its first mesh, for the best control or for a given `policy`."""
    keep_freed_memory()
    problem = problem.snapshot()
    digits, length = float(np.clip(-np.log10(rtol), *_DIGITS)), layout.length_scale(problem)
    quadratures, breaks = _quadratures(problem, 10**-digits), problem.breaks
    kernels = [rule.kernel for rule in quadratures[0]]
    settled = problem.threshold + settling_excess(problem.penalty, rtol / _GUARD)
    choice: Choice
    if policy is None:
        choice, threshold = Best(Axis.of(problem.controls)), problem.threshold
        sides = [[layout.steepest_control(problem)], [layout.far_control(problem)]]
        hint = Piecewise(np.r_[0, threshold, threshold + length], np.array(sides))
    else:
        rule = Rule.of(policy, length, layout.horizon(problem))
        hint = rule.left_continuous(_SHIFT * length)
        choice, settled = Given(rule, hint), max(settled, rule.settled)
        breaks = np.union1d(breaks, hint.jumps(_LEAST_JUMP * np.abs(hint.coefficients).max())[0])

    near, far = hint(hint.edges[[0, -1]]).clip(*problem.controls.bounds)
    calmest = Calmest.of(problem, choice.controls, kernels, length)
    gap = min(kernel.time_scale for kernel in kernels)
    outline = layout.Outline.of(problem, gap, np.append(choice.controls, near), far)
    # The threshold plus an excess is rounded, so a node on it might see the wrong side's penalty.
    inset = INSET * length if "penalty" in problem.extensions else calmest.inset
    mesh = outline.mesh(int(_DEGREE + digits), inset)
    cusp = max((layout.towards_cusp(kernel, outline.move, rtol) for kernel in kernels), key=len)
    cuts = layout.past(settled, problem.breaks[-1], length)
    breaks = np.union1d(breaks, calmest.last_safe(problem.breaks))
    mesh = attrs.evolve(mesh, edges=with_cuts(mesh.edges, np.r_[breaks, cuts], mesh.inset))
    if mesh.nodes.size > panels.max_nodes:
        raise InputError(
            f"this problem needs over {mesh.nodes.size:,} nodes, and max_nodes is "
            f"{panels.max_nodes:,}: raise it, or loosen rtol"
        )
    setup = Setup(
        choice=choice,
        quadratures=quadratures,
        calmest=calmest,
        breaks=breaks,
        cusps=np.add.outer(problem.breaks, np.r_[-cusp, cusp]).ravel(),
        narrow=min(rtol * problem.threshold, _NARROW * outline.move),
        rtol=rtol,
        max_nodes=panels.max_nodes,
        n_jobs=n_jobs,
        budget=budget(rtol, panels.max_nodes),
    )
    guess = outline(mesh.nodes.ravel())
    return PanelModel(problem=problem, setup=setup, mesh=mesh, guess=guess, hint=hint)


def _quadratures(problem: DrawdownProblem, rtol: float) -> list[list[Quadrature]]:
    """Return the rules for the value, for a descent and for the scan, each for every rung."""
    rate, lost = problem.discount_rate, 1 - problem.discount
    accuracy = max(rtol / _GUARD * _KERNEL * lost**_KERNEL_PERSISTENCE, _LEAST_KERNEL_RTOL)
    exact, rough = (
        [law.discounted_kernel(rate, one) for law in problem.laws]
        for one in (accuracy, _SCAN * _SCAN_KERNEL * lost**_SCAN_PERSISTENCE)
    )
    rtols = np.array([rtol / _GUARD, _DESCENT * rtol**0.5, _SCAN]) * lost**PERSISTENCE
    levels = zip((exact, exact, rough), _POINTS, rtols.clip(LEAST_RTOL), _ROUNDS, strict=True)
    return [
        [Quadrature(kernel, share, tolerance, rounds) for kernel in kernels]
        for kernels, share, tolerance, rounds in levels
    ]
