"""The decision problem."""

import copy
from collections.abc import Collection, Iterator, Mapping
from numbers import Integral
from typing import NamedTuple, Self, final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.controls.base import ControlSpace, drift_of
from mdpdraw.controls.survey import most_profitable
from mdpdraw.errors import InputError
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.inspection.ladder import Ladder, Rungs
from mdpdraw.numerics.arrays import FloatArray, IntArray, floats, frozen
from mdpdraw.numerics.distributions import without_addresses
from mdpdraw.penalty import Breach, Penalty, cost_of, largest_cost, require_valid
from mdpdraw.surplus.brownian.motion import Brownian
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.surplus.retained import Surplus, check_controls

_LEAST_DISCOUNTING = 1e-9
_SAME_BREAK = 1e-14  # by which d plus an excess may miss a rung that it was meant to equal
EXTENSIONS = ("surplus", "penalty", "inspection_above", "term")
_LONGEST_TERM = 10_000
_TERM = checks.number(
    f"a whole number of gaps from 1 to {_LONGEST_TERM:,}",
    lambda n: 1 <= n <= _LONGEST_TERM,
    Integral,
)
_SURPLUS = checks.Rule(
    "Brownian() or a CompoundPoisson", lambda value: isinstance(value, Brownian | CompoundPoisson)
)


class _Figures(NamedTuple):
    discounts: FloatArray
    largest_drift: float
    breaks: FloatArray


