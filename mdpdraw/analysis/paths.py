"""Single paths of the surplus under a policy."""

from collections.abc import Callable
from itertools import count
from typing import TypeAlias, final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.analysis.simulation import next_gaps
from mdpdraw.controls.axis import ControlAxis
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import BoolArray, FloatArray, Floats, Seed, floats, generator
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.draws import Stretch, walk_of
from mdpdraw.table import figures_html

# The time of the next inspection, from that of the last and the drawdown that it found.
Schedule: TypeAlias = Callable[[float, FloatArray], float]

_MAX_INSPECTIONS, _MAX_CLAIMS = 200_000, 5_000_000
# On a ladder, so many inspections tell the pace. A path ends early if that passes the limit by far.
_PACE, _HOPELESS = 2000, 3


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
    axis : ControlAxis
        The name and unit of the control, for plots.
    """

    time: FloatArray
    surplus: FloatArray
    record: FloatArray
    control: FloatArray
    inspected: BoolArray
    threshold: float
    axis: ControlAxis = ControlAxis()

    @property
    def drawdown(self) -> FloatArray:
        return self.record - self.surplus

    @property
    def breached(self) -> BoolArray:
        """Where an inspection finds the drawdown above the threshold."""
        return self.inspected & (self.drawdown > self.threshold)

    def _repr_html_(self) -> str:
        return figures_html(
            horizon=self.time[-1],
            inspections=int(self.inspected.sum()),
            breaches=int(self.breached.sum()),
            largest_drawdown=self.drawdown.max(),
            profit=self.surplus[-1],
        )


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


def drawn_schedule(problem: DrawdownProblem, horizon: float, rng: np.random.Generator) -> Schedule:
    """Draw the inspections before `horizon`: all at once, unless they depend on the drawdown."""
    too_many = InputError(f"a path holds at most {_MAX_INSPECTIONS:,} inspections: shorten it")
    times, drawn = np.zeros(1), count()

    def on_the_ladder(time: float, z: FloatArray) -> float:
        if (so_far := next(drawn)) > _MAX_INSPECTIONS:
            raise too_many
        if so_far > _PACE and so_far * horizon > _HOPELESS * _MAX_INSPECTIONS * time:
            raise too_many
        return time + float(next_gaps(problem, z, rng)[0])

    if problem.inspection_above:
        if horizon > _MAX_INSPECTIONS * max(law.mean() for law in problem.laws):
            raise too_many
        return on_the_ladder
    while times[-1] < horizon:
        if len(times) > _MAX_INSPECTIONS:
            raise too_many
        times = np.append(times, times[-1] + np.cumsum(problem.inspection.sample(1000, rng=rng)))
    return fixed_schedule(times)


def fixed_schedule(times: FloatArray) -> Schedule:
    ahead = np.append(np.sort(times), np.inf)
    return lambda time, _: float(ahead[np.searchsorted(ahead, time, side="right")])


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

    return follow(problem, policy, stretch, drawn_schedule(problem, horizon, rng), horizon, start)


def follow(
    problem: DrawdownProblem,
    policy: Policy,
    stretch: Callable[[FloatArray, float, float], Stretch],
    schedule: Schedule,
    horizon: float,
    start: float,
) -> SurplusPath:
    """Join the stretches between the inspections before `horizon`. The first is at time 0."""
    rule, parts = CheckedPolicy(problem.controls, policy), []
    surplus, record, end = np.zeros(1), np.full(1, float(start)), 0.0
    while end < horizon:
        begin, end = end, min(schedule(end, record[-1:] - surplus[-1:]), horizon)
        b = rule(record[-1:] - surplus[-1:])
        ends, changes, peaks = stretch(b, begin, end)
        surplus = surplus[-1] + np.append(0, np.cumsum(changes))
        highest = np.maximum(surplus[:-1] + peaks, surplus[1:])
        record = np.maximum.accumulate(np.append(record[-1], highest))
        time = np.append(begin, ends)
        part = np.array([time, surplus, record, b.repeat(len(time)), np.arange(len(time)) == 0])
        parts.append(part if end == horizon else part[:, :-1])
    time, surplus, record, control, inspected = np.hstack(parts)
    return SurplusPath(
        time=time,
        surplus=surplus,
        record=record,
        control=control,
        inspected=inspected > 0,
        threshold=problem.threshold,
        axis=ControlAxis.of(problem.controls),
    )
