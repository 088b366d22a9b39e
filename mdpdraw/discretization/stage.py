"""What a discretization finds for one inspection of a horizon, or for all of an endless one."""

from typing import NamedTuple

from mdpdraw.controls.axis import ControlAxis
from mdpdraw.modes.scheme import Scheme
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.solution import Iteration, Solution


class Stage(NamedTuple):
    value: Piecewise
    policy: Piecewise
    error: float  # relative, with that of all later stages
    states: int
    ceiling: float

    def solution(self, scheme: Scheme, mode: int, history: tuple[Iteration, ...]) -> Solution:
        problem = scheme.problems[mode]
        axis, description = ControlAxis.of(problem.controls), problem.description
        if scheme.modes is not None:
            name = axis.mode_name(scheme.names[mode])
            description = f"{type(scheme.modes).__name__}, in the mode {name}: {description}"
        low, high = problem.controls.bounds
        return Solution(
            value=self.value,
            policy=self.policy,
            error_estimate=self.error,
            history=history,
            threshold=float(problem.threshold),
            description=description,
            ceiling=self.ceiling,
            bounds=(float(low), float(high)),
            axis=axis,
        )
