"""The surplus with claims as jumps."""

import math
from collections.abc import Sequence
from typing import final

import attrs

from mdpdraw import checks
from mdpdraw.claims.observed import Claims
from mdpdraw.claims.sizes import AnyClaims, Sizes, sizes_of
from mdpdraw.controls.base import ControlSpace
from mdpdraw.controls.proportional import HeavyTailedProportional, ProportionalReinsurance, drifts
from mdpdraw.errors import InputError


@final
@attrs.frozen(init=False, eq=False, repr=False)
class CompoundPoisson:
    """Premiums come in steadily, and claims at random times, each as one jump.

    Parameters
    ----------
    claims : Claims, array of amounts, or SciPy distribution
        The sizes of the claims. Their variance may be infinite, but not their mean.
    claim_rate : float, optional
        The number of claims in a unit of time. By default that of `Claims` in their window.

    Raises
    ------
    InputError
        If sizes can be negative or have an infinite mean, or if the rate is not known.

    Examples
    --------
    >>> surplus = md.CompoundPoisson([1, 2, 6], claim_rate=10)
    >>> surplus.proportional(loading=0.2, reinsurer_loading=0.3).theta
    9.0
    """

    sizes: Sizes = attrs.field(alias="claims")
    claim_rate: float

    def __init__(self, claims: AnyClaims | Sizes, claim_rate: float | None = None) -> None:
        if claim_rate is None and isinstance(claims, Claims):
            claims = claims.within()
            claim_rate = claims.rate
        sizes = claims if isinstance(claims, Sizes) else sizes_of(claims)
        if claim_rate is None:
            raise InputError("claim_rate must be given, unless claims are Claims with a window")
        checks.positive.check("claim_rate", claim_rate)
        self.__attrs_init__(sizes, float(claim_rate))

    def proportional(
        self, *, loading: float, reinsurer_loading: float, bounds: Sequence[float] = (0.0, 1.0)
    ) -> ControlSpace:
        """Return proportional cover of these claims, with premiums by the expected value.

        Parameters
        ----------
        loading, reinsurer_loading : float
            What the insurer and the reinsurer charge above the expected claims, as a share.
        bounds : pair of floats
            The least and the greatest share that may be retained.

        Returns
        -------
        ControlSpace
            A `ProportionalReinsurance`, if the claims have a finite variance.

        Raises
        ------
        InputError
            If `reinsurer_loading` is not above `loading`.
        """
        eta, theta = drifts(self.claim_rate * self.sizes.mean, loading, reinsurer_loading)
        sigma = math.sqrt(self.claim_rate * self.sizes.mean_square)
        if math.isinf(sigma):
            return HeavyTailedProportional(eta=eta, theta=theta, bounds=bounds)
        return ProportionalReinsurance(eta=eta, theta=theta, sigma=sigma, bounds=bounds)

    def __repr__(self) -> str:
        return f"CompoundPoisson({self.sizes!r}, claim_rate={self.claim_rate:g})"
