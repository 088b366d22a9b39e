"""Single paths of the surplus under a policy."""

from typing import final

import attrs
import numpy as np

from mdpdraw import _checks
from mdpdraw._arrays import BoolArray, FloatArray, Floats, Seed, floats, generator
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.analysis.simulation import brownian_step
from mdpdraw.controls.base import motion
from mdpdraw.errors import InputError
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.problem import DrawdownProblem

_MAX_INSPECTIONS = 200_000


@final
@attrs.frozen(eq=False, kw_only=True)
class SurplusPath:
    """Arrays over `time`. `control` holds from each time to the next."""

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
    """Return the drawdown after each change of a surplus that starts at its record high."""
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
    """Draw one path, exact at each inspection and at `steps` even times up to `horizon`."""
    _checks.positive.check("horizon", horizon)
    _checks.nonnegative.check("start", start)
    _checks.whole(1).check("steps", steps)
    rule, rng = CheckedPolicy(problem.controls, policy), generator(rng)
    inspections = inspection_times(problem.inspection, horizon, rng)
    time = np.union1d(inspections, np.linspace(0, horizon, steps + 1))
    surplus, record, control = np.zeros_like(time), np.full_like(time, start), np.empty_like(time)
    marks = np.unique(np.searchsorted(time, inspections))
    for first, last in zip(marks, [*marks[1:], len(time) - 1], strict=True):
        b = rule(np.array([record[first] - surplus[first]]))
        change, highest = brownian_step(
            *motion(problem.controls, b), np.diff(time[first : last + 1]), rng
        )
        surplus[first + 1 : last + 1] = surplus[first] + np.cumsum(change)
        peaks = np.maximum(surplus[first:last] + highest, surplus[first + 1 : last + 1])
        record[first + 1 : last + 1] = np.maximum(record[first], np.maximum.accumulate(peaks))
        control[first : last + 1] = b
    return SurplusPath(
        time=time,
        surplus=surplus,
        record=record,
        control=control,
        inspected=np.isin(time, inspections),
        threshold=problem.threshold,
    )
