"""How much a policy's value rests on the claims that happened to be observed."""

import operator
from collections.abc import Callable, Iterator
from functools import partial, reduce
from numbers import Integral
from typing import Self, final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.evaluation import value_from
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.claims.observed import Claims
from mdpdraw.claims.sizes import ATOMS, ObservedSizes, Sizes
from mdpdraw.claims.tail import TailFit, fitted, observed_amounts
from mdpdraw.controls.base import ControlSpace, retained
from mdpdraw.controls.survey import finite_levels, representatives
from mdpdraw.discretization.tolerance import Tolerance, warn_if_short
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray, Seed, frozen, generator, significant
from mdpdraw.parallel.jobs import Job, Progress, finished
from mdpdraw.problem import DrawdownProblem, require_problem
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.table import Cell, Table

_RTOL = 2e-2  # resamples differ by far more
_LEVELS = 65  # of the control, between which the expected claims are interpolated
_CHUNK = 4  # resamples in one task
_LEAST_TO_FIT = 5  # claims above the threshold; a resample with fewer is taken as it is
_HEAVY, _RUINOUS = 0.9, 100  # a shape that gets a maximum, of so many times all discounted claims
_QUANTILES = 0.05, 0.25, 0.5, 0.75, 0.95
RESAMPLES = checks.number(
    "a whole number from 1 to at most 100,000", lambda n: 1 <= n <= 100_000, Integral
)


@final
@attrs.frozen(eq=False, kw_only=True, repr=False)
class Bootstrap:
    """A policy's value on each resample of the claims.

    Attributes
    ----------
    values : ndarray
        One for each resample.
    against : ndarray or None
        Those of the second policy, on the same resamples.
    errors : ndarray
        The estimated relative numerical error on each resample.
    """

    values: FloatArray
    against: FloatArray | None
    errors: FloatArray

    @property
    def gains(self) -> FloatArray:
        """By how much the policy costs less than the second one, on each resample."""
        if self.against is None:
            raise InputError("gains need a second policy: give bootstrap one, as against")
        return self.against - self.values

    def table(self) -> Table:
        """Return the 5%, 25%, 50%, 75% and 95% quantiles, to two digits."""
        samples = {"value": self.values}
        if self.against is not None:
            samples |= {"value of the other rule": self.against, "gain": self.gains}
        rows: list[dict[str, Cell]] = []
        for name, sample in samples.items():
            quantiles = {
                f"{p:.0%}": significant(float(np.quantile(sample, p)), 2) for p in _QUANTILES
            }
            rows.append({"quantile": name, **quantiles})
        return Table(tuple(rows))

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table().to_html()


