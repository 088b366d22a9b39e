"""A rule in the long run: undiscounted, in the steady state."""

from typing import final, overload

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.controls.base import drift_of, volatility_of
from mdpdraw.discretization.defaults import chain_on
from mdpdraw.discretization.rule import Rule
from mdpdraw.discretization.steady import Steady
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import NEGLIGIBLE, FloatArray, Floats, floats, unwrapped
from mdpdraw.numerics.piecewise import Piecewise
from mdpdraw.problem import DrawdownProblem
from mdpdraw.table import figures_html
from mdpdraw.tolerance import DEFAULT_RTOL, aim, warn_if_short

_REACH = 1e4  # times the problem's length, up to which a rule is looked at
_MOST_JUMPS = 12  # of the rule, that are edges from the start
_TAIL = np.array([0.3, 1, 3, 7, 14])  # the first edges past all else, in lengths of the tail
_MOST_MESHES, _MOST_NODES = 16, 1600
_MOST_STATES = 420  # with jumps, where the work grows with their cube
_LEAST_DRIFT = 1e-9  # of the largest, under which a drift is 0 but for rounding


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
    checks.instance(DrawdownProblem).check("problem", problem)
    checks.tolerance.check("rtol", rtol)
    checks.workers.check("n_jobs", n_jobs)
    problem, rtol = problem.snapshot(), aim(problem, rtol)
    means = np.array([law.mean() for law in problem.laws])
    if not np.isfinite(means).all():
        raise InputError("there is no steady state in time: the gaps have an infinite mean")
    rule, edges = _first_edges(problem, CheckedPolicy(problem.controls, policy), means.max(), rtol)
    chain, steady = chain_on(problem, rule, rtol, n_jobs), None
    most = _MOST_STATES if problem.has_jumps else _MOST_NODES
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
        finer = _refined(steady, rule, sizes[0], rtol, most)
        if len(finer) == len(edges):
            break
        edges = finer
    assert steady is not None
    warn_if_short(error, rtol)
    share, control, profit = figures.tolist()
    return LongRun(
        breach_share=min(max(share, 0.0), 1.0),
        mean_control=control,
        profit_rate=profit,
        error_estimate=float(error + rtol / 100),
        cdf_error=float(cdf_error + rtol / 100),
        cdf=steady.cdf(),
    )


def _first_edges(
    problem: DrawdownProblem, policy: CheckedPolicy, gap: float, rtol: float
) -> tuple[Rule, FloatArray]:
    """Trace the rule, refuse one with no steady state, and lay panels around its jumps."""
    space = problem.controls
    bounds = np.array(space.bounds, dtype=np.float64)
    speed = np.abs(drift_of(space, bounds)).max()
    spread = np.nan_to_num(volatility_of(space, bounds), posinf=0).max()
    move = float(speed * gap + spread * np.sqrt(gap)) or 1.0
    length = max(problem.breaks[-1], move)
    rule = Rule.of(policy, length, _REACH * length)
    far = policy(rule.trace.edges[-1:])
    if (drift := drift_of(space, far).item()) <= _LEAST_DRIFT * speed:
        raise InputError(
            f"the policy has no steady state: at large drawdowns its control {far.item():g} has "
            f"the drift {drift:.3g}, so the drawdown grows without bound. That needs to be above 0"
        )
    tail = max(
        np.nan_to_num(volatility_of(space, far), posinf=0).item() ** 2 / (2 * drift), move / 10
    )
    edges = _with_cuts(np.union1d(0, problem.breaks), rule.jumps(_MOST_JUMPS), rtol * move / 10)
    last = max(edges[-1], min(rule.settled, 4 * length))
    cuts = np.r_[last + tail * _TAIL, np.linspace(0, last, 5)]
    return rule, np.append(0, _with_cuts(edges, cuts, min(last or tail, tail) / 10))


def _figures(
    problem: DrawdownProblem, rule: Rule, steady: Steady, means: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the three figures, and the sizes against which their errors are measured."""
    z, weights = steady.nodes, steady.weights
    b, times = rule.function(z), weights * means[problem.rung(z)]
    drifts, share = drift_of(problem.controls, b), weights @ (z > problem.threshold)
    figures = np.array([share, weights @ b, times @ drifts / times.sum()])
    return figures, np.abs([share, np.abs(b).max(), np.abs(drifts).max()]) + NEGLIGIBLE


def _refined(steady: Steady, rule: Rule, share: float, rtol: float, most: int) -> FloatArray:
    """Lengthen the mesh if its end has weight, and cut the panels whose density is roughest."""
    edges, cuts = steady.edges[1:], []
    excess = (steady.roughness / np.maximum(steady.above, min(share, steady.above[1])))[1:] / rtol
    if steady.above[-1] - NEGLIGIBLE > rtol * share / 4:
        cuts += [edges[-1] + np.diff(edges[-2:]) * np.array([2, 6])]
    # With no rough panel left, an error has many small causes.
    limit = min(0.3, excess.max() / 10) if not cuts else 0.3
    for panel in np.argsort(-excess)[: np.count_nonzero(excess > limit)]:
        left, right = edges[panel : panel + 2]
        parts = 2 + np.count_nonzero(excess[panel] > np.array([1e2, 1e4]))
        cuts += [rule.sharpest(left, right), np.linspace(left, right, parts + 1)[1:-1]]
    room = max(most // steady.moments.shape[1] - len(edges), 0)
    finer = _with_cuts(edges, np.concatenate([[], *cuts])[:room], rtol * np.median(np.diff(edges)))
    return np.append(0, finer)


def _with_cuts(edges: FloatArray, cuts: FloatArray, least: float) -> FloatArray:
    for cut in cuts:
        if np.abs(edges - cut).min() > least:
            edges = np.union1d(edges, cut)
    return edges
