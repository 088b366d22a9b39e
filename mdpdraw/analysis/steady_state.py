"""A rule in the long run: undiscounted, in the steady state."""

from typing import final, overload

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.controls.base import drift_of
from mdpdraw.discretization.automatic import method_for
from mdpdraw.discretization.rule import Rule
from mdpdraw.discretization.steady import Steady, first_edges, refined
from mdpdraw.discretization.tolerance import DEFAULT_RTOL, warn_if_short
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import NEGLIGIBLE, FloatArray, Floats, floats, unwrapped
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.penalty import Breach
from mdpdraw.problem import DrawdownProblem, require_problem
from mdpdraw.table import figures_html

_MOST_MESHES = 16


@final
@attrs.frozen(eq=False, kw_only=True)
class LongRun:
    """The steady state under a rule.

    Attributes
    ----------
    breach_share : float
        The share of inspections that find the drawdown above the threshold.
    mean_control : float
        The mean control over inspections.
    profit_rate : float
        The mean profit in a unit of time.
    error_estimate : float
        The largest relative error of the three. The control and the profit are measured against
        the largest that the rule has.
    cdf_error : float
        The absolute error of `cdf`, at the worst drawdown.
    """

    breach_share: float
    mean_control: float
    profit_rate: float
    error_estimate: float
    cdf_error: float
    _cdf: Piecewise = attrs.field(repr=False)

    @overload
    def cdf(self, z: float) -> float: ...
    @overload
    def cdf(self, z: Floats) -> FloatArray: ...
    def cdf(self, z: float | Floats) -> float | FloatArray:
        """Return the share of inspections that find the drawdown at or under `z`."""
        z = floats(z, "z")
        return unwrapped(np.where(z < 0, 0.0, np.clip(self._cdf(z), 0, 1)))

    def _repr_html_(self) -> str:
        return figures_html(**attrs.asdict(self, filter=lambda field, _: bool(field.repr)))


def long_run(
    problem: DrawdownProblem,
    policy: Policy,
    *,
    rtol: float = DEFAULT_RTOL,
    n_jobs: int | None = None,
) -> LongRun:
    """Return what `policy` gives in the steady state, with no discounting.

    Parameters
    ----------
    problem : DrawdownProblem
        The model and the threshold. Its costs and its discount rate play no part.
    policy : float, callable or Solution
        A constant control, a function of the drawdown, or a solution whose rule is followed.
    rtol : float, optional
        The relative error to aim at: by default 1e-6, and 1e-3 with jumps. A warning tells if it
        is missed.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.

    Returns
    -------
    LongRun
        The share of breaches, the mean control, the profit and the law of the drawdown.

    Raises
    ------
    InputError
        If there is no steady state: the rule makes no profit at large drawdowns, or the gaps have
        an infinite mean.

    Examples
    --------
    With `problem` as in the example of `DrawdownProblem`, and no cover:

    >>> round(md.long_run(problem, 1).breach_share, 7)  # exp(-2 x 3 x 5 / 2^2)
    0.0005531
    """
    require_problem(problem, "long_run")
    method = method_for(problem)
    checks.workers.check("n_jobs", n_jobs)
    problem = attrs.evolve(problem, penalty=Breach()).snapshot()  # a penalty plays no part
    rtol = method.tolerance(rtol).rtol
    means = np.array([law.mean() for law in problem.laws])
    if not np.isfinite(means).all():
        raise InputError("there is no steady state in time: the gaps have an infinite mean")
    rule, edges = first_edges(problem, CheckedPolicy(problem.controls, policy), means.max(), rtol)
    chain, steady = method.chain(problem, rule, rtol, n_jobs), None
    for _ in range(_MOST_MESHES):
        rough, steady = (Steady.of(chain(edges, lower, steady)) for lower in (True, False))
        (figures, sizes), other = (
            _figures(problem, rule, steady, means),
            _figures(problem, rule, rough, means)[0],
        )
        z = np.linspace(edges[:-1], edges[1:], 7)[1:].ravel()
        cdf_error = max(np.abs(steady.cdf()(z) - rough.cdf()(z)).max(), steady.roughness.max())
        error = (np.abs(figures - other) / sizes).max() + (steady.above[-1] - NEGLIGIBLE) / sizes[0]
        if max(error, cdf_error) <= rtol:
            break
        finer = refined(steady, rule, sizes[0], rtol, method.most_states)
        if len(finer) == len(edges):
            break
        edges = finer
    assert steady is not None
    warn_if_short(error, rtol, "the long run")
    share, control, profit = figures.tolist()
    return LongRun(
        breach_share=min(max(share, 0.0), 1.0),
        mean_control=control,
        profit_rate=profit,
        error_estimate=float(error + rtol / 100),
        cdf_error=float(cdf_error + rtol / 100),
        cdf=steady.cdf(),
    )


def _figures(
    problem: DrawdownProblem, rule: Rule, steady: Steady, means: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the three figures, and the sizes against which their errors are measured."""
    z, weights = steady.nodes, steady.weights
    b, times = rule.function(z), weights * (steady.within @ means[problem.rung(z)])
    drifts, share = drift_of(problem.controls, b), weights @ steady.within @ (z > problem.threshold)
    figures = np.array([share, weights @ b, times @ drifts / times.sum()])
    return figures, np.abs([share, np.abs(b).max(), np.abs(drifts).max()]) + NEGLIGIBLE
