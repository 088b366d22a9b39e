"""Value iteration with Anderson acceleration."""

import attrs
import numpy as np
from mdpdraw import Algorithm, BellmanOperator, FloatArray

from mdpdraw_plugins._checks import require_whole


@attrs.frozen
class Anderson(Algorithm):
    """Mix the last `memory` + 1 sweeps so that their residuals nearly cancel.

    The safeguard: the k-th mix to be taken must have a residual under a bound that falls with k.
    Otherwise a plain sweep is taken, so the steps converge whenever value iteration does.
    """

    memory: int = 20
    _sweeps: list[tuple[FloatArray, FloatArray]] = attrs.field(
        factory=list, init=False, eq=False, repr=False
    )
    _accepted: list[float] = attrs.field(factory=list, init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        require_whole(memory=self.memory)

    def restarted(self) -> "Anderson":
        return Anderson(self.memory)

    def step(self, operator: BellmanOperator, values: FloatArray) -> FloatArray:
        swept = operator.apply(values)
        self._sweeps[:] = [*self._sweeps[-self.memory :], (swept, swept - values)]
        if len(self._sweeps) == 1:
            self._accepted[:] = self._accepted or [float(np.abs(swept - values).max())]
            return swept
        # Residuals count in relative terms, as the values span many orders of magnitude.
        scale = np.maximum(np.abs(swept), np.abs(values)) + 1e-250
        results, residuals = np.array(self._sweeps).transpose(1, 2, 0)
        mix = np.linalg.lstsq(np.diff(residuals) / scale[:, None], (swept - values) / scale, 1e-12)[
            0
        ]
        mixed = np.maximum(swept - np.diff(results) @ mix, np.minimum(swept, swept / 10))
        residual = float(np.abs(operator.apply(mixed) - mixed).max())
        if residual <= 100 * self._accepted[0] / len(self._accepted) ** 1.1:
            self._accepted.append(residual)
            return np.asarray(mixed)
        self._sweeps.clear()
        return swept
