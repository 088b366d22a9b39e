"""The value of a given policy."""

from collections.abc import Sequence

from mdpdraw.analysis.horizon import induction
from mdpdraw.analysis.policies import CheckedPolicy, Policy, stage_rules
from mdpdraw.discretization.automatic import method_for
from mdpdraw.discretization.tolerance import DEFAULT_RTOL, Tolerance, warn_if_short
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution
from mdpdraw.solver import solved

_ROUGH = 1e-4  # enough to set beside a simulation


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
