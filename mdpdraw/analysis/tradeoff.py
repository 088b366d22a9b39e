"""What safety costs: breaches against profit given up."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, final

import attrs
import numpy as np
from joblib import delayed

from mdpdraw import _checks
from mdpdraw._arrays import NEGLIGIBLE, TINY, Floats, nonnegative_floats
from mdpdraw.analysis.evaluation import evaluate
from mdpdraw.analysis.streaming import Progress, streamed
from mdpdraw.analysis.table import Cell, Table
from mdpdraw.controls.base import motion
from mdpdraw.controls.survey import evenly, finite_levels, most_profitable, samples
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution
from mdpdraw.solver import solve

T = TypeVar("T")

_ROUNDS = 4  # of adding weights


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

    The default weights are spread along the frontier, from 0 to where cover is not worth buying.
    """
    _checks.instance(DrawdownProblem).check("problem", problem)
    _checks.nonnegative.check("start", start)

    def run(work: Callable[..., T], arguments: list[float]) -> list[T]:
        results = []
        for result in streamed((delayed(work)(problem, a, start, rtol) for a in arguments), n_jobs):
            results.append(result)
            if progress is not None:
                progress(1)
        return results

    constants = finite_levels(problem.controls)
    if constants is None:
        constants = evenly(problem.controls, np.linspace(0, 1, 11))
        constants = constants[motion(problem.controls, constants)[1] > 0]
    if weights is None:
        points = run(_optimal, [0.0])
        bare = tradeoff(problem, most_profitable(problem.controls), start, rtol)
        if points[0].profit > 0:
            points += run(_optimal, [_rounded(1000 * bare.breaches / points[0].profit)])
        for _ in range(_ROUNDS):
            points = sorted(points + run(_optimal, _between(points)), key=lambda p: p.weight)
    else:
        points = run(_optimal, nonnegative_floats(weights, "weights").ravel().tolist())
    rows = [_row("optimal", p.weight, None, Tradeoff(p.breaches, p.profit)) for p in points]
    for b, parts in zip(constants.tolist(), run(tradeoff, constants.tolist()), strict=True):
        rows.append(_row("constant", None, b, parts))
    return Frontier(tuple(rows), tuple(point.solution for point in points))


class _Point(NamedTuple):
    weight: float
    breaches: float
    profit: float
    solution: Solution


def _optimal(problem: DrawdownProblem, weight: float, start: float, rtol: float) -> _Point:
    solution = solve(attrs.evolve(problem, cost_weight=weight), rtol=rtol, n_jobs=1)
    return _Point(weight, *tradeoff(problem, solution, start, rtol), solution)


def _row(rule: str, weight: float | None, b: float | None, parts: Tradeoff) -> dict[str, Cell]:
    return {"rule": rule, "cost_weight": weight, "control": b, **parts._asdict()}


def _between(points: list[_Point]) -> list[float]:
    """Return weights that split the longest stretches of the frontier, as it is plotted."""
    weights, breaches, profit = np.array([point[:3] for point in points]).T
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
    return float(f"{weight:.3g}")
