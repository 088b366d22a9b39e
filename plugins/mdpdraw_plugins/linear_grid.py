"""A piecewise linear value on a uniform grid: second order, as it keeps the unit jump exact."""

import attrs
import numpy as np

from mdpdraw import DenseModel, Discretization, DrawdownProblem
from mdpdraw_plugins.checks import require, require_above, require_whole

_MAX_ENTRIES = 500_000_000


@attrs.frozen(kw_only=True)
class LinearGrid(Discretization):
    """About `cells` cells on [0, `upper`], with the threshold on a node, and `controls` controls.

    Past `upper` the value is held at that of the last node.
    """

    cells: int
    upper: float
    controls: int

    def __attrs_post_init__(self) -> None:
        require_whole(cells=self.cells, controls=self.controls)
        require_above(0, upper=self.upper)

    def discretize(
        self, problem: DrawdownProblem, *, rtol: float, n_jobs: int | None
    ) -> DenseModel:
        d, space = problem.threshold, problem.controls
        require(self.upper > d, "upper", f"above the threshold {d:g}", self.upper)
        below = max(round(self.cells * d / self.upper), 1)
        step = d / below if d else self.upper / self.cells
        levels = space.allowed_levels()
        levels = np.unique(np.linspace(*space.bounds, self.controls) if levels is None else levels)
        fits = (self.upper / step) ** 2 * len(levels) < _MAX_ENTRIES
        require(fits, "cells^2 x controls", f"under {_MAX_ENTRIES:,}", self)
        z = step * np.arange(round(self.upper / step) + 1.0)
        z[np.abs(z - d) < step / 2] = d

        kernel = problem.inspection.discounted_kernel(problem.discount_rate, rtol / 100)
        unit, weights = np.polynomial.legendre.leggauss(3)
        x = z[:-1, None] + step * (unit + 1) / 2
        probabilities, breach = (
            np.empty((len(z), len(levels), len(z))),
            np.empty((len(z), len(levels))),
        )
        for a, b in enumerate(levels[:, None]):
            motion = np.atleast_1d(space.drift(b), space.volatility(b))
            # The chance of a node's hat function is the fall of the survival's mean over a cell.
            means = kernel.survival(x, z[:, None, None], *motion) @ weights / 2 / kernel.discount
            probabilities[:, a] = -np.diff(means, prepend=1, append=0)
            breach[:, a] = kernel.survival(np.array([d]), z, *motion)
        # The hat functions would smear the unit jump, so it is taken out and costed exactly.
        jump = (z > d).astype(np.float64)
        smeared = problem.discount * probabilities @ jump
        costs = jump[:, None] + breach - smeared + problem.cover_cost(levels)
        return DenseModel(
            problem=problem, nodes=z, controls=levels, costs=costs, probabilities=probabilities
        )
