"""The value of a given policy, and the best policy that is a constant."""

import warnings

import numpy as np

from mdpdraw import _checks
from mdpdraw.algorithms.classic import PolicyIteration
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.controls.base import motion
from mdpdraw.controls.survey import evenly, finite_levels
from mdpdraw.discretization.panels.given import PanelsForPolicy
from mdpdraw.errors import ConvergenceError, InputWarning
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


def value_to_compare(problem: DrawdownProblem, policy: Policy, start: float) -> float:
    """Return the value to set beside a simulation, with a warning if it has few digits."""
    solution = _best_effort(problem, policy, 1e-4)
    if (error := solution.error_estimate) > 1e-4:
        message = f"the value of this policy has a relative error of up to {error:.0e}"
        warnings.warn(message, InputWarning, stacklevel=3)
    return solution.value(start)


def _best_effort(problem: DrawdownProblem, policy: Policy, rtol: float) -> Solution:
    try:
        return evaluate(problem, policy, rtol=rtol)
    except ConvergenceError as error:
        return error.solution


def best_constant(problem: DrawdownProblem, *, start: float = 0.0, rtol: float = 1e-6) -> Solution:
    """Return the value of the constant control that is best from the drawdown `start`."""
    from scipy.optimize import minimize_scalar  # slow to import, and needed only here

    _checks.nonnegative.check("start", start)

    def screened(b: float) -> float:  # good enough to rank by; the winner is solved again
        return _best_effort(problem, b, 1e-4).value(start)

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
