"""How much a policy's value rests on the claims that happened to be observed."""

from numbers import Integral
from typing import Self, final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.analysis.evaluation import value_of
from mdpdraw.analysis.policies import CheckedPolicy, Policy
from mdpdraw.claims.sizes import ATOMS, ObservedSizes
from mdpdraw.controls.base import ControlSpace, drift_of, retained
from mdpdraw.controls.survey import finite_levels, representatives
from mdpdraw.discretization.tolerance import Tolerance, warn_if_short
from mdpdraw.errors import InputError
from mdpdraw.numerics.arrays import FloatArray, Seed, frozen, generator, significant
from mdpdraw.parallel.jobs import Job, Progress, results
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.table import Cell, Table

_RTOL = 2e-2  # at the worst drawdown. Resamples differ by far more
_LEVELS = 65  # of the control, between which the expected claims are interpolated
_CHUNK = 4  # resamples in one task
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

    A resample has a Poisson number of claims, whose sizes are drawn with replacement. The premiums
    and the treaty's terms stay as they were agreed, so its profit is another.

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
    checks.instance(DrawdownProblem).check("problem", problem)
    checks.nonnegative.check("start", start)
    RESAMPLES.check("resamples", resamples)
    if not isinstance(getattr(problem.surplus, "sizes", None), ObservedSizes):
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
    found = np.vstack(results(jobs, n_jobs, lambda rows: progress and progress(len(rows))))
    values, errors = found[..., 0].T, found[..., 1].max(axis=1)
    warn_if_short(float(np.quantile(errors, 0.9)), 5 * _RTOL, "a resample's value")
    second = None if against is None else frozen(values[1])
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
    assert isinstance(observed.sizes, ObservedSizes)
    amounts, levels = observed.sizes.amounts, finite_levels(problem.controls)
    levels = representatives(problem.controls, _LEVELS) if levels is None else levels
    premiums = drift_of(problem.controls, levels) + _moments(problem.controls, levels, observed)[0]
    for rng in streams:
        while not (drawn := rng.choice(amounts, rng.poisson(len(amounts)))).any():
            continue  # a portfolio with no claim at all would not have been observed
        surplus = CompoundPoisson(drawn, observed.claim_rate * len(drawn) / len(amounts))
        terms = _AsAgreed.on(problem.controls, levels, premiums, surplus)
        true = attrs.evolve(problem, surplus=surplus, controls=terms)
        solutions = (value_of(true, one, Tolerance.aim(_RTOL)) for one in policies)
        found.append([(one.value(start), one.error_estimate) for one in solutions])
    return np.array(found)


def _moments(controls: ControlSpace, levels: FloatArray, surplus: CompoundPoisson) -> FloatArray:
    """Return the mean and the variance of the claims that each level retains in a unit of time."""
    amounts, chances = surplus.sizes.atoms(ATOMS)
    kept = np.array([retained(controls, b, amounts) for b in levels[:, None]])
    return np.array([kept @ chances, kept**2 @ chances], np.float64) * surplus.claim_rate


@attrs.frozen(eq=False)
class _AsAgreed(ControlSpace):
    """The `agreed` treaties at their agreed premiums, on other claims."""

    agreed: ControlSpace
    levels: FloatArray
    drifts: FloatArray
    volatilities: FloatArray

    @classmethod
    def on(
        cls,
        agreed: ControlSpace,
        levels: FloatArray,
        premiums: FloatArray,
        surplus: CompoundPoisson,
    ) -> Self:
        outgo, variance = _moments(agreed, levels, surplus)
        return cls(agreed, levels, premiums - outgo, np.sqrt(variance))

    @property
    def bounds(self) -> tuple[float, float]:
        return self.agreed.bounds

    def drift(self, b: FloatArray) -> FloatArray:
        return np.asarray(np.interp(b, self.levels, self.drifts))

    def volatility(self, b: FloatArray) -> FloatArray:
        return np.asarray(np.interp(b, self.levels, self.volatilities))

    def allowed_levels(self) -> FloatArray | None:
        return finite_levels(self.agreed)

    def retained_claims(self, b: FloatArray, amounts: FloatArray) -> FloatArray:
        return self.agreed.retained_claims(b, amounts)
