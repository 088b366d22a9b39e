"""The one loop: discretize, iterate, refine, report."""

import math
from collections.abc import Callable
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.algorithms.base import Algorithm
from mdpdraw.algorithms.classic import PolicyIteration, ValueIteration
from mdpdraw.algorithms.metered import Metered
from mdpdraw.controls.axis import ControlAxis
from mdpdraw.discretization.base import AdaptiveModel, DiscreteModel, Discretization, Review
from mdpdraw.discretization.defaults import Automatic, chosen
from mdpdraw.errors import ConvergenceError, InputError
from mdpdraw.numerics.arrays import NEGLIGIBLE, FloatArray, frozen
from mdpdraw.numerics.chunks import single_threaded_blas
from mdpdraw.problem import DrawdownProblem, require_supported
from mdpdraw.solution import Iteration, Solution, relative_difference
from mdpdraw.tolerance import (
    DEFAULT_RTOL,
    aim,
    is_only_an_aim,
    reference_rtol,
    side_rtol,
    warn_if_short,
)

_MAX_GRIDS = 40
# A grid that will be replaced needs no exact fixed point. The first is iterated to this error, and
# each later one to about the error of the last, but to at most the second figure.
_FIRST_TARGET, _LATER_TARGET = 0.2, 0.02
_ITERATION = 1 / 8  # its share of the tolerance on the last grid
# Grids with no gain, after which refinement stops. A coarse grid's error may rise for long, as
# features come to light; one under `_NOISY` rises only with rounding.
_PATIENCE, _NOISY_PATIENCE, _NOISY = 12, 3, 1e-7


@final
@attrs.frozen(kw_only=True)
class BellmanSolver:
    """Runs any algorithm on any discretization, until the relative error is under `rtol`.

    On a fixed grid `rtol` governs the iteration alone, and the solution's `error_estimate`
    still covers the grid's own error.

    Parameters
    ----------
    discretization : Discretization, optional
        By default `AdaptivePanels`, or `JumpPanels` for a compound Poisson surplus.
    algorithm : Algorithm, optional
        By default `ValueIteration`.
    rtol : float, optional
        The relative error of the value at the worst drawdown. By default it is 1e-6; with jumps,
        1e-3 is aimed at, and a warning tells if that is missed.
    max_iterations : int
        The cap on the steps, over all grids.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.

    Raises
    ------
    InputError
        If an argument is of the wrong type, or out of range.

    Examples
    --------
    With `problem` as in the example of `DrawdownProblem`:

    >>> solver = md.BellmanSolver(algorithm=md.ModifiedPolicyIteration(), rtol=1e-4)
    >>> round(solver.solve(problem).value(4), 3)
    0.103
    """

    discretization: Discretization = attrs.field(
        factory=Automatic, validator=checks.instance(Discretization)
    )
    algorithm: Algorithm = attrs.field(factory=ValueIteration, validator=checks.instance(Algorithm))
    rtol: float = attrs.field(default=DEFAULT_RTOL, validator=checks.tolerance)
    max_iterations: int = attrs.field(default=50_000, validator=checks.whole(1))
    n_jobs: int | None = attrs.field(default=None, validator=checks.workers)

    def solve(
        self,
        problem: DrawdownProblem,
        *,
        start: Solution | None = None,
        progress: Callable[[Iteration], object] | None = None,
    ) -> Solution:
        """Solve `problem`.

        Parameters
        ----------
        problem : DrawdownProblem
            The model, the threshold and the discount rate.
        start : Solution, optional
            The solution of a similar problem, from which to start.
        progress : callable, optional
            Called with each `Iteration`.

        Returns
        -------
        Solution
            The value and the rule, with an error estimate.

        Raises
        ------
        InputError
            If the discretization does not support the problem.
        ConvergenceError
            If `rtol` is out of reach. It holds the best solution so far.
        """
        solution = run(self, problem, start=start, progress=progress)
        if is_only_an_aim(problem, self.rtol):
            warn_if_short(solution.error_estimate, aim(problem, self.rtol))
        return solution


def run(
    solver: BellmanSolver,
    problem: DrawdownProblem,
    *,
    start: Solution | None = None,
    progress: Callable[[Iteration], object] | None = None,
    reference: Solution | None = None,
) -> Solution:
    """Solve with no warning. A fixed grid's error is measured against `reference`, if given."""
    checks.instance(DrawdownProblem).check("problem", problem)
    discretization, rtol = chosen(solver.discretization, problem), aim(problem, solver.rtol)
    require_supported(problem, discretization.supports, type(discretization).__name__)
    model = discretization.discretize(problem.snapshot(), rtol=rtol, n_jobs=solver.n_jobs)
    values = model.initial_values()
    if start is not None:
        checks.instance(Solution).check("start", start)
        model, values = model.warm_started(start)
    loop = _Run(attrs.evolve(solver, rtol=rtol), progress, is_only_an_aim(problem, solver.rtol))
    if isinstance(model, AdaptiveModel):
        with single_threaded_blas():  # its matrices are small, and idle threads slow the workers
            return loop.adaptive(model, values)
    return loop.fixed(model, values, reference)


