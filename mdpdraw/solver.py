"""The one loop: discretize, iterate, refine, report."""

import math
from collections.abc import Callable
from typing import final

import attrs
import numpy as np

from mdpdraw import _checks
from mdpdraw._arrays import NEGLIGIBLE, FloatArray, frozen
from mdpdraw.algorithms.base import Algorithm
from mdpdraw.algorithms.classic import PolicyIteration, ValueIteration
from mdpdraw.algorithms.metered import Metered
from mdpdraw.discretization.base import DiscreteModel, Discretization
from mdpdraw.discretization.panels.adaptive import AdaptivePanels
from mdpdraw.errors import ConvergenceError, InputError
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solution import Iteration, Solution, relative_difference

_MAX_GRIDS = 60


@final
@attrs.frozen(kw_only=True)
class BellmanSolver:
    """Runs any algorithm on any discretization, until the relative error is under `rtol`.

    On a fixed grid `rtol` governs the iteration alone, and the solution's `error_estimate`
    still covers the grid's own error.
    """

    discretization: Discretization = attrs.field(
        factory=AdaptivePanels, validator=_checks.instance(Discretization)
    )
    algorithm: Algorithm = attrs.field(
        factory=ValueIteration, validator=_checks.instance(Algorithm)
    )
    rtol: float = attrs.field(default=1e-6, validator=_checks.tolerance)
    max_iterations: int = attrs.field(default=50_000, validator=_checks.whole(1))
    n_jobs: int | None = attrs.field(default=None, validator=_checks.workers)

    def solve(
        self,
        problem: DrawdownProblem,
        *,
        start: Solution | None = None,
        progress: Callable[[Iteration], None] | None = None,
    ) -> Solution:
        """Solve `problem`, from an earlier solution if `start` is given.

        `progress` is called once for each iteration.
        """
        _checks.instance(DrawdownProblem).check("problem", problem)
        model = self.discretization.discretize(problem, rtol=self.rtol, n_jobs=self.n_jobs)
        if start is None:
            return _Run(self, progress).solve(model, model.initial_values())
        _checks.instance(Solution).check("start", start)
        return _Run(self, progress).solve(*model.warm_started(start))


def solve(
    problem: DrawdownProblem,
    *,
    rtol: float = 1e-6,
    n_jobs: int | None = None,
    start: Solution | None = None,
) -> Solution:
    """Solve `problem` the fastest way: policy iteration on adaptive panels."""
    solver = BellmanSolver(algorithm=PolicyIteration(), rtol=rtol, n_jobs=n_jobs)
    return solver.solve(problem, start=start)


