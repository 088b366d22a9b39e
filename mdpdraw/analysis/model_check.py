"""Does the file contradict the model? Its years and its breaches, beside the model's ranges."""

from functools import cache
from typing import NamedTuple, Self

import attrs
import numpy as np
from scipy.special import bdtrc

from mdpdraw.analysis.paths import SurplusPath
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.analysis.simulation import next_gaps
from mdpdraw.claims.observed import Claims
from mdpdraw.claims.sizes import FINE_ATOMS
from mdpdraw.numerics.arrays import BoolArray, FloatArray, IntArray
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.surplus.draws import walk_of
from mdpdraw.surplus.retained import streams_of
from mdpdraw.surplus.total_claims import quantile_of_total

RANGE = 0.05, 0.95
_RARE = 0.01  # the chance under the model, below which what the file shows contradicts it
_PATHS, _CLAIMS = 1000, 2e7  # for the range of breaches, unless they would draw more claims
_LEAST_PATHS = 100


@attrs.frozen(eq=False)
class Years:
    """Each year's count and total, in two rows, with the model's 90% range for them."""

    years: IntArray
    observed: FloatArray
    low: FloatArray
    high: FloatArray

    @classmethod
    def of(cls, claims: Claims, surplus: CompoundPoisson) -> Self:
        """The model has the `surplus`'s sizes and dispersion, at the file's own claim rate."""
        from scipy import stats  # slow to import

        calendar, table = claims.calendar, claims.by_year()
        streams = streams_of(attrs.evolve(surplus, claim_rate=claims.rate), np.asarray, FINE_ATOMS)
        means, p = claims.rate * calendar.exposed, np.array(RANGE)[:, None]
        extra = surplus.dispersion - 1
        counts = (
            stats.nbinom.ppf(p, means / extra, 1 / surplus.dispersion)
            if extra
            else stats.poisson.ppf(p, means)
        )
        quantile = cache(lambda time, share: quantile_of_total(streams, time, share))
        totals = [[quantile(time, share) for time in calendar.exposed.tolist()] for share in RANGE]
        observed = np.array(
            [[row[key] for row in table] for key in ("claims", "total")], np.float64
        )
        return cls(calendar.years, observed, *np.array([counts, totals]).swapaxes(0, 1))

    @property
    def outside(self) -> BoolArray:
        return (self.observed < self.low) | (self.observed > self.high)

    @property
    def contradicted(self) -> BoolArray:
        """For the counts and for the totals: whether too many years lie outside their range."""
        chances = bdtrc(self.outside.sum(axis=1) - 1, len(self.years), 1 - np.ptp(RANGE))
        return np.asarray(chances < _RARE)


class Breaches(NamedTuple):
    """Their number in the history, and on the model's paths of as many inspections."""

    observed: int
    drawn: IntArray

    @property
    def range(self) -> tuple[int, int]:
        low, high = np.quantile(self.drawn, RANGE, method="inverted_cdf")
        return int(low), int(high)

    @property
    def contradicted(self) -> bool:
        return bool(
            min((self.drawn >= self.observed).mean(), (self.drawn <= self.observed).mean()) < _RARE
        )


def breaches_beside(
    history: SurplusPath, problem: DrawdownProblem, policy: Policy, rng: np.random.Generator
) -> Breaches:
    """Draw paths that start as the `history` does, and have as many inspections."""
    walk, rule = walk_of(problem.surplus, problem.controls), CheckedPolicy(problem.controls, policy)
    paths = int(np.clip(_CLAIMS / (1 + walk.claim_rate * history.time[-1]), _LEAST_PATHS, _PATHS))
    z, counts = np.full(paths, history.drawdown[0]), np.zeros(paths, np.intp)
    for inspection in range(history.inspected.sum()):
        counts += z > problem.threshold
        if inspection % problem.term == 0:
            b = rule(z)
        z = walk.move(z, b, next_gaps(problem, z, rng), rng)
    return Breaches(int(history.breached.sum()), counts)