def bootstrap(
    problem: DrawdownProblem,
    policy: Policy,
    *,
    against: Policy | None = None,
    resamples: int = 200,
    start: float = 0.0,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Bootstrap:
    """Return the value of `policy` if the true claims were a resample of the observed ones.

    A resample's number of claims has the surplus's dispersion. Their sizes are drawn with
    replacement, and a tail is fitted again. The premiums and the treaty's terms stay as they were
    agreed, so its profit is another.

    Parameters
    ----------
    problem : DrawdownProblem
        Its surplus must be a `CompoundPoisson` of observed claims.
    policy : float, callable or Solution
        A constant control, a function of the drawdown, or a solution whose rule is followed.
    against : float, callable or Solution, optional
        A second policy, which is valued on the same resamples.
    resamples : int
        Their number.
    start : float
        The drawdown today.
    rng : int or numpy.random.Generator, optional
        The seed or the source of the random numbers.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    progress : callable, optional
        Called with the number of resamples in each finished task.

    Returns
    -------
    Bootstrap
        The values, each to about two digits.

    Raises
    ------
    InputError
        If the problem has no observed claims, or a policy gives a control that is not allowed.
    """
    return started(problem, policy, against, resamples, start, rng, n_jobs)(progress)


def started(
    problem: DrawdownProblem,
    policy: Policy,
    against: Policy | None,
    resamples: int,
    start: float,
    rng: Seed,
    n_jobs: int | None,
) -> Callable[[Progress | None], Bootstrap]:
    """Set the workers going, and return the function that waits for them."""
    require_problem(problem, "bootstrap")
    checks.nonnegative.check("start", start)
    RESAMPLES.check("resamples", resamples)
    if not any(
        len(observed_amounts(one.sizes)) for one in getattr(problem.surplus, "portfolios", ())
    ):
        raise InputError(
            "bootstrap resamples observed claims, so the problem's surplus must be a "
            f'CompoundPoisson of them (in a scenario, "compound_poisson"), not {problem.surplus!r}'
        )
    policies = [policy] if against is None else [policy, against]
    for one in policies:
        CheckedPolicy(problem.controls, one)(np.array([float(start)]))
    streams = generator(rng).spawn(resamples)
    jobs = [
        Job(_values, problem, [policies, start, streams[first : first + _CHUNK]])
        for first in range(0, resamples, _CHUNK)
    ]
    return partial(_collected, finished(jobs, n_jobs))


def _collected(chunks: Iterator[tuple[int, FloatArray]], progress: Progress | None) -> Bootstrap:
    done = {}
    for index, done[index] in chunks:
        if progress:
            progress(len(done[index]))
    found = np.vstack([done[index] for index in sorted(done)])
    values, errors = found[..., 0].T, found[..., 1].max(axis=1)
    warn_if_short(float(np.quantile(errors, 0.9)), 5 * _RTOL, "a resample's value")
    second = frozen(values[1]) if len(values) > 1 else None
    return Bootstrap(values=frozen(values[0]), against=second, errors=frozen(errors))


def _values(
    problem: DrawdownProblem,
    policies: list[Policy],
    start: float,
    streams: list[np.random.Generator],
) -> FloatArray:
    """Return the value and its error, by resample and policy."""
    observed, found = problem.surplus, []
    assert isinstance(observed, CompoundPoisson)
    levels = finite_levels(problem.controls)
    levels = representatives(problem.controls, _LEVELS) if levels is None else levels
    outgo = _moments(problem.controls, levels, observed)[0]
    for rng in streams:
        surplus = reduce(
            operator.add, (_resampled(one, problem, rng) for one in observed.portfolios)
        )
        terms = _AsAgreed.on(problem.controls, levels, outgo, surplus)
        true = attrs.evolve(problem, surplus=surplus, controls=terms)
        found.append([value_from(true, one, start, Tolerance.aim(_RTOL)) for one in policies])
    return np.array(found)


def _resampled(
    observed: CompoundPoisson, problem: DrawdownProblem, rng: np.random.Generator
) -> CompoundPoisson:
    """A portfolio with a law of its own stays as it is."""
    if not len(amounts := observed_amounts(fit := observed.sizes)):
        return observed
    spread, drawn = observed.dispersion - 1, np.empty(0)
    while not drawn.any():  # a portfolio with no claim at all would not have been observed
        mean = rng.gamma(len(amounts) / spread, spread) if spread else len(amounts)
        drawn = rng.choice(amounts, rng.poisson(mean))
    sizes: Sizes = ObservedSizes(drawn)
    if isinstance(fit, TailFit) and np.count_nonzero(drawn > fit.threshold) >= _LEAST_TO_FIT:
        sizes = tail = fitted(Claims(drawn), fit.threshold, fit.maximum)
        if tail.shape > _HEAVY and fit.maximum is None:
            # Its mean may be infinite. But past some size, one claim is as bad as another.
            ruinous = problem.breaks[-1] + observed.moments()[0] / problem.discount_rate
            sizes = attrs.evolve(tail, maximum=_RUINOUS * max(ruinous, drawn.max()))
    return attrs.evolve(
        observed, claims=sizes, claim_rate=observed.claim_rate * len(drawn) / len(amounts)
    )


def _moments(controls: ControlSpace, levels: FloatArray, surplus: CompoundPoisson) -> FloatArray:
    """Return the mean and the variance of the claims that each level retains in a unit of time."""
    moments = np.zeros((2, len(levels)))
    for one in surplus.portfolios:
        amounts, chances = one.sizes.atoms(ATOMS)
        kept = np.array([retained(controls, b, amounts) for b in levels[:, None]])
        mean = kept @ chances
        moments += one.claim_rate * np.array(
            [mean, kept**2 @ chances + (one.dispersion - 1) * mean**2]
        )
    return moments


@attrs.frozen(eq=False)
class _AsAgreed(ControlSpace):
    """The `agreed` treaties at their agreed premiums, on other claims."""

    agreed: ControlSpace
    savings: Callable[[FloatArray], FloatArray]  # in retained claims, against those observed
    volatilities: Callable[[FloatArray], FloatArray]

    @classmethod
    def on(
        cls,
        agreed: ControlSpace,
        levels: FloatArray,
        expected: FloatArray,
        surplus: CompoundPoisson,
    ) -> Self:
        outgo, variance = _moments(agreed, levels, surplus)
        curves = expected - outgo, np.sqrt(variance)
        if finite_levels(agreed) is not None:
            return cls(
                agreed,
                lambda b: np.interp(b, levels, curves[0]),
                lambda b: np.interp(b, levels, curves[1]),
            )
        from scipy.interpolate import PchipInterpolator  # straight lines would make corners

        return cls(agreed, *(PchipInterpolator(levels, one) for one in curves))

    @property
    def bounds(self) -> tuple[float, float]:
        return self.agreed.bounds

    def drift(self, b: FloatArray) -> FloatArray:
        return self.agreed.drift(b) + self.savings(b)

    def volatility(self, b: FloatArray) -> FloatArray:
        return np.maximum(self.volatilities(b), 0)

    def allowed_levels(self) -> FloatArray | None:
        return finite_levels(self.agreed)

    def retained_claims(self, b: FloatArray, amounts: FloatArray) -> FloatArray:
        return self.agreed.retained_claims(b, amounts)
