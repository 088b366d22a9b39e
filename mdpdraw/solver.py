"""The one loop: discretize, iterate, refine, report."""

from collections.abc import Callable
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.algorithms.base import Algorithm
from mdpdraw.algorithms.classic import PolicyIteration, ValueIteration
from mdpdraw.algorithms.metered import Metered
from mdpdraw.discretization.automatic import Automatic, chosen, method_for
from mdpdraw.discretization.base import AdaptiveModel, DiscreteModel, Discretization
from mdpdraw.discretization.method import GivenPolicy
from mdpdraw.discretization.stage import Stage
from mdpdraw.discretization.tolerance import DEFAULT_RTOL, Tolerance, warn_if_short
from mdpdraw.errors import ConvergenceError
from mdpdraw.iteration import Stepper, apart
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.parallel.blas import single_threaded_blas
from mdpdraw.problem import DrawdownProblem, require_supported
from mdpdraw.solution import Iteration, Solution, relative_difference

_MAX_GRIDS, _MAX_ITERATIONS = 40, 50_000
# A grid that will be replaced needs no exact fixed point. The first is iterated to this error, and
# each later one to about the error of the last, but to at most the second figure.
_FIRST_TARGET, _LATER_TARGET = 0.2, 0.02
_ITERATION = 1 / 8  # its share of the tolerance on the last grid
# Grids with no gain, after which refinement stops. A coarse grid's error may rise for long, as
# features come to light; one under `_NOISY` rises only with rounding.
_PATIENCE, _NOISY_PATIENCE, _NOISY = 12, 3, 1e-7
_NEWTON = 1.5  # the distance to the fixed point, over what one Newton step sees of it
# A fixed grid is measured against a quick solve, unless it comes within so many times that one's
# own error. The difference may be a little larger between the drawdowns that are compared.
_QUICK_REFERENCE, _RESOLVED, _UNSEEN = 1e-4, 10, 1.05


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
    max_iterations: int = attrs.field(default=_MAX_ITERATIONS, validator=checks.whole(1))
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
        if not (tolerance := tolerance_of(self, problem)).demanded:
            warn_if_short(solution.error_estimate, tolerance.rtol)
        return solution


def tolerance_of(solver: BellmanSolver, problem: DrawdownProblem) -> Tolerance:
    return method_for(problem, solver.discretization).tolerance(solver.rtol)


def run(
    solver: BellmanSolver,
    problem: DrawdownProblem,
    *,
    start: Solution | None = None,
    progress: Callable[[Iteration], object] | None = None,
    reference: Solution | None = None,
) -> Solution:
    """Solve with no warning. A fixed grid's error is measured against `reference`, if given."""
    tolerance, discretization = (
        tolerance_of(solver, problem),
        chosen(solver.discretization, problem),
    )
    require_supported(problem, discretization.supports, type(discretization).__name__)
    model = discretization.discretize(problem.snapshot(), rtol=tolerance.rtol, n_jobs=solver.n_jobs)
    stepper = Stepper(solver.algorithm, tolerance.rtol, solver.max_iterations, progress)
    return _converged(stepper, model, tolerance, start, reference)


def solved(
    problem: DrawdownProblem,
    tolerance: Tolerance,
    policy: GivenPolicy = None,
    n_jobs: int | None = None,
) -> Solution:
    """Return the optimum, or the value of `policy`, by policy iteration and with no warning."""
    checks.workers.check("n_jobs", n_jobs)
    model = method_for(problem).model(problem.snapshot(), policy, tolerance.rtol, n_jobs)
    stepper = Stepper(PolicyIteration(), tolerance.rtol, _MAX_ITERATIONS, None)
    return _converged(stepper, model, tolerance)


