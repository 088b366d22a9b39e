"""One offer: a treaty and its price."""

import math
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import HUGE
from mdpdraw.treaties.base import Treaty, require_within_claims
from mdpdraw.treaties.layers import SHARE, QuotaShare

PRICES = "premium", "rate_on_line", "commission"
_PRICE = attrs.validators.optional(checks.nonnegative)


def _name(name: str | None) -> str:
    return str(name or "")


def _treaty(treaty: Treaty | str) -> Treaty:
    return Treaty.parse(treaty) if isinstance(treaty, str) else treaty


@final
@attrs.frozen
class Quote:
    """A treaty at one price. With none, the `pricing` of its `Quotes` sets that.

    Parameters
    ----------
    treaty : Treaty or str
        What is offered.
    premium : float, optional
        The price for a year.
    rate_on_line : float, optional
        That price, as a share of the limit placed.
    commission : float, optional
        For a quota share, which takes its share of the gross premium: the part that comes back.
    name : str, optional
        By default the treaty's words.

    Raises
    ------
    InputError
        If there are two prices, or the price does not suit the treaty.
    """

    treaty: Treaty = attrs.field(converter=_treaty, validator=checks.instance(Treaty))
    premium: float | None = attrs.field(default=None, kw_only=True, validator=_PRICE)
    rate_on_line: float | None = attrs.field(default=None, kw_only=True, validator=_PRICE)
    commission: float | None = attrs.field(
        default=None, kw_only=True, validator=attrs.validators.optional(SHARE)
    )
    name: str = attrs.field(default="", kw_only=True, converter=_name)

    def __attrs_post_init__(self) -> None:
        require_within_claims(self.treaty)
        object.__setattr__(self, "name", self.name or str(self.treaty))
        prices = [key for key in PRICES if getattr(self, key) is not None]
        if len(prices) > 1:
            raise InputError(f"{self.name} has two prices, {prices[0]} and {prices[1]}: give one")
        if self.commission is not None and not isinstance(self.treaty, QuotaShare):
            raise InputError(
                f"a commission prices only a quota share, so {self.name} needs a premium"
            )
        if self.rate_on_line is not None and math.isinf(self._limit):
            raise InputError(f"a rate on line needs a limit, so {self.name} needs a premium")

    def price(self, gross: float) -> float | None:
        """Return the yearly premium, if it is quoted. `gross` is the insurer's own."""
        if self.rate_on_line is not None:
            return self.rate_on_line * self._limit
        if self.commission is not None:
            return float(self.treaty.ceded(np.array([gross]))[0]) * (1 - self.commission)
        return self.premium

    @property
    def _limit(self) -> float:
        """The most that the reinsurer pays for one claim."""
        near, far = self.treaty.ceded(np.array([HUGE**0.5, HUGE])).tolist()
        return float(far) if near == far else math.inf
