"""What safety costs: breaches against profit given up."""

from typing import NamedTuple, final

import attrs
import numpy as np
from joblib import delayed

from mdpdraw import _checks
from mdpdraw._arrays import TINY, Floats, nonnegative_floats
from mdpdraw.analysis.evaluation import evaluate
from mdpdraw.analysis.streaming import Progress, streamed
from mdpdraw.analysis.table import Cell, Table
from mdpdraw.controls.base import motion
from mdpdraw.controls.survey import evenly, finite_levels, most_profitable, samples
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution
from mdpdraw.solver import solve


class Tradeoff(NamedTuple):
    """Both are expected and discounted."""

    breaches: float
    profit_given_up: float


@final
@attrs.frozen(repr=False)
class Frontier(Table):
    """A row for each weight's optimal rule and each constant control. `solutions` has the rules."""

    solutions: tuple[Solution, ...]


def tradeoff(
    problem: DrawdownProblem, policy: float | Solution, start: float, rtol: float
) -> Tradeoff:
    """Split the value of a policy into its two parts."""
    breaches = evaluate(attrs.evolve(problem, cost_weight=0), policy, rtol=rtol).value(start)
    if not isinstance(policy, Solution):
        return Tradeoff(
            breaches, float(problem.forgone_drift(np.array(policy))) / problem.discount_rate
        )
    most = problem.forgone_drift(samples(problem.controls)).max() / problem.discount_rate
    # With so large a weight the value is nearly all profit, and the difference keeps its digits.
    weight = 1e4 / (1 - problem.discount) / (most or 1)
    total = evaluate(attrs.evolve(problem, cost_weight=weight), policy, rtol=rtol).value(start)
    profit = total - breaches
    return Tradeoff(breaches, profit / weight if profit > 2 * rtol * total else 0.0)


def frontier(
    problem: DrawdownProblem,
    weights: Floats | None = None,
    *,
    start: float = 0.0,
    rtol: float = 1e-6,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """Solve `problem` for each cost weight, and set constant controls beside the results.

    The default weights run from 0 to where cover is hardly worth buying.
    """
    _checks.nonnegative.check("start", start)
    chosen = _weights(problem, start) if weights is None else nonnegative_floats(weights, "weights")
    constants = finite_levels(problem.controls)
    if constants is None:
        constants = evenly(problem.controls, np.linspace(0, 1, 11))
        constants = constants[motion(problem.controls, constants)[1] > 0]
    tasks = [delayed(_optimal)(problem, w, start, rtol) for w in np.ravel(chosen).tolist()]
    tasks += [delayed(_constant)(problem, b, start, rtol) for b in constants.tolist()]
    rows: list[dict[str, Cell]] = []
    solutions = []
    for row, solution in streamed(tasks, n_jobs):
        # Once cover has stopped paying, each further default weight gives the same rule.
        if not (weights is None and solution and rows and rows[-1]["profit_given_up"] == 0):
            rows.append(row)
            solutions += [solution] if solution else []
        if progress is not None:
            progress(1)
    return Frontier(tuple(rows), tuple(solutions))


def _optimal(
    problem: DrawdownProblem, weight: float, start: float, rtol: float
) -> tuple[dict[str, Cell], Solution]:
    solution = solve(attrs.evolve(problem, cost_weight=weight), rtol=rtol, n_jobs=1)
    parts = tradeoff(problem, solution, start, rtol)._asdict()
    return {"rule": "optimal", "cost_weight": weight, "control": None, **parts}, solution


def _constant(
    problem: DrawdownProblem, b: float, start: float, rtol: float
) -> tuple[dict[str, Cell], None]:
    parts = tradeoff(problem, b, start, rtol)._asdict()
    return {"rule": "constant", "cost_weight": None, "control": b, **parts}, None


def _weights(problem: DrawdownProblem, start: float) -> list[float]:
    """Spread weights around the one at which the safest rule ties with no cover."""
    safest = tradeoff(problem, solve(attrs.evolve(problem, cost_weight=0), rtol=1e-3), start, 1e-3)
    bare = tradeoff(problem, most_profitable(problem.controls), start, 1e-3)
    if safest.profit_given_up == 0:
        return [0.0]
    tie = max(bare.breaches - safest.breaches, TINY) / safest.profit_given_up
    doublings = -4, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 5, 7, 9
    return [0.0, *(float(f"{tie * 2.0**k:.2g}") for k in doublings)]
