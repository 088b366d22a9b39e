"""Value iteration, policy iteration, and the method between them."""

from typing import final

import attrs

from mdpdraw import checks
from mdpdraw.algorithms.base import Algorithm
from mdpdraw.algorithms.operator import BellmanOperator
from mdpdraw.numerics.arrays import FloatArray


@final
@attrs.frozen
class ValueIteration(Algorithm):
    """Apply the operator. It needs more steps the more frequent the inspections are."""

    def step(self, operator: BellmanOperator, values: FloatArray) -> FloatArray:
        return operator.apply(values)

    def contraction(self, discount: float) -> float:
        return discount


@final
@attrs.frozen
class PolicyIteration(Algorithm):
    """Take the exact value of the greedy policy. A few steps suffice at any discount."""

    def step(self, operator: BellmanOperator, values: FloatArray) -> FloatArray:
        return operator.evaluate(operator.greedy(values).policy)

    def contraction(self, discount: float) -> float:
        return 0.0


@final
@attrs.frozen
class ModifiedPolicyIteration(Algorithm):
    """Apply the operator, then follow the greedy policy for `sweeps` more periods.

    Parameters
    ----------
    sweeps : int
        The periods for which each greedy policy is followed.

    Raises
    ------
    InputError
        If `sweeps` is not a whole number.
    """

    sweeps: int = attrs.field(default=50, validator=checks.whole(0))

    def step(self, operator: BellmanOperator, values: FloatArray) -> FloatArray:
        values, policy = operator.greedy(values)
        cost, matrix = operator.transition(policy)
        for _ in range(self.sweeps):
            values = cost + matrix @ values
        return values

    def contraction(self, discount: float) -> float:
        return discount ** (self.sweeps + 1)
