"""A rule against the claims themselves, in place of their diffusion approximation."""

from typing import final

import attrs
import numpy as np

from mdpdraw import _checks
from mdpdraw._arrays import FloatArray, Floats, Seed, generator, nonnegative_floats
from mdpdraw.analysis.evaluation import value_to_compare
from mdpdraw.analysis.paths import SurplusPath, drawdowns, inspection_times
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.analysis.simulation import Sampler, Simulation, inspections_per_path
from mdpdraw.analysis.streaming import Progress
from mdpdraw.controls.base import ControlSpace, motion
from mdpdraw.controls.claims import Claims
from mdpdraw.controls.survey import samples
from mdpdraw.errors import InputError
from mdpdraw.problem import DrawdownProblem

_CLAIMS_AT_ONCE = 100_000
_MAX_CLAIMS = 1e10


@final
@attrs.frozen(eq=False, kw_only=True)
class Backtest:
    """Expected discounted breaches under two models, and the rule's run on the real history.

    `history` is None for claims that carry no day.
    """

    diffusion: float
    resampled: Simulation
    history: SurplusPath | None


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
    _checks.instance(Claims).check("claims", claims)
    _checks.whole(2).check("paths", paths)
    problem, claims = attrs.evolve(problem, cost_weight=0), claims.within()
    portfolio, rng = _Portfolio(problem.controls, claims), generator(rng)
    per_gap = claims.rate * (1 - problem.discount) / problem.discount_rate + 1
    if (total := paths * per_gap * inspections_per_path(problem)) > _MAX_CLAIMS:
        raise InputError(
            f"{paths:,} paths would draw about {total:.0e} claims, and the limit is "
            f"{_MAX_CLAIMS:.0e}: use fewer paths"
        )
    chunk = int(np.clip(_CLAIMS_AT_ONCE / per_gap, 1, 1000))
    sampler = Sampler(problem, policy, portfolio.move, chunk)
    resampled = sampler.estimate(start, paths, rng, n_jobs, progress)
    history = None
    if claims.dates is not None and not claims.yearly:
        if inspections is None:
            inspections = inspection_times(problem.inspection, claims.years, rng)
        times = np.unique(np.append(nonnegative_floats(inspections, "inspections"), 0))
        rule = CheckedPolicy(problem.controls, policy)
        history = portfolio.replay(rule, times[times < claims.years], start, problem.threshold)
    diffusion = value_to_compare(problem, policy, start)
    return Backtest(diffusion=diffusion, resampled=resampled, history=history)


class _Portfolio:
    """Premiums come in steadily, at the rate that gives each control its drift."""

    def __init__(self, controls: ControlSpace, claims: Claims) -> None:
        self.controls, self.claims, self.rate = controls, claims, claims.rate
        self.levels = samples(controls)
        kept = [controls.retained_claims(b, claims.amounts).mean() for b in self.levels[:, None]]
        self.outgo = self.rate * np.array(kept)

    def income(self, b: FloatArray) -> FloatArray:
        return np.asarray(motion(self.controls, b)[0] + np.interp(b, self.levels, self.outgo))

    def move(
        self, z: FloatArray, b: FloatArray, gap: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Draw each gap's claims. The surplus peaks just before a claim, or at the end."""
        if not len(z):
            return z
        stretches = rng.poisson(self.rate * gap) + 1
        last = np.cumsum(stretches) - 1
        first, path = last - stretches + 1, np.repeat(np.arange(len(z)), stretches)
        waits = rng.standard_exponential(len(path))
        earned = waits * (self.income(b) * gap / np.add.reduceat(waits, first))[path]
        paid = self.controls.retained_claims(b[path], rng.choice(self.claims.amounts, len(path)))
        paid = np.where(np.append(np.diff(path), 1), 0, paid)  # the last stretch ends in no claim
        level = np.cumsum(earned - paid)
        opening = np.append(0, level)[first]
        record = np.maximum(np.maximum.reduceat(level + paid, first), opening + z)
        return np.asarray(record - level[last])

    def replay(
        self, rule: CheckedPolicy, inspections: FloatArray, start: float, threshold: float
    ) -> SurplusPath:
        """Each claim appears twice in the path: just before it is paid, and just after."""
        times, amounts = self.claims.times, self.claims.amounts
        parts: list[FloatArray] = []
        surplus, z = 0.0, float(start)
        for begin, end in zip(inspections, [*inspections[1:], self.claims.years], strict=True):
            b, due = rule(np.array([z])), slice(*np.searchsorted(times, [begin, end]))
            time = np.r_[begin, np.repeat(times[due], 2), end]
            change = self.income(b) * np.diff(time, prepend=begin)
            change[2:-1:2] -= self.controls.retained_claims(b, amounts[due])
            depth, level = drawdowns(np.append(-z, change))[1:], surplus + np.cumsum(change)
            opens = np.arange(len(time)) == 0
            parts.append(np.array([time, level, level + depth, np.full(len(time), b[0]), opens]))
            surplus, z = level[-1], depth[-1]
        time, level, record, control, inspected = np.hstack(parts)
        return SurplusPath(
            time=time,
            surplus=level,
            record=record,
            control=control,
            inspected=inspected > 0,
            threshold=threshold,
        )