def _ladder(laws: Rungs) -> Mapping[float, InspectionLaw]:
    return Ladder(laws)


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
    penalty : Penalty
        What an inspection costs, by the excess z - d. By default it is 1 for a breach.
    inspection_above : mapping of float to InspectionLaw
        A ladder: after an inspection that finds the drawdown above a key, the next gap has that
        key's law. The highest key passed applies, and `inspection` under all of them.
    term : int
        The number of gaps for which a treaty is held. It is chosen at a renewal, for whose day a
        solution is. Every inspection still counts.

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
    penalty: Penalty = attrs.field(default=Breach(), validator=checks.instance(Penalty))
    inspection_above: Mapping[float, InspectionLaw] = attrs.field(
        default=Ladder({}), converter=_ladder
    )
    term: int = attrs.field(default=1, validator=_TERM)
    _figures: _Figures | None = attrs.field(default=None, init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.surplus, CompoundPoisson):
            check_controls(self.surplus, self.controls)
        if "penalty" in self.extensions:
            require_valid(self.penalty, self.threshold)

    def __repr__(self) -> str:
        shown = (f.name for f in attrs.fields(type(self)) if f.init and f.name not in EXTENSIONS)
        pairs = (f"{name}={getattr(self, name)!r}" for name in (*shown, *self.extensions))
        return f"DrawdownProblem({', '.join(pairs)})"

    @property
    def description(self) -> str:
        """The problem as text that is the same in every process."""
        return without_addresses(repr(self))

    @property
    def extensions(self) -> tuple[str, ...]:
        """The names of the fields in which the problem goes beyond the paper's."""
        fields = attrs.fields_dict(type(self))
        return tuple(name for name in EXTENSIONS if getattr(self, name) != fields[name].default)

    @property
    def has_jumps(self) -> bool:
        """Whether the surplus is compound Poisson."""
        return isinstance(self.surplus, CompoundPoisson)

    def snapshot(self) -> Self:
        """Return a copy that works out its discounts, breaks and largest drift only once.

        A solve takes one at its start. The problem itself remembers nothing, as its law or its
        controls may be plain objects that change between two solves.
        """
        figures = _Figures(self.discounts, self._largest_drift, self.breaks)
        object.__setattr__(copied := copy.copy(self), "_figures", figures)
        return copied

    @property
    def laws(self) -> tuple[InspectionLaw, ...]:
        """The law of the next gap on each rung of the ladder, from the lowest."""
        return self.inspection, *self.inspection_above.values()

    def rung(self, z: FloatArray) -> IntArray:
        """Return the index into `laws` for each drawdown."""
        return np.asarray(np.searchsorted(list(self.inspection_above), z))

    def by_rung(self, z: FloatArray) -> Iterator[tuple[int, IntArray]]:
        """Yield each rung on which some of the drawdowns `z` lie, and their positions."""
        rungs = self.rung(z)
        for rung in range(len(self.laws)):
            if len(at := np.flatnonzero(rungs == rung)):
                yield rung, at

    @property
    def discounts(self) -> FloatArray:
        """The mean discount factor over one gap, E[exp(-rT)], for each of the `laws`."""
        if self._figures:
            return self._figures.discounts
        discounts = [float(law.laplace(self.discount_rate)) for law in self.laws]
        for discount in discounts:
            if not 0 <= discount < 1 - _LEAST_DISCOUNTING:
                raise InputError(
                    f"the discount factor over one gap is {discount!r}, and must be under "
                    f"1 - {_LEAST_DISCOUNTING:g}: raise discount_rate, or use continuous_limit"
                )
        return frozen(np.array(discounts))

    @property
    def discount(self) -> float:
        """The mean discount factor over one gap. With a ladder, it is the largest."""
        return float(self.discounts.max())

    def discount_at(self, z: FloatArray) -> FloatArray:
        """Return the mean discount factor over the gap after each drawdown."""
        return np.asarray(self.discounts[self.rung(z)])

    @property
    def breaks(self) -> FloatArray:
        """The drawdowns, ascending, at which the penalty jumps or bends, or the law changes."""
        if self._figures:
            return self._figures.breaks
        excesses = floats(self.penalty.breaks(), f"{type(self.penalty).__name__}.breaks()")
        z = np.unique(
            np.r_[self.threshold, self.threshold + excesses.ravel(), list(self.inspection_above)]
        )
        z = z[z >= 0]
        return frozen(z[np.diff(z, prepend=-np.inf) > _SAME_BREAK * z])

    @property
    def largest_penalty(self) -> float:
        return largest_cost(self.penalty)

    def penalty_at(self, z: FloatArray) -> FloatArray:
        """Return the penalty of an inspection that finds each drawdown."""
        return cost_of(self.penalty, z - self.threshold)

    @property
    def mean_gap(self) -> float:
        """The expected discounted time until the next inspection, (1 - `discount`) / r."""
        return (1 - self.discount) / self.discount_rate

    @property
    def _largest_drift(self) -> float:
        if self._figures:
            return self._figures.largest_drift
        return float(drift_of(self.controls, np.array(most_profitable(self.controls))))

    def forgone_drift(self, b: FloatArray) -> FloatArray:
        """Return the profit that each control gives up in a unit of time."""
        return np.maximum(self._largest_drift - drift_of(self.controls, b), 0)

    def cover_cost(self, b: FloatArray) -> FloatArray:
        """Return the weighted profit that each control gives up over `mean_gap`."""
        if self.cost_weight == 0:
            return np.zeros(np.shape(b))
        return self.cost_weight * self.forgone_drift(b) * self.mean_gap

    def price(self, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return the weighted profit that `b` gives up over the gap after `z`. They broadcast."""
        if self.cost_weight == 0:
            return np.zeros(np.broadcast_shapes(np.shape(z), np.shape(b)))
        return np.asarray(self.cover_cost(b) * ((1 - self.discount_at(z)) / (1 - self.discount)))

    def stage_cost(self, z: FloatArray, b: FloatArray) -> FloatArray:
        """Return the cost of an inspection that finds `z` and chooses `b`. The two broadcast."""
        return np.asarray(self.penalty_at(z) + self.price(z, b))


def require_problem(problem: object, user: str) -> None:
    """Refuse anything else by name, for an analysis that knows nothing of modes."""
    if not isinstance(problem, DrawdownProblem) and hasattr(problem, "following"):
        raise InputError(
            f"{user} does not take Modes, such as {type(problem).__name__}: give it one of their "
            "problems. solve, evaluate, simulate, sample_path, compare and sweep take them"
        )
    checks.instance(DrawdownProblem).check("problem", problem)


def require_supported(problem: DrawdownProblem, supported: Collection[str], user: str) -> None:
    """Refuse a problem that uses a field of which `user` knows nothing."""
    require_problem(problem, user)
    for name in problem.extensions:
        if name not in supported:
            known = "knows only the diffusion, and " * (name == "surplus")
            raise InputError(
                f"{user} {known}does not support the problem's {name}, "
                f"{getattr(problem, name)!r:.100}. The default solver does"
            )
