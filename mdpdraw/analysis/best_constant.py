"""The best policy that is a constant."""

from itertools import pairwise

import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.evaluation import evaluate, value_from
from mdpdraw.controls.base import drift_of
from mdpdraw.controls.survey import Survey, most_profitable
from mdpdraw.discretization.automatic import method_for
from mdpdraw.discretization.tolerance import DEFAULT_RTOL
from mdpdraw.numerics.edges import with_edges
from mdpdraw.numerics.minimize import local_minima
from mdpdraw.problem import DrawdownProblem, require_problem
from mdpdraw.solution import Solution

_RANKING = 1e-4  # the tolerance of the values by which controls are ranked
_PRECISION = 1e-3  # of the stretch between two scanned controls
_RIVAL = 2.0  # times the least value of the scan, under which another minimum is followed too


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
    require_problem(problem, "best_constant")
    return evaluate(problem, constant_of(problem, start), rtol=rtol)


def constant_of(problem: DrawdownProblem, start: float) -> float:
    """Return the constant control that is best from the drawdown `start`."""
    values = constant_values(problem, start)
    return min(values, key=values.__getitem__)


def constant_values(problem: DrawdownProblem, start: float) -> dict[float, float]:
    """Return the value of each constant that was tried: the best, and the most profitable too."""
    from scipy.optimize import brentq, minimize_scalar  # slow to import, and needed only here

    checks.nonnegative.check("start", start)
    tolerance, survey = method_for(problem).at_most(_RANKING), Survey.of(problem.controls)

    found: dict[float, float] = {}

    def value(b: float) -> float:
        if (b := float(b)) not in found:
            found[b] = value_from(problem, b, start, tolerance).value
        return found[b]

    value(most_profitable(problem.controls))

    if survey.finite:
        return {b: value(b) for b in survey.knots.tolist()}

    # The value turns sharply where a control just breaks even, so those are scanned too.
    def drift(b: float) -> float:
        return float(drift_of(problem.controls, np.array(b)))

    even = [brentq(drift, a, b) for a, b in pairwise(survey.scan) if drift(a) * drift(b) < 0]
    scan = with_edges(survey.scan, np.array(even), _PRECISION * np.diff(survey.scan).min())
    # A riskless control can make a value with thousands of jumps, so it is tried only if need be.
    riskless = np.isin(scan, survey.riskless)
    values = np.array(
        [np.inf if skip else value(b) for b, skip in zip(scan, riskless, strict=True)]
    )
    for at in np.flatnonzero(
        riskless & np.convolve(local_minima(values), np.ones(3), "same").astype(bool)
    ):
        values[at] = value(scan[at])
    for at in np.flatnonzero(local_minima(values) & (values < _RIVAL * values.min())):
        ends = scan[max(at - 1, 0) : at + 2]
        # A search does not cross a corner, as there may be a minimum on each side.
        for low, high in pairwise(ends if scan[at] in survey.knots else ends[[0, -1]]):
            xatol = _PRECISION * float(high - low)
            minimize_scalar(value, bounds=(low, high), method="bounded", options={"xatol": xatol})
    return found
