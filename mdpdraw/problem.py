"""The decision problem."""

from functools import cached_property
from typing import final

import attrs
import numpy as np

from mdpdraw import _checks
from mdpdraw._arrays import FloatArray
from mdpdraw.controls.base import ControlSpace, motion
from mdpdraw.controls.survey import most_profitable
from mdpdraw.errors import InputError
from mdpdraw.inspection.base import InspectionLaw

_LEAST_DISCOUNTING = 1e-9


@final
@attrs.frozen(kw_only=True)
class DrawdownProblem:
    """Minimise the discounted number of inspections that find the drawdown above `threshold`.

    Each unit of discounted profit that is given up costs `cost_weight` such inspections.
    """

    controls: ControlSpace = attrs.field(validator=_checks.instance(ControlSpace))
    inspection: InspectionLaw = attrs.field(validator=_checks.instance(InspectionLaw))
    threshold: float = attrs.field(validator=_checks.nonnegative)
    discount_rate: float = attrs.field(validator=_checks.positive)
    cost_weight: float = attrs.field(default=0.0, validator=_checks.nonnegative)

    @cached_property
    def discount(self) -> float:
        """The mean discount factor over one gap, E[exp(-rT)]."""
        discount = float(self.inspection.laplace(self.discount_rate))
        if not 0 <= discount < 1 - _LEAST_DISCOUNTING:
            raise InputError(
                f"the discount factor over one gap is {discount!r}, and must be under "
                f"1 - {_LEAST_DISCOUNTING:g}: raise discount_rate, or use continuous_limit"
            )
        return discount

    @cached_property
    def _largest_drift(self) -> float:
        return float(motion(self.controls, np.array(most_profitable(self.controls)))[0])

    def forgone_drift(self, b: FloatArray) -> FloatArray:
        """Return the profit that each control gives up in a unit of time."""
        return np.maximum(self._largest_drift - motion(self.controls, b)[0], 0)

    def cover_cost(self, b: FloatArray) -> FloatArray:
        """Return the weighted profit that each control gives up until the next inspection."""
        if self.cost_weight == 0:
            return np.zeros(np.shape(b))
        return self.cost_weight * self.forgone_drift(b) * (1 - self.discount) / self.discount_rate