@attrs.define
class _Run:
    solver: BellmanSolver
    progress: Callable[[Iteration], None] | None
    history: list[Iteration] = attrs.Factory(list)
    applications: int = 0
    steps: int = 0
    obstacle: str = ""  # why no further iteration will help

    def solve(self, model: DiscreteModel, values: FloatArray) -> Solution:
        rtol = self.solver.rtol
        operator = Metered(model)
        if not model.adaptive:
            values = self._iterate(operator, values, rtol / 2)
            solution = self._solution(model, operator, values, operator.error(values))
            checked = attrs.evolve(solution, error_estimate=_grid_error(model, solution))
            return self._accept(checked, solution.error_estimate)

        final = rtol / 8
        target = max(1e-2, final)  # a grid that will be replaced needs no exact fixed point
        for grid in range(1, _MAX_GRIDS + 1):
            values = self._iterate(operator, values, target)
            policy = operator.greedy(values).policy
            reviewed = operator.evaluate(policy)
            review = model.review(reviewed, policy)
            if self.obstacle or grid == _MAX_GRIDS:
                break
            if review.finer is None:
                values = self._iterate(operator, values, final)
                if target == final or np.allclose(values, reviewed, rtol / 2, NEGLIGIBLE):
                    break
                target = final
                continue
            exact = self.solver.algorithm.contraction(model.discount) == 0
            carried = np.maximum(model.value_curve(values)(review.finer.nodes), 0)
            model, operator = review.finer, Metered(review.finer)
            values = model.initial_values() if exact else carried
            target = max(min(target, 3 * review.error, 1e-3), final)
        error = review.error + 1.5 * operator.error(values)
        return self._accept(self._solution(model, operator, values, error), error)

    def _iterate(self, operator: Metered, values: FloatArray, target: float) -> FloatArray:
        """Step until the error is under `target`, progress stalls, or the cap is out of reach."""
        algorithm, discount = self.solver.algorithm.restarted(), operator.discount
        rate = algorithm.contraction(discount)
        patience = 8 + min(5 / (1 - (discount if rate is None else rate)), 2000) * (rate != 0)
        # The error is about this many residuals. To measure it takes a linear solve.
        amplification = 0.0 if rate == 0 else 1 / (1 - discount)
        least, stalled = math.inf, 0
        while True:
            values = frozen(values)
            residual = self._record(operator, values)
            if residual * amplification <= target:
                error = operator.error(values)
                if error <= target:
                    return values
                amplification = amplification and error / residual
            least, stalled = (residual, 0) if residual < least else (least, stalled + 1)
            self.obstacle = self._obstacle(residual, rate)
            if self.obstacle or stalled > patience:
                return values
            following = np.asarray(algorithm.step(operator, values), dtype=np.float64)
            if following.shape != values.shape:
                raise InputError(f"{type(algorithm).__name__}.step must keep the shape of values")
            if not np.isfinite(following).all():
                self.obstacle = f"{type(algorithm).__name__}.step gave values that are not finite"
                return values
            values = following

    def _record(self, operator: Metered, values: FloatArray) -> float:
        applied = operator.apply(values)
        size = np.maximum(np.abs(applied), np.abs(values)) + NEGLIGIBLE
        residual = float((np.abs(applied - values) / size).max())
        if not math.isfinite(residual):
            raise InputError(
                "the Bellman operator gave values that are not finite: check the inspection law "
                "and the discretization with mdpdraw.testing"
            )
        if fresh := operator.take_applications():
            self.applications += fresh
            self.history.append(
                Iteration(residual=residual, states=len(values), applications=self.applications)
            )
            if self.progress is not None:
                self.progress(self.history[-1])
        self.steps += 1
        return residual

    def _obstacle(self, residual: float, rate: float | None) -> str:
        cap, name = self.solver.max_iterations, type(self.solver.algorithm).__name__
        remedy = "Raise max_iterations" + ("" if rate == 0 else ", or use PolicyIteration")
        if self.steps >= cap:
            return f"{name} reached the cap of {cap:,} iterations. {remedy}"
        if rate and self.steps == 20 and residual > 0:
            needed = math.log(self.solver.rtol * (1 - rate) / residual) / math.log(rate)
            if needed > 2 * cap + 1000:
                return f"{name} would need about {needed:,.0f} sweeps, past the cap of {cap:,}. {remedy}"
        return ""

    def _solution(
        self, model: DiscreteModel, operator: Metered, values: FloatArray, error: float
    ) -> Solution:
        problem = model.problem
        dearest = problem.cover_cost(operator.greedy(values).policy).max()
        return Solution(
            value=model.value_curve(values),
            policy=model.policy_curve(values, operator.greedy(values).policy),
            error_estimate=error,
            history=tuple(self.history),
            threshold=float(problem.threshold),
            description=repr(problem),
            ceiling=float((1 + dearest) / (1 - problem.discount)),
            bounds=(float(problem.controls.bounds[0]), float(problem.controls.bounds[1])),
        )

    def _accept(self, solution: Solution, error: float) -> Solution:
        if error <= self.solver.rtol:
            return solution
        reason = self.obstacle or (
            "Neither more iterations nor more nodes are bringing it down. Loosen rtol, or raise "
            "max_nodes if the grid is near it"
        )
        raise ConvergenceError(
            f"the relative error is {error:.1e} on {self.history[-1].states:,} nodes, above "
            f"rtol = {self.solver.rtol:g}. {reason}",
            solution,
        )


def _grid_error(model: DiscreteModel, solution: Solution) -> float:
    """Measure a fixed grid's solution against adaptive ones, until one is clearly better."""
    for rtol in 1e-4, 1e-7:
        try:
            reference = solve(model.problem, rtol=rtol)
        except ConvergenceError as error:
            reference = error.solution
        difference = relative_difference(solution, reference)
        if difference > 10 * rtol:
            break
    return 1.05 * difference + (1 + difference) * reference.error_estimate
