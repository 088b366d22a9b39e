"""A rule against the claims themselves, in place of their diffusion approximation."""

from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.evaluation import value_to_compare
from mdpdraw.analysis.paths import SurplusPath, drawn_schedule, fixed_schedule, follow
from mdpdraw.analysis.policies import Policy
from mdpdraw.analysis.simulation import Sampler, Simulation
from mdpdraw.claims.observed import Claims
from mdpdraw.numerics.arrays import FloatArray, Floats, Seed, generator, nonnegative_floats
from mdpdraw.parallel.jobs import Progress
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.brownian.motion import Brownian
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.surplus.draws import ClaimsWalk, Stretch
from mdpdraw.surplus.retained import has_diffusion
from mdpdraw.table import figures_html


@final
@attrs.frozen(eq=False, kw_only=True)
class Backtest:
    """Expected discounted breaches under each model, and the rule's run on the real history.

    Attributes
    ----------
    diffusion : float
        The solver's figure for a Brownian surplus; NaN if the claims have an infinite variance.
    resampled : Simulation
        The simulated figure for claims drawn from those observed.
    history : SurplusPath or None
        The replay; None for claims that carry no day.
    jumps : float or None
        The solver's figure for a compound Poisson surplus, if the problem has one.
    """

    diffusion: float
    resampled: Simulation
    history: SurplusPath | None
    jumps: float | None = None

    def _repr_html_(self) -> str:
        return figures_html(
            diffusion=self.diffusion,
            claims_as_jumps=self.jumps,
            resampled_claims=self.resampled.mean,
            standard_error=self.resampled.standard_error,
            breaches_in_the_history=self.history and int(self.history.breached.sum()),
        )


def backtest(
    problem: DrawdownProblem,
    policy: Policy,
    claims: Claims,
    *,
    inspections: Floats | None = None,
    start: float = 0.0,
    paths: int = 2000,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Replay `policy` on the dated `claims`, and simulate it on claims resampled from them.

    Parameters
    ----------
    problem : DrawdownProblem
        The model, the threshold and the discount rate. Time is in years.
    policy : float, callable or Solution
        A constant control, a function of the drawdown, or a solution whose rule is followed.
    claims : Claims
        The observed claims, with their dates.
    inspections : array_like, optional
        Years from the start of the claims' window. By default they are drawn from the problem's
        law.
    start : float
        The drawdown today.
    paths : int
        The number of resampled paths.
    rng : int or numpy.random.Generator, optional
        The seed or the source of the random numbers.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    progress : callable, optional
        Called with the number of paths in each finished chunk.

    Returns
    -------
    Backtest
        The breaches by the solver, by resampling and in the history.

    Raises
    ------
    InputError
        If the claims have no dates, or the controls no `retained_claims`.
    """
    checks.instance(Claims).check("claims", claims)
    checks.instance(DrawdownProblem).check("problem", problem)
    problem, claims, rng = attrs.evolve(problem, cost_weight=0), claims.within(), generator(rng)
    walk = ClaimsWalk(CompoundPoisson(claims), problem.controls)
    resampled = Sampler(problem, policy, walk).estimate(start, paths, rng, n_jobs, progress)
    history, jumps, diffusion = None, None, np.nan
    if claims.daily:
        history = replay(problem, policy, claims, inspections, start, rng)
    if isinstance(problem.surplus, CompoundPoisson):
        jumps = value_to_compare(problem, policy, start)
    if has_diffusion(problem.controls):
        diffusion = value_to_compare(attrs.evolve(problem, surplus=Brownian()), policy, start)
    return Backtest(diffusion=diffusion, resampled=resampled, history=history, jumps=jumps)


def replay(
    problem: DrawdownProblem,
    policy: Policy,
    claims: Claims,
    inspections: Floats | None,
    start: float,
    rng: np.random.Generator,
) -> SurplusPath:
    """Follow `policy` through the history of the dated `claims`."""
    walk, arrivals = ClaimsWalk(CompoundPoisson(claims), problem.controls), claims.times

    def stretch(b: FloatArray, begin: float, end: float) -> Stretch:
        due = slice(*np.searchsorted(arrivals, [begin, end]))
        return walk.replay(b, np.array([begin, end]), arrivals[due], claims.amounts[due])

    if inspections is None:
        schedule = drawn_schedule(problem, claims.years, rng)
    else:
        schedule = fixed_schedule(nonnegative_floats(inspections, "inspections").ravel())
    return follow(problem, policy, stretch, schedule, claims.years, start)
