"""Any SciPy distribution as a gap law."""

from typing import Protocol, cast, final

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mdpdraw.errors import InputError
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.distributions import Distribution


class _Frozen(Protocol):
    def ppf(self, p: FloatArray, /) -> ArrayLike: ...
    def mean(self) -> ArrayLike: ...


class _RandomVariable(Protocol):
    def icdf(self, p: FloatArray, /) -> ArrayLike: ...
    def mean(self) -> ArrayLike: ...


@final
@attrs.frozen(eq=False)
class ScipyLaw(InspectionLaw):
    """Gaps from a SciPy distribution.

    Parameters
    ----------
    distribution : frozen distribution or random variable
        The law of a gap, such as `scipy.stats.lognorm(s=0.5)`.

    Raises
    ------
    InputError
        If it is no distribution of positive gaps.
    """

    distribution: _Frozen | _RandomVariable = attrs.field(repr=lambda law: repr(Distribution(law)))

    def __attrs_post_init__(self) -> None:
        try:
            lowest, low, median = self.quantile(np.array([0, 1e-4, 0.5]))
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                "distribution must be one SciPy distribution with its parameters set, such as "
                f"scipy.stats.lognorm(s=0.5), not {self.distribution!r:.80}"
            ) from None
        name = repr(Distribution(self.distribution))
        if not np.isfinite(median):
            raise InputError(f"distribution must have valid parameters, unlike {name}")
        if lowest < 0 or low <= 0:
            raise InputError(f"distribution must give gaps above 0, but {name} does not")

    def __reduce__(self) -> tuple[object, ...]:
        return _arrived, (Distribution(self.distribution),)

    def quantile(self, p: FloatArray) -> FloatArray:
        return Distribution(self.distribution).quantile(p)

    def point_masses(self) -> tuple[FloatArray, FloatArray] | None:
        return Distribution(self.distribution).masses

    def mean(self) -> float:
        mean = Distribution(self.distribution).mean()
        return np.inf if np.isnan(mean) else mean


def _arrived(sent: Distribution) -> ScipyLaw:
    return ScipyLaw(cast("_Frozen", sent.law))
