"""Value iteration with Anderson acceleration."""

import attrs
import numpy as np

from mdpdraw import Algorithm, BellmanOperator, FloatArray
from mdpdraw_plugins.checks import require_whole

_SETTLED = 0.1  # the relative residual under which mixing starts


@attrs.frozen
class Anderson(Algorithm):
    """Mix the last `memory` + 1 sweeps so that their residuals nearly cancel.

    The safeguard: a mix is taken only if its residual is under that of the values before it.
    Otherwise the plain sweep is taken.
    """

    memory: int = 20
    _sweeps: list[tuple[FloatArray, FloatArray]] = attrs.field(
        factory=list, init=False, eq=False, repr=False
    )

    def __attrs_post_init__(self) -> None:
        require_whole(memory=self.memory)

    def restarted(self) -> "Anderson":
        return Anderson(self.memory)

    def step(self, operator: BellmanOperator, values: FloatArray) -> FloatArray:
        swept = operator.apply(values)
        # Residuals count in relative terms, as the values span many orders of magnitude.
        scale = np.maximum(np.abs(swept), np.abs(values)) + 1e-250
        residual = (swept - values) / scale
        if np.abs(residual).max() > _SETTLED:
            self._sweeps.clear()
        self._sweeps[:] = [*self._sweeps[-self.memory :], (swept, swept - values)]
        if len(self._sweeps) == 1:
            return swept
        results, residuals = np.array(self._sweeps).transpose(1, 2, 0)
        mix = np.linalg.lstsq(np.diff(residuals) / scale[:, None], residual, 1e-10)[0]
        leap = np.diff(results) @ mix
        mixed = swept - leap / max(1, 2 * np.abs(leap / scale).max())  # no value changes sign
        trial = operator.apply(mixed)
        if np.abs((trial - mixed) / scale).max() < np.abs(residual).max():
            return np.asarray(mixed)
        self._sweeps.insert(-1, (trial, trial - mixed))  # even a failure tells of the operator
        return swept
