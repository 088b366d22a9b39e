"""Many problems through joblib."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeAlias, final

import attrs
from tqdm import tqdm

from mdpdraw import checks
from mdpdraw.algorithms.classic import PolicyIteration
from mdpdraw.errors import ConvergenceError, MdpdrawError
from mdpdraw.numerics.arrays import Floats, nonnegative_floats
from mdpdraw.parallel.jobs import Job, finished
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Solution
from mdpdraw.solver import BellmanSolver
from mdpdraw.table import Cell, Table, figures_html


@final
@attrs.frozen
class Failure:
    """A problem of a sweep that was not solved.

    Attributes
    ----------
    message : str
        The cause.
    solution : Solution or None
        The best so far, if there is one.
    """

    message: str
    solution: Solution | None = None

    def _repr_html_(self) -> str:
        return figures_html(not_solved=self.message)

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        own = isinstance(error, MdpdrawError)
        best = error.solution if isinstance(error, ConvergenceError) else None
        return cls(str(error) if own else f"{type(error).__name__}: {error}", best)


Outcome: TypeAlias = Solution | Failure
Task: TypeAlias = tuple[DrawdownProblem, BellmanSolver]


def sweep(
    problems: Iterable[DrawdownProblem],
    *,
    solver: BellmanSolver | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> list[Outcome]:
    """Solve each problem, as `solve` does unless given a `solver`. The order is kept.

    A problem that fails gives a `Failure`, and costs none of the others.

    Parameters
    ----------
    problems : iterable of DrawdownProblem
        The problems.
    solver : BellmanSolver, optional
        The solver of each.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    progress : bool
        Whether to show a bar.

    Returns
    -------
    list of Solution or Failure
        One for each problem.
    """
    checks.several.check("problems", problems)
    solver = solver or BellmanSolver(algorithm=PolicyIteration())
    checks.instance(BellmanSolver).check("solver", solver)
    tasks = {index: (problem, solver) for index, problem in enumerate(problems)}
    done = dict(
        tqdm(outcomes(tasks, n_jobs), total=len(tasks), unit="problem", disable=not progress)
    )
    return [done[index] for index in tasks]


def outcomes(tasks: Mapping[int, Task], n_jobs: int | None) -> Iterator[tuple[int, Outcome]]:
    """Yield each task's key and outcome as it finishes."""
    checks.workers.check("n_jobs", n_jobs)
    left = dict(tasks)
    jobs = [Job(partial(_attempt, key), task[0], task[1:]) for key, task in tasks.items()]
    try:
        for _, (key, outcome) in finished(jobs, n_jobs):
            del left[key]
            yield key, outcome
    except Exception as error:
        # A task has killed its worker, or cannot be sent to one. Find it by halving.
        keys = list(left)
        if len(tasks) == 1:
            yield keys[0], Failure.of(error)
            return
        for half in filter(None, [keys[: len(keys) // 2], keys[len(keys) // 2 :]]):
            yield from outcomes({key: left[key] for key in half}, n_jobs)


def _attempt(key: int, problem: DrawdownProblem, solver: BellmanSolver) -> tuple[int, Outcome]:
    try:
        return key, attrs.evolve(solver, n_jobs=1).solve(problem)  # one level of parallelism
    except Exception as error:
        return key, Failure.of(error)


def tabulate(
    results: Sequence[Outcome],
    *,
    at: Floats = (0.0,),
    labels: Sequence[Mapping[str, Cell]] | None = None,
) -> Table:
    """Return the results of a sweep as a table.

    Parameters
    ----------
    results : sequence of Solution or Failure
        What `sweep` returned.
    at : array_like
        The drawdowns at which each solution is read.
    labels : sequence of dict, optional
        Each problem's leading columns.

    Returns
    -------
    Table
        A row for each problem and each drawdown.
    """
    drawdowns = nonnegative_floats(at, "at").ravel().tolist()
    names = labels or [{"problem": index} for index in range(len(results))]
    rows: list[dict[str, Cell]] = []
    for label, result in zip(names, results, strict=True):
        for z in drawdowns:
            row = {**label, "z": z, **dict.fromkeys(["value", "policy", "error_estimate"])}
            if isinstance(result, Failure):
                row["status"] = result.message
            else:
                row |= {"value": result.value(z), "policy": result.policy(z)}
                row |= {"error_estimate": result.error_estimate, "status": "solved"}
            rows.append(row)
    return Table(tuple(rows))
