"""The value of a given policy, and the best policy that is a constant."""

from collections.abc import Sequence

import numpy as np

from mdpdraw import checks
from mdpdraw.algorithms.classic import PolicyIteration
from mdpdraw.analysis.horizon import induction
from mdpdraw.analysis.policies import CheckedPolicy, Policy, stage_rules
from mdpdraw.controls.base import volatility_of
from mdpdraw.controls.survey import evenly, finite_levels
from mdpdraw.discretization.defaults import ForPolicy
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution
from mdpdraw.solver import BellmanSolver, best_effort
from mdpdraw.tolerance import DEFAULT_RTOL, aim, side_rtol, warn_if_short

_ROUGH = 1e-4  # enough to rank by, or to set beside a simulation


def evaluate(
    problem: DrawdownProblem,
    policy: Policy | Sequence[Policy],
    *,
    inspections: int | None = None,
    rtol: float = DEFAULT_RTOL,
    n_jobs: int | None = None,
) -> Solution:
    """Return the value of following `policy`.

    Parameters
    ----------
    problem : DrawdownProblem
        The model, the threshold and the discount rate.
    policy : float, callable or Solution
        A constant control, a function of the drawdown, or a solution whose rule is followed.
    inspections : int, optional
        A finite horizon: so many inspections follow today's. The policy may then be a list with
        one entry for each but the last, as `solve_horizon` returns it.
    rtol : float, optional
        The relative error of the value at the worst drawdown. By default it is 1e-6; with jumps,
        1e-3 is aimed at, and a warning tells if that is missed.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.

    Returns
    -------
    Solution
        The expected cost from each drawdown, with an error estimate.

    Raises
    ------
    InputError
        If the policy gives a control that is not allowed.
    ConvergenceError
        If `rtol` is out of reach. It holds the best solution so far.

    Examples
    --------
    With `problem` as in the example of `DrawdownProblem`:

    >>> md.evaluate(problem, 1.0).value(4) > md.solve(problem).value(4)
    True
    """
    checks.instance(DrawdownProblem).check("problem", problem)
    rules = stage_rules(problem.controls, policy, inspections)
    if inspections is not None:
        return induction(problem, rules, rtol, n_jobs)[0]
    return solver_for(problem, rules[0].policy, rtol, n_jobs).solve(problem)


def solver_for(
    problem: DrawdownProblem, policy: Policy, rtol: float, n_jobs: int | None = None
) -> BellmanSolver:
    checks.instance(DrawdownProblem).check("problem", problem)
    panels = ForPolicy(CheckedPolicy(problem.controls, policy))
    return BellmanSolver(
        discretization=panels, algorithm=PolicyIteration(), rtol=rtol, n_jobs=n_jobs
    )


def value_to_compare(problem: DrawdownProblem, policy: Policy, start: float) -> float:
    """Return the value to set beside a simulation, with a warning if it has few digits."""
    solution = _rough(problem, policy)
    warn_if_short(solution.error_estimate, aim(problem, side_rtol(problem, _ROUGH)))
    return solution.value(start)


def _rough(problem: DrawdownProblem, policy: Policy) -> Solution:
    panels = ForPolicy(CheckedPolicy(problem.controls, policy))
    return best_effort(problem, side_rtol(problem, _ROUGH), panels)


def best_constant(
    problem: DrawdownProblem, *, start: float = 0.0, rtol: float = DEFAULT_RTOL
) -> Solution:
    """Return the value of the constant control that is best from the drawdown `start`.

    Parameters
    ----------
    problem : DrawdownProblem
        The model, the threshold and the discount rate.
    start : float
        The drawdown today.
    rtol : float, optional
        The relative error of the value at the worst drawdown. By default it is 1e-6; with jumps,
        1e-3 is aimed at, and a warning tells if that is missed.

    Returns
    -------
    Solution
        Its `policy` is the constant.

    Raises
    ------
    ConvergenceError
        If `rtol` is out of reach. It holds the best solution so far.
    """
    from scipy.optimize import minimize_scalar  # slow to import, and needed only here

    checks.nonnegative.check("start", start)

    def screened(b: float) -> float:  # good enough to rank by; the winner is solved again
        return _rough(problem, b).value(start)

    levels = finite_levels(problem.controls)
    grid = evenly(problem.controls, np.linspace(0, 1, 9)) if levels is None else levels
    # A riskless control can make a value with thousands of jumps, so it is tried only if need be.
    risky = volatility_of(problem.controls, grid) > 0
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
