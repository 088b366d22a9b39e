"""The value of a given policy, and the best policy that is a constant."""

import numpy as np

from mdpdraw import _checks
from mdpdraw.algorithms.classic import PolicyIteration
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.controls.base import motion
from mdpdraw.controls.survey import evenly, finite_levels
from mdpdraw.discretization.panels.given import PanelsForPolicy
from mdpdraw.errors import ConvergenceError
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution
from mdpdraw.solver import BellmanSolver


def evaluate(
    problem: DrawdownProblem, policy: Policy, *, rtol: float = 1e-6, n_jobs: int | None = None
) -> Solution:
    """Return the value of following `policy`: a constant, a function of z or a `Solution`."""
    _checks.instance(DrawdownProblem).check("problem", problem)
    panels = PanelsForPolicy(CheckedPolicy(problem.controls, policy))
    solver = BellmanSolver(
        discretization=panels, algorithm=PolicyIteration(), rtol=rtol, n_jobs=n_jobs
    )
    return solver.solve(problem)


def best_constant(problem: DrawdownProblem, *, start: float = 0.0, rtol: float = 1e-6) -> Solution:
    """Return the value of the constant control that is best from the drawdown `start`."""
    from scipy.optimize import minimize_scalar  # slow to import, and needed only here

    _checks.nonnegative.check("start", start)

    def screened(b: float) -> float:
        panels = PanelsForPolicy(CheckedPolicy(problem.controls, b))
        solver = BellmanSolver(discretization=panels, algorithm=PolicyIteration(), rtol=1e-4)
        try:
            return solver.solve(problem).value(start)
        except ConvergenceError as error:  # good enough to rank by; the winner is solved again
            return error.solution.value(start)

    levels = finite_levels(problem.controls)
    grid = evenly(problem.controls, np.linspace(0, 1, 9)) if levels is None else levels
    # A riskless control can make a value with thousands of jumps, so it is tried only if need be.
    risky = motion(problem.controls, grid)[1] > 0
    values = np.array([screened(b) if ok else np.inf for b, ok in zip(grid, risky, strict=True)])
    for i in np.flatnonzero(~risky):
        if levels is not None or abs(i - values.argmin()) <= 1:
            values[i] = screened(grid[i])
    at = int(values.argmin())
    best = float(grid[at])
    if levels is None:
        bracket = float(grid[max(at - 1, 0)]), float(grid[min(at + 1, len(grid) - 1)])
        precision = 1e-3 * (bracket[1] - bracket[0])
        found = minimize_scalar(
            screened, bounds=bracket, method="bounded", options={"xatol": precision}
        )
        best = float(found.x) if found.fun < values[at] else best
    return evaluate(problem, best, rtol=rtol)
