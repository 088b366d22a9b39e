"""The two treaties of which most others are made."""

import math
from decimal import Decimal
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.treaties.base import Treaty

NO_COVER = "no cover"

SHARE = checks.number("a share from 0 to 1, which is 100%", lambda share: 0 <= share <= 1)
_LIMIT = checks.Rule(
    "0 or more, or infinite", lambda x: x == math.inf or checks.nonnegative.holds(x)
)
_GROUPED = 1e5  # the amount from which a layer's thousands are set off


@final
@attrs.frozen(kw_only=True)
class Layer(Treaty):
    """Excess of loss: the reinsurer pays a share of each claim's part above a retention.

    Parameters
    ----------
    limit : float
        The width of the layer. 0 is no cover.
    retention : float
        The amount at which it starts.
    share : float
        The part of the layer that is placed.

    Raises
    ------
    InputError
        If an amount is negative, or the share is over 1.

    Examples
    --------
    >>> print(md.Layer(limit=400, retention=100, share=0.5))
    50% of 400 xs 100
    """

    limit: float = attrs.field(default=math.inf, validator=_LIMIT)
    retention: float = attrs.field(validator=checks.nonnegative)
    share: float = attrs.field(default=1, validator=SHARE)

    def ceded(self, amounts: FloatArray) -> FloatArray:
        excess = np.subtract(amounts, self.retention, dtype=np.float64)
        return np.asarray(self.share * np.minimum(np.maximum(excess, 0), self.limit))

    def breaks(self) -> FloatArray:
        ends = np.array([self.retention, self.retention + self.limit], np.float64)
        return ends[np.isfinite(ends)]

    def __str__(self) -> str:
        if not self.limit:
            return NO_COVER
        grouped = max(self.retention, self.limit if self.limit < math.inf else 0) >= _GROUPED
        limit = "unlimited" if math.isinf(self.limit) else _written(self.limit, grouped)
        placed = f"{_written(100 * self.share)}% of " * (self.share < 1)
        return f"{placed}{limit} xs {_written(self.retention, grouped)}"


@final
@attrs.frozen
class QuotaShare(Treaty):
    """The reinsurer pays the same share of every claim.

    Parameters
    ----------
    share : float
        The share that is ceded.

    Raises
    ------
    InputError
        If it is not between 0 and 1.
    """

    share: float = attrs.field(validator=SHARE)

    def ceded(self, amounts: FloatArray) -> FloatArray:
        return self.share * np.asarray(amounts, np.float64)

    def __str__(self) -> str:
        return f"{_written(100 * self.share)}% quota share"


def _written(amount: float, grouped: bool = False) -> str:
    """Write twelve digits at most, with no exponent."""
    return format(Decimal(f"{amount:.12g}"), ",f" if grouped else "f")
