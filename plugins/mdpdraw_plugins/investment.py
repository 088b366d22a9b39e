"""Investment in a risky asset that is independent of the claims."""

import attrs
import numpy as np

from mdpdraw import ControlSpace, FloatArray
from mdpdraw_plugins.checks import require_above


@attrs.frozen(kw_only=True)
class Investment(ControlSpace):
    """The control is the amount held in the asset, from 0 to `limit`.

    The insurance business alone has drift `eta` and volatility `sigma`.
    """

    eta: float
    sigma: float
    asset_return: float
    asset_volatility: float
    limit: float

    def __attrs_post_init__(self) -> None:
        require_above(-np.inf, eta=self.eta, asset_return=self.asset_return)
        require_above(0, sigma=self.sigma, asset_volatility=self.asset_volatility, limit=self.limit)

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, self.limit

    def control_label(self) -> str:
        return "money held in the asset"

    def drift(self, b: FloatArray) -> FloatArray:
        return self.eta + self.asset_return * b

    def volatility(self, b: FloatArray) -> FloatArray:
        return np.hypot(self.sigma, self.asset_volatility * b)
