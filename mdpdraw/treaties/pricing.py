"""What a treaty costs in a year, by a principle."""

import math
from abc import ABC, abstractmethod
from typing import final

import attrs

from mdpdraw import checks
from mdpdraw.errors import InputError
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.treaties.base import Treaty

_LOADING = checks.number("a finite number above -1", lambda x: x > -1)


class Pricing(ABC):
    """A reinsurer's principle for its premiums. A subclass defines `premium`.

    Examples
    --------
    >>> class Variance(md.Pricing):
    ...     def premium(self, treaty, surplus):
    ...         mean, variance = surplus.moments(treaty.ceded)
    ...         return mean + 0.01 * variance
    >>> Variance().premium(md.Layer(retention=1), md.CompoundPoisson([1, 11], claim_rate=2))
    11.0
    """

    @abstractmethod
    def premium(self, treaty: Treaty, surplus: CompoundPoisson) -> float:
        """Return the yearly premium for `treaty` on the claims of `surplus`."""


@final
@attrs.frozen
class ExpectedValue(Pricing):
    """The premium is (1 + `loading`) times the mean of a year's recoveries.

    Parameters
    ----------
    loading : float
        The reinsurer's margin, as a share.
    """

    loading: float = attrs.field(validator=_LOADING)

    def __attrs_post_init__(self) -> None:
        checks.notice_percentages(loading=self.loading)

    def premium(self, treaty: Treaty, surplus: CompoundPoisson) -> float:
        return (1 + self.loading) * surplus.moments(treaty.ceded)[0]


@final
@attrs.frozen
class StandardDeviation(Pricing):
    """The premium is (1 + `loading`) times the mean of a year's recoveries, and a charge for risk.

    Parameters
    ----------
    deviations : float
        The standard deviations of a year's recoveries that are charged.
    loading : float
        The margin on their mean, as a share.
    """

    deviations: float = attrs.field(validator=checks.nonnegative)
    loading: float = attrs.field(default=0, kw_only=True, validator=_LOADING)

    def __attrs_post_init__(self) -> None:
        checks.notice_percentages(loading=self.loading)

    def premium(self, treaty: Treaty, surplus: CompoundPoisson) -> float:
        mean, variance = surplus.moments(treaty.ceded)
        if self.deviations and math.isinf(variance):
            raise InputError(
                f"the recoveries of {treaty} have an infinite variance, and so no price by their "
                "standard deviation: give it a limit, or the claims a maximum"
            )
        return (1 + self.loading) * mean + (self.deviations and self.deviations * variance**0.5)


def price_of(pricing: Pricing, treaty: Treaty, surplus: CompoundPoisson) -> float:
    """Ask a `pricing`, and refuse what no premium can be."""
    premium = pricing.premium(treaty, surplus)
    checks.nonnegative.check(f"the premium of {type(pricing).__name__} for {treaty}", premium)
    return float(premium)


def gross_premium(surplus: CompoundPoisson, premium: float | None, loading: float | None) -> float:
    """Return the insurer's own yearly premium, which is given in one of two ways."""
    checks.instance(CompoundPoisson).check("surplus", surplus)
    if (premium is None) == (loading is None):
        raise InputError("give the insurer's own premium, a year, or its loading, and not both")
    if loading is not None:
        _LOADING.check("loading", loading)
        checks.notice_percentages(loading=loading)
        return (1 + loading) * surplus.moments()[0]
    checks.positive.check("premium", premium)
    return float(premium or 0)
