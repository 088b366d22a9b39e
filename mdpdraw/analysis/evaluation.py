"""The value of a given policy, and the best policy that is a constant."""

from collections.abc import Sequence

import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.horizon import induction
from mdpdraw.analysis.policies import CheckedPolicy, Policy, stage_rules
from mdpdraw.controls.base import volatility_of
from mdpdraw.controls.survey import evenly, finite_levels
from mdpdraw.discretization.automatic import method_for
from mdpdraw.discretization.tolerance import DEFAULT_RTOL, Tolerance, warn_if_short
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution
from mdpdraw.solver import solved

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
    tolerance = method_for(problem).tolerance(rtol)
    rules = stage_rules(problem.controls, policy, inspections)
    if inspections is not None:
        return induction(problem, rules, tolerance, n_jobs)[0]
    solution = solved(problem, tolerance, rules[0], n_jobs)
    warn_if_short(solution.error_estimate, tolerance.rtol)
    return solution


def value_of(problem: DrawdownProblem, policy: Policy, tolerance: Tolerance) -> Solution:
    """Evaluate on one worker, and with no warning."""
    return solved(problem, tolerance, CheckedPolicy(problem.controls, policy), n_jobs=1)


def value_to_compare(
    problem: DrawdownProblem, policy: Policy, start: float, inspections: int | None = None
) -> float:
    """Return the value to set beside a simulation, with a warning if it has few digits."""
    tolerance = method_for(problem).at_most(_ROUGH)
    if inspections is not None:
        rules = stage_rules(problem.controls, policy, inspections)
        return induction(problem, rules, tolerance, None)[0].value(start)
    solution = value_of(problem, policy, tolerance)
    warn_if_short(solution.error_estimate, tolerance.rtol)
    return solution.value(start)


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
    return evaluate(problem, constant_of(problem, start), rtol=rtol)


def constant_of(problem: DrawdownProblem, start: float) -> float:
    """Return the constant control that is best from the drawdown `start`."""
    from scipy.optimize import minimize_scalar  # slow to import, and needed only here

    checks.nonnegative.check("start", start)

    def screened(b: float) -> float:  # good enough to rank by; the winner is solved again
        return value_of(problem, b, method_for(problem).at_most(_ROUGH)).value(start)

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
    return best
