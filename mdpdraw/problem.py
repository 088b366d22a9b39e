"""The decision problem."""

import copy
from collections.abc import Collection
from typing import Self, final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.controls.base import ControlSpace, drift_of
from mdpdraw.controls.survey import most_profitable
from mdpdraw.errors import InputError
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.surplus.models import Brownian, CompoundPoisson, Surplus, check_treaty

_LEAST_DISCOUNTING = 1e-9
EXTENSIONS = ("surplus",)
_SURPLUS = checks.Rule(
    "Brownian() or a CompoundPoisson", lambda value: isinstance(value, Brownian | CompoundPoisson)
)


@final
@attrs.frozen(kw_only=True, repr=False)
class DrawdownProblem:
    """Minimise the discounted number of inspections that find the drawdown above `threshold`.

    Each unit of discounted profit that is given up costs `cost_weight` such inspections.

    Parameters
    ----------
    controls : ControlSpace
        The treaties among which the insurer chooses at each inspection.
    inspection : InspectionLaw
        The law of the gaps between inspections.
    threshold : float
        The drawdown d above which an inspection is a breach.
    discount_rate : float
        The rate r, for a unit of time.
    cost_weight : float
        The breaches that one unit of profit is worth.
    surplus : Brownian or CompoundPoisson
        How the surplus moves between inspections.

    Raises
    ------
    InputError
        If a number is out of range, or the controls do not suit the surplus.

    Examples
    --------
    >>> cover = md.ProportionalReinsurance(eta=3, theta=4, sigma=2)
    >>> problem = md.DrawdownProblem(
    ...     controls=cover, inspection=md.Poisson(5), threshold=5, discount_rate=0.3
    ... )
    >>> round(problem.discount, 4)  # 5 / (5 + 0.3)
    0.9434
    """

    controls: ControlSpace = attrs.field(validator=checks.instance(ControlSpace))
    inspection: InspectionLaw = attrs.field(validator=checks.instance(InspectionLaw))
    threshold: float = attrs.field(validator=checks.nonnegative)
    discount_rate: float = attrs.field(validator=checks.positive)
    cost_weight: float = attrs.field(default=0.0, validator=checks.nonnegative)
    surplus: Surplus = attrs.field(default=Brownian(), validator=_SURPLUS)
    _figures: dict[str, float] | None = attrs.field(default=None, init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.surplus, CompoundPoisson):
            check_treaty(self.surplus, self.controls)

    def __repr__(self) -> str:
        shown = (f.name for f in attrs.fields(type(self)) if f.init and f.name not in EXTENSIONS)
        pairs = (f"{name}={getattr(self, name)!r}" for name in (*shown, *self.extensions))
        return f"DrawdownProblem({', '.join(pairs)})"

    @property
    def extensions(self) -> tuple[str, ...]:
        """The names of the fields in which the problem goes beyond the paper's."""
        fields = attrs.fields_dict(type(self))
        return tuple(name for name in EXTENSIONS if getattr(self, name) != fields[name].default)

    def snapshot(self) -> Self:
        """Return a copy that works out `discount` and the largest drift only once.

        A solve takes one at its start. The problem itself remembers nothing, as its law or its
        controls may be plain objects that change between two solves.
        """
        figures = {"discount": self.discount, "largest_drift": self._largest_drift}
        object.__setattr__(copied := copy.copy(self), "_figures", figures)
        return copied

    @property
    def discount(self) -> float:
        """The mean discount factor over one gap, E[exp(-rT)]."""
        if self._figures:
            return self._figures["discount"]
        discount = float(self.inspection.laplace(self.discount_rate))
        if not 0 <= discount < 1 - _LEAST_DISCOUNTING:
            raise InputError(
                f"the discount factor over one gap is {discount!r}, and must be under "
                f"1 - {_LEAST_DISCOUNTING:g}: raise discount_rate, or use continuous_limit"
            )
        return discount

    @property
    def mean_gap(self) -> float:
        """The expected discounted time until the next inspection, (1 - `discount`) / r."""
        return (1 - self.discount) / self.discount_rate

    @property
    def _largest_drift(self) -> float:
        if self._figures:
            return self._figures["largest_drift"]
        return float(drift_of(self.controls, np.array(most_profitable(self.controls))))

    def forgone_drift(self, b: FloatArray) -> FloatArray:
        """Return the profit that each control gives up in a unit of time."""
        return np.maximum(self._largest_drift - drift_of(self.controls, b), 0)

    def cover_cost(self, b: FloatArray) -> FloatArray:
        """Return the weighted profit that each control gives up until the next inspection."""
        if self.cost_weight == 0:
            return np.zeros(np.shape(b))
        return self.cost_weight * self.forgone_drift(b) * self.mean_gap

    def stage_cost(self, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return the cost of an inspection that finds `z` and chooses `b`. The two broadcast."""
        return np.asarray((z > self.threshold) + self.cover_cost(b))


def require_supported(problem: DrawdownProblem, supported: Collection[str], user: str) -> None:
    """Refuse a problem that uses a field of which `user` knows nothing."""
    checks.instance(DrawdownProblem).check("problem", problem)
    for name in problem.extensions:
        if name not in supported:
            known = "knows only the diffusion, and " * (name == "surplus")
            raise InputError(
                f"{user} {known}does not support the problem's {name}, "
                f"{getattr(problem, name)!r:.100}. The default solver does"
            )
