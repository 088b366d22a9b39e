"""A regular schedule whose inspections are sometimes missed."""

import attrs
import numpy as np

from mdpdraw import FloatArray, InspectionLaw
from mdpdraw_plugins.checks import require, require_above


@attrs.frozen(kw_only=True)
class MissedInspections(InspectionLaw):
    """An inspection is due every `interval`, and each is missed with `probability`."""

    interval: float
    probability: float

    def __attrs_post_init__(self) -> None:
        require_above(0, interval=self.interval)
        require_above(-np.inf, probability=self.probability)
        require(0 <= self.probability <= 0.999, "probability", "from 0 to 0.999", self.probability)

    def quantile(self, p: FloatArray) -> FloatArray:
        due = np.ceil(np.log1p(-p) / np.log(max(self.probability, 1e-300)))
        return np.asarray(self.interval * np.maximum(due, 1))

    def point_masses(self) -> tuple[FloatArray, FloatArray]:
        missed = np.arange(np.ceil(np.log(1e-17) / np.log(max(self.probability, 1e-300))))
        return self.interval * (missed + 1), (1 - self.probability) * self.probability**missed
