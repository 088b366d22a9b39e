"""A family of treaties as a continuous control space."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.controls.base import ControlSpace
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import HUGE, FloatArray, floats, significant
from mdpdraw.numerics.piecewise import Piecewise, approximate
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.treaties.base import Treaty, kept, require_within_claims, retained_under
from mdpdraw.treaties.layers import Layer, QuotaShare
from mdpdraw.treaties.pricing import Pricing, gross_premium, price_of

_RTOL = 1e-6  # of the tables of the drift and the volatility, relative to their largest size
_DEGREE, _FIRST_PANELS = 8, 4
_NARROWEST = 1e-7  # of the range of the control: a panel at a corner, or at a root's end
_NAMED = 3  # digits of the control in a treaty's name


@final
@attrs.frozen(init=False, eq=False, repr=False)
class Cover(ControlSpace):
    """A treaty whose terms vary with the control, at the premiums of a principle.

    Parameters
    ----------
    surplus : CompoundPoisson
        The claims. Time is in years.
    treaty : callable
        It gives the treaty of each control.
    bounds : pair of float
        The least and the greatest control.
    pricing : Pricing
        The reinsurer's principle.
    premium, loading : float
        The insurer's own yearly premium, or its margin on the expected claims. Give one.

    Raises
    ------
    InputError
        If `treaty` gives none for some control.

    Examples
    --------
    >>> cover = md.Cover(
    ...     md.CompoundPoisson([1, 2, 9], claim_rate=3),
    ...     lambda a: md.Layer(limit=10 - a, retention=a),
    ...     bounds=(2, 10),
    ...     pricing=md.ExpectedValue(0.5),
    ...     premium=15,
    ... )
    >>> cover.describe_control(4), cover.drift(np.array([4.0])).round(4)
    ('6 xs 4', array([0.5]))
    """

    surplus: CompoundPoisson
    treaty: Callable[[float], Treaty]
    bounds: tuple[float, float]
    pricing: Pricing
    premium: float
    _tables: list[Piecewise] = attrs.field(init=False)  # of the drift, and of the volatility

    def __init__(
        self,
        surplus: CompoundPoisson,
        treaty: Callable[[float], Treaty],
        *,
        bounds: Sequence[float],
        pricing: Pricing,
        premium: float | None = None,
        loading: float | None = None,
    ) -> None:
        checks.Rule("a function of the control", callable).check("treaty", treaty)
        checks.instance(Pricing).check("pricing", pricing)
        ends, gross = floats(bounds, "bounds"), gross_premium(surplus, premium, loading)
        if ends.shape != (2,) or ends[0] >= ends[1]:
            raise InputError(f"bounds must be (low, high), with low under high, not {bounds!r}")
        self.__attrs_init__(surplus, treaty, (float(ends[0]), float(ends[1])), pricing, gross)

    def __attrs_post_init__(self) -> None:
        """The searches ask for thousands of controls, so the two curves are tabulated once."""
        edges, exact = np.linspace(*self.bounds, _FIRST_PANELS + 1), cache(self._exact)
        for b in edges.tolist():
            checks.instance(Treaty).check(f"the treaty at {b:g}", self.treaty(b))
            require_within_claims(self.treaty(b))

        def curve(which: int, b: FloatArray) -> FloatArray:
            return np.array([exact(one)[which] for one in b.tolist()])

        narrowest, tables = _NARROWEST * float(np.ptp(edges)), []
        for function in partial(curve, 0), partial(curve, 1):
            atol = _RTOL * float(np.abs(function(edges)).max())
            tables.append(
                approximate(function, edges, degree=_DEGREE, atol=atol, narrowest=narrowest)
            )
        object.__setattr__(self, "_tables", tables)

    def drift(self, b: FloatArray) -> FloatArray:
        return self._tables[0](np.asarray(b, np.float64))

    def volatility(self, b: FloatArray) -> FloatArray:
        table = self._tables[1](b := np.asarray(b, np.float64)).clip(0)
        if math.isinf(self.surplus.sizes.mean_square):  # any share of the far tail has no variance
            far = retained_under(self.treaty, b, np.array(HUGE))
            return np.where(far > HUGE**0.5, np.inf, table)
        return table

    def retained_claims(self, b: FloatArray, amounts: FloatArray) -> FloatArray:
        return retained_under(self.treaty, b, amounts)

    def control_name(self, b: float) -> str:
        return str(self.treaty(float(np.clip(significant(b, _NAMED), *self.bounds))))

    def control_label(self) -> str:
        low, high = (self.treaty(b) for b in self.bounds)
        pairs = {
            "retention": (Layer, "retention"),
            "limit": (Layer, "limit"),
            "share ceded": (QuotaShare, "share"),
        }
        for label, (kind, field) in pairs.items():
            if (
                isinstance(low, kind)
                and (getattr(low, field), getattr(high, field, None)) == self.bounds
            ):
                return label
        return "control b"

    def __repr__(self) -> str:
        low, high = map(self.control_name, self.bounds)
        return f"Cover(from {low} to {high}, {self.pricing!r}, premium={self.premium:g})"

    def _exact(self, b: float) -> tuple[float, float]:
        treaty = self.treaty(b)
        outgo, variance = self.surplus.moments(partial(kept, treaty))
        drift = self.premium - price_of(self.pricing, treaty, self.surplus) - outgo
        return drift, math.sqrt(variance) if variance < math.inf else 0.0