def _converged(
    stepper: Stepper,
    model: DiscreteModel,
    tolerance: Tolerance,
    start: Solution | None = None,
    reference: Solution | None = None,
) -> Solution:
    values, rtol = model.initial_values(), tolerance.rtol
    if start is not None:
        checks.instance(Solution).check("start", start)
        model, values = model.warm_started(start)
    if isinstance(model, AdaptiveModel):
        with single_threaded_blas():  # its matrices are small, and idle threads slow the workers
            solution = _refining(stepper, model, values)
        error = solution.error_estimate
    else:
        solution, error = _on_fixed_grid(stepper, model, values, reference)
    if error <= rtol or not (tolerance.demanded or stepper.obstacle):
        return solution
    reason = stepper.obstacle or (
        "Further steps are not bringing it down, or would pass the grid's limit. Loosen rtol, "
        "or lift the limit with "
        "AdaptivePanels(max_nodes=...); with jumps, JumpPanels(max_panels=...)"
    )
    raise ConvergenceError(
        f"the relative error is {error:.1e} on {stepper.history[-1].states:,} nodes, above "
        f"rtol = {rtol:g}. {reason}",
        solution,
    )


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


def _refining_is_futile(errors: list[float]) -> bool:
    grids_since_best = len(errors) - 1 - int(np.argmin(errors))
    patience = _NOISY_PATIENCE if min(errors) < _NOISY else _PATIENCE
    return len(errors) == _MAX_GRIDS or grids_since_best > patience


def _on_fixed_grid(
    stepper: Stepper, model: DiscreteModel, values: FloatArray, reference: Solution | None
) -> tuple[Solution, float]:
    """Return the solution, whose error is measured against a `reference`, and the iteration's."""
    operator, problem = Metered(model), model.problem
    values = stepper.iterate(operator, values, stepper.rtol / 2)
    solution = _solution(stepper, model, operator, values, operator.error(values))
    if reference is None:
        method = method_for(problem)
        reference = solved(problem, method.at_most(_QUICK_REFERENCE))
        if relative_difference(solution, reference) < _RESOLVED * reference.error_estimate:
            reference = solved(problem, method.reference(method.usual.rtol))
    difference = relative_difference(solution, reference)
    total = _UNSEEN * difference + (1 + difference) * reference.error_estimate
    return attrs.evolve(solution, error_estimate=total), solution.error_estimate


def _refining(stepper: Stepper, model: AdaptiveModel, values: FloatArray) -> Solution:
    """Iterate and refine in turn, until the model has no finer one to offer."""
    operator, rtol = Metered(model), stepper.rtol
    tight = _ITERATION * rtol
    target = max(_FIRST_TARGET, tight)
    errors, least, best = list[float](), np.inf, (model, values)
    while True:
        values = stepper.iterate(operator, values, target)
        policy = operator.greedy(values).policy
        reviewed = operator.evaluate(policy)
        error, finer, provisional = model.review(reviewed, policy)
        errors.append(error)
        if error <= least and not provisional:
            least, best = error, (model, values)
        if stepper.obstacle or _refining_is_futile(errors):
            break
        if finer is None:
            # The iteration gets what the grid leaves of `rtol`, or a share of what it missed.
            reached, spare = max(rtol, error), (rtol - error) / 2
            last = _ITERATION * reached
            values = stepper.iterate(operator, values, min(last, spare) if spare > 0 else last)
            if target <= last or apart(values, reviewed) <= reached / 2:
                break
            target = last  # the values have moved, so the grid is reviewed again
            continue
        # The finer model starts from the greedy policy's exact value. Only an algorithm that
        # would have computed it may use it.
        if stepper.algorithm.contraction(model.discount) == 0:
            values = finer.initial_values()
        else:
            values = np.maximum(model.value_curve(values)(finer.nodes), 0)
        model, operator = finer, Metered(finer)
        target = max(min(target, error, _LATER_TARGET), tight)
    if error > max(least, rtol):  # finer grids were no better
        model, operator = best[0], Metered(best[0])
        values, error = stepper.iterate(operator, best[1], tight), least
    return _solution(stepper, model, operator, values, error + _NEWTON * operator.error(values))


def _solution(
    stepper: Stepper, model: DiscreteModel, operator: Metered, values: FloatArray, error: float
) -> Solution:
    policy = model.policy_curve(values, operator.greedy(values).policy)
    stage = Stage(model.value_curve(values), policy, error, len(values), model.value_bound())
    return stage.solution(model.problem, tuple(stepper.history))
