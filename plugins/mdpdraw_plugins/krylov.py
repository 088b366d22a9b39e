"""Policy iteration with an iterative linear solve."""

import attrs
import numpy as np
from scipy.sparse.linalg import gmres

from mdpdraw import Algorithm, BellmanOperator, FloatArray
from mdpdraw_plugins.checks import require_whole

_RTOL = 1e-11  # of the residual, in one solve
_TRUSTED = 1e-7  # of its scale, down to which a value has digits after one solve
_MOST_SOLVES = 40  # of one policy: enough to reach values of 1e-250


@attrs.frozen
class Krylov(Algorithm):
    """Evaluate the greedy policy by GMRES, which starts again every `restart` steps.

    GMRES makes the residual small as a whole, and the values span many orders of magnitude. So
    each state is scaled by its value, and the solve is repeated until the scales are right. It
    needs only a policy's matrix, and so runs on any model.
    """

    restart: int = 200

    def __attrs_post_init__(self) -> None:
        require_whole(restart=self.restart)

    def step(self, operator: BellmanOperator, values: FloatArray) -> FloatArray:
        values, policy = operator.greedy(values)
        cost, matrix = operator.transition(policy)
        system, least = np.eye(len(cost)) - matrix, np.abs(values).max() * (values <= 0)
        for _ in range(_MOST_SOLVES):
            scale = np.maximum(np.abs(values), least) + 1e-250
            scaled, residual = system * scale / scale[:, None], (cost - system @ values) / scale
            change, _ = gmres(scaled, residual, rtol=_RTOL, restart=self.restart, maxiter=5)
            values, least = values + scale * change, _TRUSTED * scale
            if (np.abs(values) + 1e-250 > 1e-2 * scale).all() and np.abs(change).max() < 1e2:
                break
        return values

    def contraction(self, discount: float) -> float:
        return 0.0
