"""The Bellman equation as a linear program."""

import attrs
import numpy as np
from scipy import optimize

from mdpdraw import Algorithm, BellmanOperator, FloatArray, MdpdrawError
from mdpdraw_plugins.checks import require

_MAX_ENTRIES = 50_000_000
_LEAST = 1e-9  # entry that HiGHS keeps
_MOST = 1e6  # entry of an action that could be the best


@attrs.frozen
class LinearProgram(Algorithm):
    """Find the largest values that no action undercuts, with SciPy's HiGHS.

    Its tolerances are absolute, and the values span many orders of magnitude. So the unknowns are
    the shares by which the values lie under those of the greedy policy, and a step returns the
    exact values of the program's basis. One step is usual, and a few if the first scale is poor.
    """

    def step(self, operator: BellmanOperator, values: FloatArray) -> FloatArray:
        size = len(values) ** 2 * (operator.action_count or len(operator.finite().actions))
        require(size <= _MAX_ENTRIES, "states^2 x actions", f"under {_MAX_ENTRIES:,}", size)
        shape = (finite := operator.finite()).costs.shape
        scale = np.abs(operator.evaluate(operator.greedy(values).policy)) + 1e-250
        # Values of scale x (1 - share) must not exceed cost + rows @ values, under any action.
        rows = finite.rows * scale / scale[:, None, None]
        slack = finite.costs / scale[:, None] + rows.sum(axis=2) - 1
        rows[np.arange(shape[0]), :, np.arange(shape[0])] -= 1
        kept = np.flatnonzero(slack.ravel() < _MOST)
        matrix = rows.reshape(-1, shape[0])[kept]
        result = optimize.linprog(
            np.ones(shape[0]),
            A_ub=np.where(np.abs(matrix) > _LEAST, matrix, 0),
            b_ub=slack.ravel()[kept],
            bounds=(None, None),
        )
        if result.x is None:
            raise MdpdrawError(f"the linear program failed: {result.message}")
        return operator.evaluate(finite.greedy(scale * (1 - result.x)).policy)

    def contraction(self, discount: float) -> float:
        return 0.0
