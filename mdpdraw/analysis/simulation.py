"""Exact Monte Carlo. It shares no kernel code with the solver, and so can check it."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.policies import CheckedPolicy, Policy, stage_rules
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray, Seed, generator
from mdpdraw.parallel.jobs import Job, Progress, results
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.draws import Walk, walk_of
from mdpdraw.table import figures_html

_CHUNK = 10_000  # paths
_CLAIMS_AT_ONCE = 200_000
_ROULETTE = 0.01
_MAX_INSPECTIONS, _MAX_CLAIMS = 2e10, 1e10  # over all paths


@final
@attrs.frozen(kw_only=True)
class Simulation:
    """An unbiased estimate.

    Attributes
    ----------
    mean, standard_error : float
        The estimate, and its standard deviation.
    paths : int
        The number of paths.
    hits : int
        The paths that met a cost. With few, the standard error is rough.
    """

    mean: float
    standard_error: float
    paths: int
    hits: int

    def _repr_html_(self) -> str:
        return figures_html(**attrs.asdict(self))


def simulate(
    problem: DrawdownProblem,
    policy: Policy | Sequence[Policy],
    *,
    inspections: int | None = None,
    start: float = 0.0,
    paths: int = 100_000,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Estimate the value of `policy` by Monte Carlo, with no time step and no bias.

    Parameters
    ----------
    problem : DrawdownProblem
        The model, the threshold and the discount rate.
    policy : float, callable or Solution
        A constant control, a function of the drawdown, or a solution whose rule is followed.
    inspections : int, optional
        A finite horizon: so many inspections follow today's. The policy may then be a list with
        one entry for each but the last, as `solve_horizon` returns it.
    start : float
        The drawdown today.
    paths : int
        The number of paths.
    rng : int or numpy.random.Generator, optional
        The seed or the source of the random numbers.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    progress : callable, optional
        Called with the number of paths in each finished chunk.

    Returns
    -------
    Simulation
        The mean and its standard error.

    Raises
    ------
    InputError
        If the policy gives a control that is not allowed, or the work would pass its limit.

    Examples
    --------
    With `problem` as in the example of `DrawdownProblem`:

    >>> drawn = md.simulate(problem, md.solve(problem), start=4, paths=5000, rng=0)
    >>> abs(drawn.mean - 0.102953) < 3 * drawn.standard_error
    True
    """
    checks.instance(DrawdownProblem).check("problem", problem)
    sampler = Sampler(problem, policy, walk_of(problem.surplus, problem.controls), inspections)
    return sampler.estimate(start, paths, rng, n_jobs, progress)


def inspections_per_path(problem: DrawdownProblem) -> float:
    return float(1 + (1.4 - np.log(_ROULETTE)) / (1 - problem.discount))


def claims_per_gap(problem: DrawdownProblem, walk: Walk) -> float:
    return walk.claim_rate * problem.mean_gap


def affordable_paths(problem: DrawdownProblem) -> int:
    """Return 100,000 paths, or a round number that draws no more claims than some seconds allow."""
    walk = walk_of(problem.surplus, problem.controls)
    claims = inspections_per_path(problem) * claims_per_gap(problem, walk)
    return int(float(f"{np.clip(2e8 / (claims + 1), 100, 100_000):.0e}"))


def _snapshot(problem: DrawdownProblem) -> DrawdownProblem:
    return problem.snapshot()


@attrs.frozen
class Sampler:
    """Draws paths in chunks, each with its own stream, so that `n_jobs` changes nothing."""

    problem: DrawdownProblem = attrs.field(converter=_snapshot)
    policy: Policy | Sequence[Policy]
    walk: Walk
    inspections: int | None = None

    def estimate(
        self, start: float, paths: int, rng: Seed, n_jobs: int | None, progress: Progress | None
    ) -> Simulation:
        checks.nonnegative.check("start", start)
        checks.whole(2).check("paths", paths)
        self._rules()
        steps = paths * min(inspections_per_path(self.problem), self.inspections or np.inf)
        claims = claims_per_gap(self.problem, self.walk)
        for what, count, limit in (
            ("inspections", steps, _MAX_INSPECTIONS),
            ("claims", steps * claims, _MAX_CLAIMS),
        ):
            if count > limit:
                raise InputError(
                    f"{paths:,} paths would draw about {count:.0e} {what}, and the limit is "
                    f"{limit:.0e}: use fewer paths"
                )
        chunk = int(np.clip(_CLAIMS_AT_ONCE / (claims + 1), 1, _CHUNK))
        sizes = [min(chunk, paths - first) for first in range(0, paths, chunk)]
        streams = generator(rng).spawn(len(sizes))
        jobs = [
            Job(_chunk, self.problem, [self, start, size, stream])
            for size, stream in zip(sizes, streams, strict=True)
        ]
        chunks = results(jobs, n_jobs, lambda one: progress and progress(one[0]), threads=True)
        counts, means, squares, hits = np.array(chunks).T
        mean = counts @ means / paths
        variance = (squares.sum() + counts @ (means - mean) ** 2) / (paths - 1)
        # If no path met a cost, all that is known is that fewer than about one in `paths` would.
        error = np.sqrt(variance / paths) if hits.any() else self.problem.largest_penalty / paths
        return Simulation(
            mean=float(mean), standard_error=float(error), paths=paths, hits=int(hits.sum())
        )

    def totals(
        self, start: float, size: int, rng: np.random.Generator
    ) -> tuple[int, float, float, int]:
        """Return the count, the mean, the sum of squared deviations and the hits of one chunk."""
        problem, totals, alive = self.problem, np.zeros(size), np.arange(size)
        z, weight = np.full(size, float(start)), np.ones(size)
        for rule in self._rules():
            if not len(alive):
                break
            b = rule(z)
            totals[alive] += weight * problem.stage_cost(z, b)
            gap = next_gaps(problem, z, rng)
            weight = weight * np.exp(-problem.discount_rate * gap)
            # Russian roulette: a light path ends, or goes on with the weight of those that ended.
            light = weight < _ROULETTE
            goes_on = ~light | (rng.random(len(alive)) * 2 * _ROULETTE < weight)
            weight = np.where(light, 2 * _ROULETTE, weight)[goes_on]
            alive, z = alive[goes_on], self.walk.move(z[goes_on], b[goes_on], gap[goes_on], rng)
        totals[alive] += weight * problem.penalty_at(z)  # the last inspection of a horizon
        return size, totals.mean(), size * totals.var(), int(np.count_nonzero(totals))

    def _rules(self) -> Iterable[CheckedPolicy]:
        rules = stage_rules(self.problem.controls, self.policy, self.inspections)
        return repeat(rules[0]) if self.inspections is None else rules


def _chunk(
    _: DrawdownProblem, sampler: Sampler, start: float, size: int, rng: np.random.Generator
) -> tuple[int, float, float, int]:
    return sampler.totals(start, size, rng)


def next_gaps(problem: DrawdownProblem, z: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Draw the gap after an inspection that finds each of the drawdowns `z`."""
    gaps = np.empty(len(z))
    for rung, at in problem.by_rung(z):
        gaps[at] = problem.laws[rung].sample(len(at), rng=rng)
    if not (gaps >= 0).all():
        raise InputError(f"gaps must be above 0, but the inspection law drew {gaps.min():g}")
    return gaps
