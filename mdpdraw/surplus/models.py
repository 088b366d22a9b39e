"""The two models of the surplus."""

import math
import warnings
from collections.abc import Sequence
from typing import TypeAlias, final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.controls.base import ControlSpace, drift_of, retained, volatility_of
from mdpdraw.controls.calibration import AnyClaims, drifts, sizes_of
from mdpdraw.controls.claims import Claims
from mdpdraw.controls.proportional import HeavyTailedProportional, ProportionalReinsurance
from mdpdraw.controls.sizes import Atoms, Sizes
from mdpdraw.controls.survey import representatives
from mdpdraw.errors import InputError, InputWarning
from mdpdraw.numerics.arrays import FloatArray

ATOMS = 2000  # stand for a law of sizes to about six digits, at a cost that no solve notices
_MISMATCH = 0.1  # between two variances, beyond which they are hardly from the same data


@final
@attrs.frozen
class Brownian:
    """The paper's surplus: a Brownian motion, with the drift and the volatility of the control."""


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


Surplus: TypeAlias = Brownian | CompoundPoisson


@attrs.frozen(eq=False)
class Retained:
    """The business under one control: distinct `amounts` above 0, each paid at its own rate."""

    drift: float
    amounts: FloatArray
    rates: FloatArray

    @classmethod
    def of(cls, controls: ControlSpace, b: float, atoms: Atoms, claim_rate: float) -> "Retained":
        kept = retained(controls, np.array([b]), atoms.amounts)
        amounts, atom = np.unique(kept[kept > 0], return_inverse=True)
        rates = claim_rate * np.bincount(atom, atoms.chances[kept > 0]).astype(np.float64)
        return cls(float(drift_of(controls, np.array(b))), amounts, rates)

    @property
    def premium(self) -> float:
        """The premium rate, net of the reinsurer's. Near full cover it is negative."""
        return self.drift + float(self.rates @ self.amounts)


def has_diffusion(controls: ControlSpace) -> bool:
    return bool(np.isfinite(volatility_of(controls, representatives(controls, 9))).all())


def check_treaty(surplus: CompoundPoisson, controls: ControlSpace) -> None:
    """Refuse controls that do not share out the claims, and warn of those made from others."""
    atoms, levels = surplus.sizes.atoms(ATOMS), representatives(controls, 9)
    under = [Retained.of(controls, b, atoms, surplus.claim_rate) for b in levels.tolist()]
    for b, claims, stated in zip(levels, under, volatility_of(controls, levels) ** 2, strict=True):
        terms = claims.rates * claims.amounts**2
        variance = terms.sum()
        # Under a heavy tail the rarest atoms still count, and the atoms' variance is too low.
        complete = terms[claims.rates < 1e-15 * surplus.claim_rate].sum() <= 1e-2 * variance
        if stated < (1 - _MISMATCH) * variance or (
            complete and stated > (1 + _MISMATCH) * variance
        ):
            warnings.warn(
                f"at b = {b:.4g} the controls have the variance {stated:.4g}, and the retained "
                f"claims {variance:.4g}: the two were probably made from different data",
                InputWarning,
                stacklevel=4,
            )
            return