def solve(
    problem: DrawdownProblem,
    *,
    rtol: float = DEFAULT_RTOL,
    n_jobs: int | None = None,
    start: Solution | None = None,
) -> Solution:
    """Solve `problem` the fastest way: policy iteration on adaptive panels.

    Parameters
    ----------
    problem : DrawdownProblem
        The model, the threshold and the discount rate.
    rtol : float, optional
        The relative error of the value at the worst drawdown. By default it is 1e-6; with jumps,
        1e-3 is aimed at, and a warning tells if that is missed.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    start : Solution, optional
        The solution of a similar problem, from which to start.

    Returns
    -------
    Solution
        The least expected cost from each drawdown, and the rule that attains it.

    Raises
    ------
    ConvergenceError
        If `rtol` is out of reach. It holds the best solution so far.

    Examples
    --------
    With `problem` as in the example of `DrawdownProblem`:

    >>> solution = md.solve(problem)
    >>> round(solution.value(4), 5), round(solution.policy(4), 2)
    (0.10295, 0.45)
    """
    solver = BellmanSolver(algorithm=PolicyIteration(), rtol=rtol, n_jobs=n_jobs)
    return solver.solve(problem, start=start)


def best_effort(
    problem: DrawdownProblem,
    rtol: float,
    discretization: Discretization | None = None,
    n_jobs: int | None = None,
) -> Solution:
    """Return a solution to measure others by. Its error estimate may be above `rtol`."""
    solver = BellmanSolver(
        discretization=discretization or Automatic(),
        algorithm=PolicyIteration(),
        rtol=rtol,
        n_jobs=n_jobs,
    )
    try:
        return run(solver, problem)
    except ConvergenceError as error:
        return error.solution


def _apart(one: FloatArray, other: FloatArray) -> float:
    return float(
        (np.abs(one - other) / (np.maximum(np.abs(one), np.abs(other)) + NEGLIGIBLE)).max()
    )


def _refining_is_futile(errors: list[float]) -> bool:
    grids_since_best = len(errors) - 1 - int(np.argmin(errors))
    patience = _NOISY_PATIENCE if min(errors) < _NOISY else _PATIENCE
    return len(errors) == _MAX_GRIDS or grids_since_best > patience


