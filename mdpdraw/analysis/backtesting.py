"""A rule against the claims themselves, in place of their diffusion approximation."""

from collections.abc import Callable
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.evaluation import value_to_compare
from mdpdraw.analysis.paths import Course, SurplusPath, drawn_schedule, fixed_schedule, follow
from mdpdraw.analysis.policies import Policy
from mdpdraw.analysis.simulation import Sampler, Simulation
from mdpdraw.claims.observed import Claims
from mdpdraw.claims.periods import unit_of
from mdpdraw.claims.tail import observed_amounts
from mdpdraw.modes.scheme import Scheme
from mdpdraw.numerics.arrays import FloatArray, Floats, Seed, generator, nonnegative_floats
from mdpdraw.parallel.jobs import Progress
from mdpdraw.problem import DrawdownProblem, require_problem
from mdpdraw.surplus.brownian.motion import Brownian
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.surplus.draws import ClaimsWalk, Stretch
from mdpdraw.surplus.retained import has_diffusion
from mdpdraw.table import figures_html

_CLOCK_POINTS = 1001  # between which exposed time is turned back into time


@final
@attrs.frozen(eq=False, kw_only=True)
class Backtest:
    """Expected discounted breaches under each model, and the rule's run on the real history.

    Attributes
    ----------
    diffusion : float
        The solver's figure for a Brownian surplus; NaN if the claims have an infinite variance.
    resampled : Simulation
        The simulated figure for claims drawn from those observed; with the tail and the dispersion
        of the problem's surplus, if that was made from them.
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
    require_problem(problem, "backtest")
    problem, claims, rng = attrs.evolve(problem, cost_weight=0), claims.within(), generator(rng)
    walk = ClaimsWalk(modelled(problem, claims), problem.controls)
    resampled = Sampler(Scheme.of(problem), policy, [walk]).estimate(
        start, paths, rng, n_jobs, progress
    )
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
    """Follow `policy` through the history of the dated `claims`. Days that they lack are drawn."""
    surplus, scheme = modelled(problem, claims), Scheme.of(problem)
    # The file had the business of its own years, whatever claim rate is planned for the next.
    share, calendar = (
        claims.rate / surplus.portfolios[part_of(surplus, claims) or 0].claim_rate,
        claims.calendar,
    )
    walk = ClaimsWalk(surplus, problem.controls)

    def clock(times: FloatArray) -> FloatArray:
        return share * (times if claims.exposure is None else calendar.clock(times))

    arrivals, amounts = _history(surplus, claims, walk, clock, rng)

    def stretch(_: int, b: FloatArray, begin: float, end: float) -> Stretch:
        due = slice(*np.searchsorted(arrivals, [begin, end]))
        return walk.replay(b, np.array([begin, end]), arrivals[due], amounts[due], clock)

    if inspections is None:
        schedule = drawn_schedule(scheme, claims.years, rng)
    else:
        schedule = fixed_schedule(nonnegative_floats(inspections, "inspections").ravel())
    return follow(scheme, policy, Course(stretch, schedule, claims.years), start)


def modelled(problem: DrawdownProblem, claims: Claims) -> CompoundPoisson:
    """Return the problem's own surplus if it is made from these `claims`, and else theirs."""
    surplus = problem.surplus
    if isinstance(surplus, CompoundPoisson) and part_of(surplus, claims) is not None:
        return surplus
    return CompoundPoisson(claims)


def part_of(surplus: CompoundPoisson, claims: Claims) -> int | None:
    """Return the number of the portfolio that was made from the `claims`."""
    observed = (observed_amounts(one.sizes) for one in surplus.portfolios)
    return next((k for k, own in enumerate(observed) if np.array_equal(own, claims.amounts)), None)


def _history(
    surplus: CompoundPoisson,
    claims: Claims,
    walk: ClaimsWalk,
    clock: Callable[[FloatArray], FloatArray],
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Return the times and the amounts. Those of the surplus's other portfolios are drawn."""
    if claims.dates is None or claims.daily:
        times, amounts = claims.times, claims.amounts
    else:
        months = (claims.dates.astype("datetime64[M]") - np.datetime64(claims.start, "M")).astype(
            int
        )
        length = {"Y": 12, "3M": 3, "M": 1}[unit_of(claims.dates)]
        times, amounts = (months + length * rng.random(len(claims))) / 12, claims.amounts
    own, plain = part_of(surplus, claims), np.linspace(0, claims.years, _CLOCK_POINTS)
    for other in (one for k, one in enumerate(surplus.portfolios) if k != own):
        exposed, more = ClaimsWalk(other, walk.controls).claims(0, clock(plain)[-1], rng)
        times, amounts = (
            np.append(times, np.interp(exposed, clock(plain), plain)),
            np.append(amounts, more),
        )
    order = np.argsort(times, kind="stable")
    return times[order], amounts[order]
