"""Single paths of the surplus under a policy."""

from collections.abc import Callable
from itertools import pairwise
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.errors import InputError
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.numerics.arrays import BoolArray, FloatArray, Floats, Seed, floats, generator
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.draws import Stretch, walk_of

_MAX_INSPECTIONS, _MAX_CLAIMS = 200_000, 5_000_000


@final
@attrs.frozen(eq=False, kw_only=True)
class SurplusPath:
    """Arrays over `time`. `control` holds from each time to the next.

    Attributes
    ----------
    time, surplus, record, control : ndarray
        The times, and at each the surplus, its record high and the control.
    inspected : ndarray of bool
        Whether each time is an inspection.
    threshold : float
        The drawdown above which an inspection is a breach.
    """

    time: FloatArray
    surplus: FloatArray
    record: FloatArray
    control: FloatArray
    inspected: BoolArray
    threshold: float

    @property
    def drawdown(self) -> FloatArray:
        return self.record - self.surplus

    @property
    def breached(self) -> BoolArray:
        """Where an inspection finds the drawdown above the threshold."""
        return self.inspected & (self.drawdown > self.threshold)


def drawdowns(changes: Floats) -> FloatArray:
    """Return the drawdown after each change of a surplus that starts at its record high.

    Parameters
    ----------
    changes : array_like
        The gains and losses, in order.

    Returns
    -------
    ndarray
        The distance below the record high.

    Examples
    --------
    >>> md.drawdowns([1, -3, 2, 4])
    array([0., 3., 1., 0.])
    """
    surplus = np.cumsum(floats(changes, "changes"))
    return np.maximum(np.maximum.accumulate(surplus), 0) - surplus


def inspection_times(law: InspectionLaw, horizon: float, rng: np.random.Generator) -> FloatArray:
    """Draw the inspections before `horizon`. The first is at time 0."""
    times = np.zeros(1)
    while times[-1] < horizon:
        if len(times) > _MAX_INSPECTIONS:
            raise InputError(f"a path holds at most {_MAX_INSPECTIONS:,} inspections: shorten it")
        times = np.append(times, times[-1] + np.cumsum(law.sample(1000, rng=rng)))
    return times[times < horizon]


def sample_path(
    problem: DrawdownProblem,
    policy: Policy,
    *,
    horizon: float,
    start: float = 0.0,
    steps: int = 1000,
    rng: Seed = None,
) -> SurplusPath:
    """Draw one path, exact at each inspection and at `steps` even times up to `horizon`.

    Parameters
    ----------
    problem : DrawdownProblem
        The model, the threshold and the discount rate.
    policy : float, callable or Solution
        A constant control, a function of the drawdown, or a solution whose rule is followed.
    horizon : float
        The time at which the path ends.
    start : float
        The drawdown today.
    steps : int
        The number of even times.
    rng : int or numpy.random.Generator, optional
        The seed or the source of the random numbers.

    Returns
    -------
    SurplusPath
        The surplus, its record and the control over time.

    Raises
    ------
    InputError
        If the path would be too long to hold.
    """
    checks.positive.check("horizon", horizon)
    checks.nonnegative.check("start", start)
    checks.whole(1).check("steps", steps)
    checks.instance(DrawdownProblem).check("problem", problem)
    walk, rng = walk_of(problem.surplus, problem.controls), generator(rng)
    if walk.claim_rate * horizon > _MAX_CLAIMS:
        raise InputError(f"a path holds at most {_MAX_CLAIMS:,} claims: shorten it")
    even = np.linspace(0, horizon, steps + 1)

    def stretch(b: FloatArray, begin: float, end: float) -> Stretch:
        between = even[np.searchsorted(even, begin, side="right") : np.searchsorted(even, end)]
        return walk.stretch(b, np.r_[begin, between, end], rng)

    inspections = np.unique(inspection_times(problem.inspection, horizon, rng))
    return follow(problem, policy, stretch, np.append(inspections, horizon), start)


def follow(
    problem: DrawdownProblem,
    policy: Policy,
    stretch: Callable[[FloatArray, float, float], Stretch],
    times: FloatArray,
    start: float,
) -> SurplusPath:
    """Join the stretches between the `times`, of which all but the last are inspections."""
    rule, parts = CheckedPolicy(problem.controls, policy), []
    surplus, record = np.zeros(1), np.full(1, float(start))
    for begin, end in pairwise(times.tolist()):
        b = rule(record[-1:] - surplus[-1:])
        ends, changes, peaks = stretch(b, begin, end)
        surplus = surplus[-1] + np.append(0, np.cumsum(changes))
        highest = np.maximum(surplus[:-1] + peaks, surplus[1:])
        record = np.maximum.accumulate(np.append(record[-1], highest))
        time = np.append(begin, ends)
        part = np.array([time, surplus, record, b.repeat(len(time)), np.arange(len(time)) == 0])
        parts.append(part if end == times[-1] else part[:, :-1])
    time, surplus, record, control, inspected = np.hstack(parts)
    return SurplusPath(
        time=time,
        surplus=surplus,
        record=record,
        control=control,
        inspected=inspected > 0,
        threshold=problem.threshold,
    )
