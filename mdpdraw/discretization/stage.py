"""What a discretization finds for one inspection of a horizon, or for all of an endless one."""

from typing import NamedTuple

from mdpdraw.controls.axis import ControlAxis
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Iteration, Solution


class Stage(NamedTuple):
    value: Piecewise
    policy: Piecewise
    error: float  # relative, with that of all later stages
    states: int
    ceiling: float

    def solution(self, problem: DrawdownProblem, history: tuple[Iteration, ...]) -> Solution:
        low, high = problem.controls.bounds
        return Solution(
            value=self.value,
            policy=self.policy,
            error_estimate=self.error,
            history=history,
            threshold=float(problem.threshold),
            description=problem.description,
            ceiling=self.ceiling,
            bounds=(float(low), float(high)),
            axis=ControlAxis.of(problem.controls),
        )
