"""The business that a control leaves with the insurer."""

import warnings
from typing import TypeAlias

import attrs
import numpy as np

from mdpdraw.claims.sizes import ATOMS, Atoms
from mdpdraw.controls.base import ControlSpace, drift_of, retained, volatility_of
from mdpdraw.controls.survey import representatives
from mdpdraw.errors import InputWarning
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.surplus.brownian.motion import Brownian
from mdpdraw.surplus.compound_poisson import CompoundPoisson

_ROUNDING = 1e-20  # of the variance of the claims
_MISMATCH = 0.1  # between two variances, beyond which they are hardly from the same data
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


def check_controls(surplus: CompoundPoisson, controls: ControlSpace) -> None:
    """Refuse controls that do not share out the claims, and warn of those made from others."""
    atoms, levels = surplus.sizes.atoms(ATOMS), representatives(controls, 9)
    under = [Retained.of(controls, b, atoms, surplus.claim_rate) for b in levels.tolist()]
    rounding = _ROUNDING * surplus.claim_rate * surplus.sizes.mean**2
    for b, claims, stated in zip(levels, under, volatility_of(controls, levels) ** 2, strict=True):
        terms = claims.rates * claims.amounts**2
        variance = terms.sum()
        # Under a heavy tail the rarest atoms still count, and the atoms' variance is too low.
        complete = terms[claims.rates < 1e-15 * surplus.claim_rate].sum() <= 1e-2 * variance
        if stated < (1 - _MISMATCH) * variance - rounding or (
            complete and stated > (1 + _MISMATCH) * variance
        ):
            warnings.warn(
                f"at b = {b:.4g} the controls have the variance {stated:.4g}, and the retained "
                f"claims {variance:.4g}: the two were probably made from different data",
                InputWarning,
                stacklevel=4,
            )
            return
