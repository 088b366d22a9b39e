"""A rule against the claims themselves, in place of their diffusion approximation."""

from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.evaluation import value_to_compare
from mdpdraw.analysis.paths import SurplusPath, follow, inspection_times
from mdpdraw.analysis.policies import Policy
from mdpdraw.analysis.simulation import Sampler, Simulation
from mdpdraw.analysis.streaming import Progress
from mdpdraw.controls.claims import Claims
from mdpdraw.numerics.arrays import FloatArray, Floats, Seed, generator, nonnegative_floats
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.draws import ClaimsWalk, Stretch
from mdpdraw.surplus.models import Brownian, CompoundPoisson, has_diffusion


@final
@attrs.frozen(eq=False, kw_only=True)
class Backtest:
    """Expected discounted breaches under two models, and the rule's run on the real history.

    `history` is None for claims that carry no day. `jumps` is the solver's value if the problem's
    surplus is compound Poisson, and `diffusion` is NaN if its claims have an infinite variance.
    """

    diffusion: float
    resampled: Simulation
    history: SurplusPath | None
    jumps: float | None = None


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

    Time is in years. `inspections` are counted from the start of the claims' window, and are
    drawn from the problem's law if not given.
    """
    checks.instance(Claims).check("claims", claims)
    checks.instance(DrawdownProblem).check("problem", problem)
    problem, claims, rng = attrs.evolve(problem, cost_weight=0), claims.within(), generator(rng)
    walk = ClaimsWalk(CompoundPoisson(claims), problem.controls)
    resampled = Sampler(problem, policy, walk).estimate(start, paths, rng, n_jobs, progress)
    history, jumps, diffusion = None, None, np.nan
    if claims.dates is not None and not claims.yearly:
        if inspections is None:
            inspections = inspection_times(problem.inspection, claims.years, rng)
        history = replay(problem, policy, claims, inspections, start)
    if isinstance(problem.surplus, CompoundPoisson):
        jumps = value_to_compare(problem, policy, start)
    if has_diffusion(problem.controls):
        diffusion = value_to_compare(attrs.evolve(problem, surplus=Brownian()), policy, start)
    return Backtest(diffusion=diffusion, resampled=resampled, history=history, jumps=jumps)


def replay(
    problem: DrawdownProblem, policy: Policy, claims: Claims, inspections: Floats, start: float
) -> SurplusPath:
    """Follow `policy` through the history of the dated `claims`."""
    walk, arrivals = ClaimsWalk(CompoundPoisson(claims), problem.controls), claims.times

    def stretch(b: FloatArray, begin: float, end: float) -> Stretch:
        due = slice(*np.searchsorted(arrivals, [begin, end]))
        return walk.replay(b, np.array([begin, end]), arrivals[due], claims.amounts[due])

    times = np.unique(np.append(nonnegative_floats(inspections, "inspections"), 0))
    return follow(
        problem, policy, stretch, np.append(times[times < claims.years], claims.years), start
    )
