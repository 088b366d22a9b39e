"""What safety costs: breaches against profit given up."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.evaluation import value_from
from mdpdraw.controls.axis import ControlAxis
from mdpdraw.controls.base import volatility_of
from mdpdraw.controls.survey import evenly, finite_levels, most_profitable, samples
from mdpdraw.discretization.automatic import method_for
from mdpdraw.discretization.tolerance import DEFAULT_RTOL, Tolerance, warn_if_short
from mdpdraw.numerics.arrays import NEGLIGIBLE, TINY, Floats, nonnegative_floats, significant
from mdpdraw.parallel.jobs import Job, Progress, results
from mdpdraw.problem import DrawdownProblem, require_problem
from mdpdraw.solution import Solution
from mdpdraw.solver import solved
from mdpdraw.table import Cell, Table

T = TypeVar("T")

_ROUNDS = 4  # of adding weights


class Tradeoff(NamedTuple):
    """Both are expected and discounted. `error` is the largest estimate on the way to them."""

    breaches: float
    profit_given_up: float
    error: float


@final
@attrs.frozen(repr=False)
class Frontier(Table):
    """A row for each weight's optimal rule and each constant control.

    Attributes
    ----------
    rows : tuple of dict
        The expected discounted breaches and profit given up of each rule.
    solutions : tuple of Solution
        The optimal rules.
    axis : ControlAxis
        The name and unit of the control, for plots.
    """

    solutions: tuple[Solution, ...]
    axis: ControlAxis = ControlAxis()


def tradeoff(
    problem: DrawdownProblem, policy: float | Solution, start: float, tolerance: Tolerance
) -> Tradeoff:
    """Split the value of a policy into its two parts."""
    breaches, error = value_from(attrs.evolve(problem, cost_weight=0), policy, start, tolerance)
    if not isinstance(policy, Solution):
        forgone = float(problem.forgone_drift(np.array(policy)))
        return Tradeoff(breaches, forgone / problem.discount_rate, error)
    most = problem.forgone_drift(samples(problem.controls)).max() / problem.discount_rate
    # With so large a weight the value is nearly all profit, and the difference keeps its digits.
    weight = 1e4 * (problem.largest_penalty or 1) / (1 - problem.discount) / (most or 1)
    priced = value_from(attrs.evolve(problem, cost_weight=weight), policy, start, tolerance)
    profit, error = priced.value - breaches, max(error, priced.error)
    significant = profit > 2 * tolerance.rtol * priced.value
    return Tradeoff(breaches, profit / weight if significant else 0.0, error)


def frontier(
    problem: DrawdownProblem,
    weights: Floats | None = None,
    *,
    start: float = 0.0,
    rtol: float = DEFAULT_RTOL,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """Solve `problem` for each cost weight, and set constant controls beside the results.

    Parameters
    ----------
    problem : DrawdownProblem
        The model, the threshold and the discount rate. Its own cost weight plays no part.
    weights : array_like, optional
        By default they are spread along the frontier, from 0 to where cover is not worth buying.
    start : float
        The drawdown today.
    rtol : float, optional
        The relative error of the value at the worst drawdown. By default it is 1e-6; with jumps,
        1e-3 is aimed at, and a warning tells if that is missed.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    progress : callable, optional
        Called with 1 for each finished rule.

    Returns
    -------
    Frontier
        A table of breaches against profit given up.

    Raises
    ------
    InputError
        If a weight is negative.
    ConvergenceError
        If `rtol` is out of reach. It holds the best solution so far.
    """
    require_problem(problem, "frontier")
    tolerance = method_for(problem).tolerance(rtol)
    return frontier_within(problem, weights, start, tolerance, n_jobs, progress)


def frontier_within(
    problem: DrawdownProblem,
    weights: Floats | None,
    start: float,
    tolerance: Tolerance,
    n_jobs: int | None,
    progress: Progress | None,
) -> Frontier:
    checks.nonnegative.check("start", start)

    if weights is not None:
        weights = nonnegative_floats(weights, "weights").ravel()

    def each(work: Callable[..., T], arguments: list[float]) -> list[T]:
        jobs = [Job(work, problem, [argument, start, tolerance]) for argument in arguments]
        return results(jobs, n_jobs, lambda _: progress and progress(1))

    constants = finite_levels(problem.controls)
    if constants is None:
        constants = evenly(problem.controls, np.linspace(0, 1, 11))
        constants = constants[volatility_of(problem.controls, constants) > 0]
    fixed = dict(zip(constants.tolist(), each(tradeoff, constants.tolist()), strict=True))
    if weights is None:
        points, no_cover = each(_optimal, [0.0]), most_profitable(problem.controls)
        bare = fixed.get(no_cover) or tradeoff(problem, no_cover, start, tolerance)
        if (most := points[0].parts.profit_given_up) > 0:
            points += each(_optimal, [_rounded(1000 * bare.breaches / most)])
        for _ in range(_ROUNDS):
            points = sorted(points + each(_optimal, _between(points)), key=lambda p: p.weight)
    else:
        points = each(_optimal, weights.tolist())
    rows = [_row("optimal", point.weight, None, point.parts) for point in points]
    rows += [_row("constant", None, *pair) for pair in fixed.items()]
    if (axis := ControlAxis.of(problem.controls)).names:
        names = [None] * len(points) + [axis.name(b) for b in fixed]
        rows = [row | {"treaty": name} for row, name in zip(rows, names, strict=True)]
    errors = [parts.error for parts in (*fixed.values(), *(point.parts for point in points))]
    warn_if_short(max(errors, default=0), tolerance.rtol, "a point of the frontier")
    return Frontier(tuple(rows), tuple(point.solution for point in points), axis)


class _Point(NamedTuple):
    weight: float
    parts: Tradeoff
    solution: Solution


def _optimal(problem: DrawdownProblem, weight: float, start: float, tolerance: Tolerance) -> _Point:
    solution = solved(attrs.evolve(problem, cost_weight=weight), tolerance, n_jobs=1)
    parts = tradeoff(problem, solution, start, tolerance)
    return _Point(weight, parts._replace(error=max(parts.error, solution.error_estimate)), solution)


def _row(rule: str, weight: float | None, b: float | None, parts: Tradeoff) -> dict[str, Cell]:
    figures = {"breaches": parts.breaches, "profit_given_up": parts.profit_given_up}
    return {"rule": rule, "cost_weight": weight, "control": b, **figures}


def _between(points: list[_Point]) -> list[float]:
    """Return weights that split the longest stretches of the frontier, as it is plotted."""
    weights, breaches, profit = np.array([(point.weight, *point.parts[:2]) for point in points]).T
    logs = np.log(breaches + NEGLIGIBLE)
    rises, falls = np.diff(logs), -np.diff(profit)
    lengths = np.maximum(rises / (np.ptp(logs) + TINY), falls / (np.ptp(profit) + TINY))
    found = []
    for i in np.argsort(-lengths)[:4]:
        if lengths[i] > 0.15 and falls[i] > 0:
            # An optimal rule's weight is the frontier's slope. Take that at the stretch's middle.
            slope = _rounded(np.exp(logs[i] + rises[i] / 2) * rises[i] / falls[i])
            middle = _rounded(np.sqrt(weights[i] * weights[i + 1]) or weights[i + 1] / 10)
            found += [w for w in (slope, middle) if weights[i] < w < weights[i + 1]][:1]
    return found


def _rounded(weight: float) -> float:
    return significant(weight, 3)
