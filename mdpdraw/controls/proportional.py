"""Proportional reinsurance, the paper's control."""

from collections.abc import Sequence
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.controls.base import ControlSpace
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray, floats


def _shares(bounds: Sequence[float]) -> tuple[float, float]:
    pair = floats(bounds, "bounds")
    if pair.shape != (2,) or not 0 <= pair[0] <= pair[1] <= 1:
        raise InputError(f"bounds must be (low, high) with 0 <= low <= high <= 1, not {bounds!r}")
    return float(pair[0]), float(pair[1])


@final
@attrs.frozen(kw_only=True)
class ProportionalReinsurance(ControlSpace):
    """The insurer retains the share b of every claim.

    Parameters
    ----------
    eta : float
        The drift of the surplus without cover.
    theta : float
        The drift that ceding everything costs.
    sigma : float
        The volatility without cover.
    bounds : pair of float
        The least and the largest share that may be retained.

    Raises
    ------
    InputError
        If a number is out of range.

    Examples
    --------
    >>> cover = md.ProportionalReinsurance(eta=3, theta=4, sigma=2)
    >>> cover.drift(np.array([0, 0.5, 1]))
    array([-1.,  1.,  3.])
    """

    eta: float = attrs.field(validator=checks.finite)
    theta: float = attrs.field(validator=checks.positive)
    sigma: float = attrs.field(validator=checks.positive)
    bounds: tuple[float, float] = attrs.field(default=(0.0, 1.0), converter=_shares)

    def __attrs_post_init__(self) -> None:
        if self.theta <= self.eta:
            raise InputError(
                f"theta must be above eta = {self.eta:g}, not {self.theta:g}: "
                "full cover would then never lose money"
            )

    def drift(self, b: FloatArray) -> FloatArray:
        return np.asarray(self.eta - (1 - np.asarray(b)) * self.theta)

    def volatility(self, b: FloatArray) -> FloatArray:
        return self.sigma * np.asarray(b, dtype=np.float64)

    def control_label(self) -> str:
        return "retention, share of a claim"

    def retained_claims(self, b: FloatArray, amounts: FloatArray) -> FloatArray:
        return b * amounts


@final
@attrs.frozen(kw_only=True)
class HeavyTailedProportional(ControlSpace):
    """The same treaty on claims of infinite variance, which have no diffusion approximation."""

    eta: float
    theta: float
    bounds: tuple[float, float] = attrs.field(default=(0.0, 1.0), converter=_shares)

    def drift(self, b: FloatArray) -> FloatArray:
        return np.asarray(self.eta - (1 - np.asarray(b)) * self.theta)

    def volatility(self, b: FloatArray) -> FloatArray:
        return np.where(np.asarray(b) > 0, np.inf, 0.0)

    def control_label(self) -> str:
        return "retention, share of a claim"

    def retained_claims(self, b: FloatArray, amounts: FloatArray) -> FloatArray:
        return b * amounts


def drifts(outgo: float, loading: float, reinsurer_loading: float) -> tuple[float, float]:
    """Return eta and theta, for expected claims of `outgo` in a unit of time."""
    checks.finite.check("loading", loading)
    checks.positive.check("reinsurer_loading", reinsurer_loading)
    if reinsurer_loading <= loading:
        raise InputError(
            f"reinsurer_loading must be above loading = {loading:g}, not {reinsurer_loading:g}: "
            "full cover would then never lose money"
        )
    checks.notice_percentages(loading=loading, reinsurer_loading=reinsurer_loading)
    return outgo * loading, outgo * reinsurer_loading