@attrs.define
class _Run:
    solver: BellmanSolver
    progress: Callable[[Iteration], object] | None
    forgiving: bool  # of a grid that cannot be made fine enough
    history: list[Iteration] = attrs.Factory(list)
    obstacle: str = ""  # why no further iteration will help

    def fixed(
        self, model: DiscreteModel, values: FloatArray, reference: Solution | None
    ) -> Solution:
        operator = Metered(model)
        values = self._iterate(operator, values, self.solver.rtol / 2)
        solution = self._solution(model, operator, values, operator.error(values))
        if reference is None:
            reference = best_effort(model.problem, side_rtol(model.problem, 1e-4))
            if relative_difference(solution, reference) < 10 * reference.error_estimate:
                reference = best_effort(model.problem, reference_rtol(model.problem, 1e-3))
        difference = relative_difference(solution, reference)
        total = 1.05 * difference + (1 + difference) * reference.error_estimate
        return self._accept(attrs.evolve(solution, error_estimate=total), solution.error_estimate)

    def adaptive(self, model: AdaptiveModel, values: FloatArray) -> Solution:
        operator, rtol = Metered(model), self.solver.rtol
        tight = _ITERATION * rtol
        target = max(_FIRST_TARGET, tight)
        errors: list[float] = []
        while True:
            values = self._iterate(operator, values, target)
            policy = operator.greedy(values).policy
            reviewed = operator.evaluate(policy)
            review = model.review(reviewed, policy)
            errors.append(review.error)
            if review.error <= min(errors):
                best = model, values
            if self.obstacle or _refining_is_futile(errors):
                break
            if review.finer is None:
                # The iteration gets what the grid leaves of `rtol`, or a share of what it missed.
                reached, spare = max(rtol, review.error), (rtol - review.error) / 2
                last = _ITERATION * reached
                values = self._iterate(operator, values, min(last, spare) if spare > 0 else last)
                if target <= last or _apart(values, reviewed) <= reached / 2:
                    break
                target = last  # the values have moved, so the grid is reviewed again
                continue
            # The finer model starts from the greedy policy's exact value. Only an algorithm
            # that would have computed it may use it.
            exact = self.solver.algorithm.contraction(model.discount) == 0
            carried = np.maximum(model.value_curve(values)(review.finer.nodes), 0)
            model, operator = review.finer, Metered(review.finer)
            values = model.initial_values() if exact else carried
            target = max(min(target, review.error, _LATER_TARGET), tight)
        if review.error > max(min(errors), rtol):
            # Finer grids were no better. But they may show what the best one's estimate missed.
            apart = _apart(best[0].value_curve(best[1])(model.nodes), values)
            if (error := max(min(errors), apart)) < review.error:
                model, operator = best[0], Metered(best[0])
                values, review = self._iterate(operator, best[1], tight), Review(error, None)
        error = review.error + 1.5 * operator.error(values)
        return self._accept(self._solution(model, operator, values, error), error)

    def _iterate(self, operator: Metered, values: FloatArray, target: float) -> FloatArray:
        """Step until the error is under `target`, progress stalls, or the cap is out of reach."""
        algorithm, discount = self.solver.algorithm.restarted(), operator.discount
        name, rate = type(algorithm).__name__, algorithm.contraction(discount)
        patience = 6 if rate == 0 else 20 + min(5 / (1 - (rate or discount)), 2000)
        # The error is about this many residuals. To measure it takes a linear solve.
        amplification = 0.0 if rate == 0 else 1 / (1 - discount)
        least, stalled = np.full(2, np.inf), 0
        while True:
            values = frozen(values)
            residual = self._record(operator, values)
            if residual * amplification <= target:
                error = operator.error(values)
                if error <= target:
                    return values
                amplification = amplification and error / (residual + 1e-17)
            # Values that fall from far too high keep their relative residual, yet make progress.
            sizes = np.array([residual, np.log(np.abs(values) + NEGLIGIBLE).mean()])
            stalled = 0 if sizes[0] < least[0] or sizes[1] < least[1] - 1e-3 else stalled + 1
            least = np.minimum(least, sizes) if stalled == 0 else least
            self.obstacle = self._obstacle(residual, rate)
            if self.obstacle or stalled > patience:
                return values
            following = np.asarray(algorithm.step(operator, values), dtype=np.float64)
            if following.shape != values.shape:
                raise InputError(f"{name}.step must return the shape {values.shape} of its values")
            if not np.isfinite(following).all():
                self.obstacle = f"{name}.step gave values that are not finite"
                return values
            values = following

    def _record(self, operator: Metered, values: FloatArray) -> float:
        residual = _apart(operator.apply(values), values)
        if not math.isfinite(residual):
            raise InputError(
                "the Bellman operator gave values that are not finite: check the inspection law "
                "and the discretization with mdpdraw.testing"
            )
        if fresh := operator.take_applications():
            total = fresh + (self.history[-1].applications if self.history else 0)
            self.history.append(
                Iteration(residual=residual, states=len(values), applications=total)
            )
            if self.progress is not None:
                self.progress(self.history[-1])
        return residual

    def _obstacle(self, residual: float, rate: float | None) -> str:
        cap, name = self.solver.max_iterations, type(self.solver.algorithm).__name__
        remedy = "Raise max_iterations" + ("" if rate == 0 else ", or use PolicyIteration")
        if len(self.history) >= cap:
            return f"{name} reached the cap of {cap:,} iterations. {remedy}"
        if rate and len(self.history) == 20 and residual > 0:
            needed = math.log(self.solver.rtol * (1 - rate) / residual) / math.log(rate)
            if needed > 2 * cap + 1000:
                return (
                    f"{name} would need about {needed:,.0f} sweeps, too many for the cap. {remedy}"
                )
        return ""

    def _solution(
        self, model: DiscreteModel, operator: Metered, values: FloatArray, error: float
    ) -> Solution:
        problem, policy = model.problem, operator.greedy(values).policy
        low, high = problem.controls.bounds
        return Solution(
            value=model.value_curve(values),
            policy=model.policy_curve(values, policy),
            error_estimate=error,
            history=tuple(self.history),
            threshold=float(problem.threshold),
            description=problem.description,
            ceiling=model.value_bound(),
            bounds=(float(low), float(high)),
            axis=ControlAxis.of(problem.controls),
        )

    def _accept(self, solution: Solution, error: float) -> Solution:
        if error <= self.solver.rtol or (self.forgiving and not self.obstacle):
            return solution
        reason = self.obstacle or (
            "Further steps are not bringing it down, or would pass the grid's limit. Loosen rtol, "
            "or raise max_nodes (with jumps, max_panels)"
        )
        raise ConvergenceError(
            f"the relative error is {error:.1e} on {self.history[-1].states:,} nodes, above "
            f"rtol = {self.solver.rtol:g}. {reason}",
            solution,
        )
