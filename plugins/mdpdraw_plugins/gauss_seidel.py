"""Value iteration in place."""

import attrs

from mdpdraw import Algorithm, BellmanOperator, FloatArray


@attrs.frozen
class GaussSeidel(Algorithm):
    """Update one state at a time, so that each sees the new values of those before it.

    The sweep runs up from 0: the drawdown mostly falls, so a state depends most on lower ones.
    """

    def step(self, operator: BellmanOperator, values: FloatArray) -> FloatArray:
        finite, values = operator.finite(), values.copy()
        for state in range(len(values)):
            values[state] = finite.update(values, state)
        return values
