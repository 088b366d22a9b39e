"""A policy that is given, not optimised."""

from collections.abc import Callable
from typing import ClassVar, Self

import attrs
import numpy as np

from mdpdraw.controls.base import motion
from mdpdraw.controls.survey import samples
from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.panels.adaptive import AdaptivePanels
from mdpdraw.discretization.panels.choice import Choice
from mdpdraw.discretization.panels.expectation import Expectation
from mdpdraw.discretization.panels.layout import horizon, length_scale
from mdpdraw.errors import InputError
from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import BoolArray, FloatArray, IntArray
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem


@attrs.frozen(eq=False)
class GivenPolicy(Choice):
    """The policy is traced once, to find its jumps and corners and where it settles."""

    optimises: ClassVar[bool] = False

    function: Callable[[FloatArray], FloatArray]
    trace: Piecewise
    controls: FloatArray
    far: float
    jumps: FloatArray
    corners: FloatArray  # with the jumps that are too small to need an edge from the start
    settled: float

    @classmethod
    def of(cls, problem: DrawdownProblem, function: Callable[[FloatArray], FloatArray]) -> Self:
        near = 2.0123 * length_scale(problem)  # no round number, on which a corner could hide
        cells = np.r_[
            np.linspace(0, near, 1024), np.geomspace(near, near + horizon(problem), 256)[1:]
        ]
        size = float(np.abs(function(cells)).max())

        def resolved(z: FloatArray, values: FloatArray) -> BoolArray:
            steps = (z[:, -1] - z[:, 0]) / np.spacing(z[:, -1])  # a steep policy shows z's rounding
            rounding = 10 * np.ptp(values, axis=1) / np.maximum(steps, 1e3)
            return np.asarray(chebyshev.tail(values) <= 1e-11 * size + rounding)

        try:
            edges, values = chebyshev.bisect(
                lambda z: function(z.ravel()).reshape(z.shape),
                cells,
                resolved,
                degree=8,
                budget=10**5,
            )
        except chebyshev.TooManyPanelsError:
            raise InputError(
                "policy must be smooth between at most a few hundred jumps and corners"
            ) from None
        widths = np.diff(edges)
        jump = ~resolved(np.c_[edges[:-1], edges[1:]], values)
        large = np.ptp(values, axis=1) > 1e-5 * size
        values[jump] = values[jump, -1:]  # such a panel holds one float, its right end
        # Bisection has closed in on each corner, so the narrowest panel around marks it.
        around = np.pad(widths, 1, constant_values=np.inf)
        corner = (widths <= around[:-2]) & (widths < around[2:]) & (widths < 1e-5 * edges[1:])
        corner &= widths > 1e-14 * edges[1:]
        far = float(values[-1, -1])
        moving = np.flatnonzero(np.abs(values - far).max(axis=1) > 1e-11 * size)
        used = np.unique(values)
        jumps = edges[:-1][jump & large]
        if not motion(problem.controls, used)[1].all():
            function, jumps = _clear_of_round_numbers(function, jumps, 1e-9 * near)
        return cls(
            function=function,
            trace=Piecewise.through(edges, values),
            controls=used[np.unique(np.linspace(0, len(used) - 1, 65).astype(np.intp))],
            far=far,
            jumps=jumps,
            corners=edges[:-1][corner | (jump & ~large)],
            settled=float(edges[moving[-1] + 1]) if len(moving) else 0.0,
        )

    def improve(
        self, cost: Expectation, z: FloatArray, tracks: FloatArray, margins: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        given = tracks.copy()
        given[:, 0] = self.function(z)
        return given, margins

    def switches(
        self, cost: Expectation, policy: FloatArray, panels: IntArray, roam: bool
    ) -> FloatArray:
        return np.asarray(self.corners[np.isin(cost.mesh.panel_of(self.corners), panels)])

    def dearest(self, problem: DrawdownProblem) -> float:
        return float(problem.cover_cost(samples(problem.controls)).max())

    def at_jumps(self, fine: Expectation, rough: Expectation, z: FloatArray) -> FloatArray:
        return self.function(z)

    def curve(self, cost: Expectation, policy: FloatArray) -> Piecewise:
        return self.trace


def _clear_of_round_numbers(
    function: Callable[[FloatArray], FloatArray], jumps: FloatArray, shift: float
) -> tuple[Callable[[FloatArray], FloatArray], FloatArray]:
    """Move each jump of the form `z < 4` a little to the left.

    Riskless moves can land on 4 itself, and one that lands on an edge counts as on its left.
    """
    after = np.nextafter(jumps, np.inf)
    digits = np.vectorize(lambda z: len(str(z)), otypes=[int])
    moved = (digits(after) < digits(jumps) - 3) & (jumps > shift)
    points = np.append(after[moved], np.inf)

    def shifted(z: FloatArray) -> FloatArray:
        following = points[np.searchsorted(points, z)]
        return function(np.where(z > np.nextafter(following, 0) - shift, following, z))

    return shifted, jumps - shift * moved


@attrs.frozen
class PanelsForPolicy(Discretization):
    """Adaptive panels on which the control is `function(z)`."""

    function: Callable[[FloatArray], FloatArray]

    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> DiscreteModel:
        given, edges = GivenPolicy.of(problem, self.function), np.empty(0)
        if (reach := given.settled - problem.threshold) > 0:  # the tail starts well past it
            steps = max(1, int(np.log(reach / length_scale(problem))) + 2)
            edges = problem.threshold + 1.7 * reach * np.exp(-np.arange(steps))
        return AdaptivePanels()._model(problem, given, np.r_[given.jumps, edges], rtol, n_jobs)
