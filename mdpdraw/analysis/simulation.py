"""Exact Monte Carlo. It shares no kernel code with the solver, and so can check it."""

from collections.abc import Callable
from typing import TypeAlias, final

import attrs
import numpy as np
from joblib import delayed

from mdpdraw import _checks
from mdpdraw._arrays import FloatArray, Seed, generator
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.analysis.streaming import Progress, streamed
from mdpdraw.controls.base import motion
from mdpdraw.errors import InputError
from mdpdraw.problem import DrawdownProblem

# From the drawdowns, the controls and the gaps, to the next drawdowns.
Move: TypeAlias = Callable[[FloatArray, FloatArray, FloatArray, np.random.Generator], FloatArray]

_CHUNK = 10_000
_ROULETTE = 0.01
_MAX_STEPS = 2e10


@final
@attrs.frozen(kw_only=True)
class Simulation:
    """An unbiased estimate. `hits` paths met a cost; with few, the standard error is rough."""

    mean: float
    standard_error: float
    paths: int
    hits: int


def simulate(
    problem: DrawdownProblem,
    policy: Policy,
    *,
    start: float = 0.0,
    paths: int = 100_000,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Estimate the value of `policy` from the drawdown `start`, with no time step and no bias.

    `progress` is called with the number of paths in each finished chunk.
    """

    def move(z: FloatArray, b: FloatArray, gap: FloatArray, rng: np.random.Generator) -> FloatArray:
        change, highest = brownian_step(*motion(problem.controls, b), gap, rng)
        return np.maximum(z, highest) - change

    _checks.instance(DrawdownProblem).check("problem", problem)
    return Sampler(problem, policy, move, _CHUNK).estimate(start, paths, rng, n_jobs, progress)


def brownian_step(
    drift: FloatArray, volatility: FloatArray, time: FloatArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Draw the change of the surplus over `time`, and its highest point on the way."""
    variance = volatility**2 * time
    change = drift * time + np.sqrt(variance) * rng.standard_normal(len(time))
    spread = np.sqrt(change**2 + 2 * variance * rng.standard_exponential(len(time)))
    return change, (change + spread) / 2


def inspections_per_path(problem: DrawdownProblem) -> float:
    return float(1 + (1.4 - np.log(_ROULETTE)) / (1 - problem.discount))


@attrs.frozen
class Sampler:
    """Draws paths in chunks, each with its own stream, so that `n_jobs` changes nothing."""

    problem: DrawdownProblem
    policy: Policy
    move: Move
    chunk: int

    def estimate(
        self, start: float, paths: int, rng: Seed, n_jobs: int | None, progress: Progress | None
    ) -> Simulation:
        _checks.nonnegative.check("start", start)
        _checks.whole(2).check("paths", paths)
        if (steps := paths * inspections_per_path(self.problem)) > _MAX_STEPS:
            raise InputError(
                f"{paths:,} paths would take about {steps:.0e} inspections, and the limit is "
                f"{_MAX_STEPS:.0e}: use fewer paths"
            )
        root, chunks = generator(rng), []
        sizes = (min(self.chunk, paths - first) for first in range(0, paths, self.chunk))
        tasks = (delayed(self._totals)(start, size, root.spawn(1)[0]) for size in sizes)
        for finished in streamed(tasks, n_jobs, prefer="threads"):
            chunks.append(finished)
            if progress is not None:
                progress(finished[0])
        counts, means, squares, hits = np.array(chunks).T
        mean = counts @ means / paths
        variance = (squares.sum() + counts @ (means - mean) ** 2) / (paths - 1)
        # If no path met a cost, all that is known is that fewer than about one in `paths` would.
        error = np.sqrt(variance / paths) if hits.any() else 1 / paths
        return Simulation(
            mean=float(mean), standard_error=float(error), paths=paths, hits=int(hits.sum())
        )

    def _totals(
        self, start: float, size: int, rng: np.random.Generator
    ) -> tuple[int, float, float, int]:
        """Return the count, the mean, the sum of squared deviations and the hits of one chunk."""
        problem, rule = self.problem, CheckedPolicy(self.problem.controls, self.policy)
        totals, alive = np.zeros(size), np.arange(size)
        z, weight = np.full(size, float(start)), np.ones(size)
        while len(alive):
            b = rule(z)
            totals[alive] += weight * ((z > problem.threshold) + problem.cover_cost(b))
            gap = problem.inspection.sample(len(alive), rng=rng)
            if not (gap >= 0).all():
                raise InputError(f"gaps must be above 0, but the inspection law drew {gap.min():g}")
            weight = weight * np.exp(-problem.discount_rate * gap)
            # Russian roulette: a light path ends, or goes on with the weight of those that ended.
            light = weight < _ROULETTE
            goes_on = ~light | (rng.random(len(alive)) * 2 * _ROULETTE < weight)
            weight = np.where(light, 2 * _ROULETTE, weight)[goes_on]
            alive, z = alive[goes_on], self.move(z[goes_on], b[goes_on], gap[goes_on], rng)
        return size, totals.mean(), size * totals.var(), int(np.count_nonzero(totals))
