"""A broker's quotes as a finite control space."""

import warnings
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.claims.sizes import FINE_ATOMS
from mdpdraw.controls.base import ControlSpace
from mdpdraw.controls.survey import require_allowed
from mdpdraw.errors import InputError, InputWarning
from mdpdraw.numerics.arrays import FloatArray, IntArray
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.surplus.retained import streams_of
from mdpdraw.surplus.total_claims import quantile_of_total
from mdpdraw.table import Table
from mdpdraw.treaties.base import Treaty, kept, retained_under
from mdpdraw.treaties.layers import NO_COVER, Layer
from mdpdraw.treaties.pricing import Pricing, gross_premium, price_of
from mdpdraw.treaties.quote import Quote

_ONE_IN_200 = 0.995
_ROUNDING = 1e-9  # by which a premium at no margin may miss the recoveries


@final
@attrs.frozen(init=False, eq=False, repr=False)
class Quotes(ControlSpace):
    """The choice among quotes. Level 0 is no cover, and level k the k-th quote, in any order.

    Parameters
    ----------
    surplus : CompoundPoisson
        The claims. Time is in years.
    quotes : iterable of Quote
        The offers, of which the insurer holds one at a time.
    premium, loading : float
        The insurer's own yearly premium, or its margin on the expected claims. Give one.
    pricing : Pricing, optional
        It prices the quotes that have no price.

    Raises
    ------
    InputError
        If a quote has no price.

    Examples
    --------
    >>> surplus = md.CompoundPoisson([1, 2, 9], claim_rate=3)
    >>> quotes = md.Quotes(surplus, [md.Quote("5 xs 4", premium=6)], premium=15)
    >>> quotes.names, quotes.drift(np.array([0, 1])).round(6)
    (('no cover', '5 xs 4'), array([3., 2.]))
    """

    surplus: CompoundPoisson
    quotes: tuple[Quote, ...]
    premium: float
    pricing: Pricing | None
    names: tuple[str, ...] = attrs.field(init=False)
    _figures: dict[str, FloatArray] = attrs.field(init=False)  # of each level, a year

    def __init__(
        self,
        surplus: CompoundPoisson,
        quotes: Iterable[Quote],
        *,
        premium: float | None = None,
        loading: float | None = None,
        pricing: Pricing | None = None,
    ) -> None:
        checks.several.check("quotes", quotes)
        self.__attrs_init__(
            surplus, tuple(quotes), gross_premium(surplus, premium, loading), pricing
        )

    def __attrs_post_init__(self) -> None:
        if not self.quotes or not all(isinstance(one, Quote) for one in self.quotes):
            raise InputError(f"quotes must be a list of one or more Quote, not {self.quotes!r:.60}")
        if self.pricing is not None:
            checks.instance(Pricing).check("pricing", self.pricing)
        names, seen = [NO_COVER], Counter([NO_COVER])
        for quote in self.quotes:
            seen[quote.name] += 1
            names.append(quote.name + f" ({seen[quote.name]})" * (seen[quote.name] > 1))
        premiums = np.array([0, *map(self._price, self.quotes)])
        treaties = [self.treaty(level) for level in range(len(names))]
        recoveries = np.array([self.surplus.moments(one.ceded)[0] for one in treaties])
        variances = [self.surplus.moments(partial(kept, one))[1] for one in treaties]
        profits = self.premium - premiums - (self.surplus.moments()[0] - recoveries)
        figures = {"premium": premiums, "recoveries": recoveries, "profit": profits}
        object.__setattr__(self, "names", tuple(names))
        object.__setattr__(self, "_figures", figures | {"volatility": np.sqrt(variances)})
        for notice in too_cheap(self):
            warnings.warn(notice, InputWarning, stacklevel=4)

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, float(len(self.quotes))

    def allowed_levels(self) -> FloatArray:
        return np.arange(len(self.quotes) + 1.0)

    def treaty(self, b: float) -> Treaty:
        """Return the treaty of a level."""
        require_allowed(self, np.array([b], np.float64), "the level")
        return self.quotes[int(b) - 1].treaty if b else Layer(limit=0, retention=0)

    def drift(self, b: FloatArray) -> FloatArray:
        return self._figures["profit"][_index(b)]

    def volatility(self, b: FloatArray) -> FloatArray:
        return self._figures["volatility"][_index(b)]

    def retained_claims(self, b: FloatArray, amounts: FloatArray) -> FloatArray:
        return retained_under(self.treaty, b, amounts)

    def control_name(self, b: float) -> str:
        return self.names[round(b)]

    def control_label(self) -> str:
        return "treaty"

    def table(self) -> Table:
        """Return each level's name, and its yearly premium, recoveries, profit and 1-in-200 loss.

        The last is the net loss of a year that is passed with the chance 0.5%.
        """
        losses = []
        for level, premium in enumerate(self._figures["premium"].tolist()):
            streams = streams_of(self.surplus, partial(kept, self.treaty(level)), FINE_ATOMS)
            losses.append(quantile_of_total(streams, 1, _ONE_IN_200) + premium - self.premium)
        figures = {key: self._figures[key].tolist() for key in ("premium", "recoveries", "profit")}
        return Table.of({"name": self.names, **figures, "one_in_200": losses})

    def __repr__(self) -> str:
        pairs = zip(self.names[1:], self._figures["premium"][1:], strict=True)
        offers = "; ".join(f"{name} at {premium:g}" for name, premium in pairs)
        return f"Quotes({offers}; premium={self.premium:g})"

    def _repr_html_(self) -> str:
        return self.table().to_html()

    def _price(self, quote: Quote) -> float:
        if (quoted := quote.price(self.premium)) is not None:
            return quoted
        if self.pricing is None:
            raise InputError(
                f"{quote.name} has no price: give it a premium, a rate_on_line or a commission, or "
                "give pricing"
            )
        return price_of(self.pricing, quote.treaty, self.surplus)


def _index(b: FloatArray) -> IntArray:
    return np.asarray(np.rint(b), np.intp)


def too_cheap(quotes: Quotes) -> list[str]:
    """Return a notice for each quote under its expected recoveries."""
    return [
        f"the quote {name} costs {premium:,.6g}, under its expected recoveries of "
        f"{recoveries:,.6g}: "
        "check its unit, the claims, and for a commission the own premium"
        for name, premium, recoveries in _offers(quotes)
        if premium < (1 - _ROUNDING) * recoveries
    ]


def out_of_scale(quotes: Quotes) -> list[str]:
    """Return a notice for each quote that is probably not in the unit of the claims."""
    return [
        f"the quote {name} "
        f"{'costs more than the own premium' if recoveries else 'covers no claim of the model'}"
        ": check its unit, and the tail of the claims"
        for name, premium, recoveries in _offers(quotes)
        if premium > quotes.premium or (premium and not recoveries)
    ]


def _offers(quotes: Quotes) -> Iterable[tuple[str, float, float]]:
    return zip(quotes.names, quotes._figures["premium"], quotes._figures["recoveries"], strict=True)
