"""How a control is named and measured in a picture."""

from typing import Self

import attrs
import numpy as np

from mdpdraw.controls.base import ControlSpace
from mdpdraw.controls.survey import samples
from mdpdraw.numerics.arrays import FloatArray


@attrs.frozen
class ControlAxis:
    """Only text and numbers, so that a result can carry it. With no `controls`, b is the amount."""

    label: str = "control b"
    controls: tuple[float, ...] = ()
    amounts: tuple[float, ...] = ()  # past the last control, the amount is infinite

    @classmethod
    def of(cls, space: ControlSpace) -> Self:
        b = samples(space)
        amounts = np.asarray(space.control_amount(b), dtype=np.float64)
        if np.array_equal(amounts, b):
            return cls(space.control_label())
        finite = np.isfinite(amounts)
        return cls(
            space.control_label(), tuple(b[finite].tolist()), tuple(amounts[finite].tolist())
        )

    def __call__(self, b: FloatArray) -> FloatArray:
        return (
            np.asarray(np.interp(b, self.controls, self.amounts, right=np.inf))
            if self.controls
            else b
        )
