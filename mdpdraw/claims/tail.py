"""Observed claims, with a fitted law in place of the largest."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import final

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.claims import pareto
from mdpdraw.claims.observed import Claims
from mdpdraw.claims.sizes import LawOfSizes, Mixed, ObservedSizes, Sizes
from mdpdraw.errors import InputError, InputWarning
from mdpdraw.numerics.arrays import FloatArray, Floats
from mdpdraw.numerics.distributions import Distribution
from mdpdraw.table import figures_html

LEAST_EXCEEDANCES = 10  # with fewer, the shape's standard error is as large as any shape
_PILE = 4  # claims of the largest size, which are then no chance
_USUAL = 2.0  # exceedances over the root of the number of claims: more of both as the file grows
INFINITE_MEAN = 0.999  # the shape from which a mean cannot be told from an infinite one


@final
@attrs.frozen(eq=False, kw_only=True, repr=False)
class TailFit(Mixed):
    """The observed claims up to `threshold`, and a generalised Pareto law above it.

    Attributes
    ----------
    shape, scale, shape_error, scale_error : float
        The law's parameters, and their standard errors. From the shape 0.5 on, the variance of
        a claim with no maximum is infinite.
    threshold : float
        The amount above which the law holds.
    exceedances : int
        The number of observed claims above it.
    maximum : float or None
        The amount as which any larger claim counts.
    claims : Claims
        Those that were observed.
    """

    shape: float
    scale: float
    shape_error: float
    scale_error: float
    threshold: float
    exceedances: int
    maximum: float | None
    claims: Claims

    @property
    def rate(self) -> float:
        """The number of claims a year."""
        return self.claims.rate

    @cached_property
    def parts(self) -> Sequence[tuple[float, Sizes]]:
        amounts, top = self.claims.amounts, self.maximum or np.inf
        law, share = (
            pareto.Pareto(self.shape, self.scale, self.threshold, top),
            self.exceedances / len(amounts),
        )
        parts: list[tuple[float, Sizes]] = [
            (1 - share, ObservedSizes(amounts[amounts <= self.threshold])),
            (share * (1 - law.beyond), LawOfSizes(Distribution(law))),
            (share * law.beyond, ObservedSizes(np.array([top]))),
        ]
        return [part for part in parts if part[0] > 0]

    def __repr__(self) -> str:
        top = f", maximum={self.maximum:g}" if self.maximum else ""
        return (
            f"TailFit({self.exceedances:,} of {len(self.claims):,} claims above "
            f"{self.threshold:g}, "
            f"shape={self.shape:.4g}, scale={self.scale:.4g}{top})"
        )

    def _repr_html_(self) -> str:
        return figures_html(**attrs.asdict(self, filter=lambda field, _: field.name != "claims"))


def fit_tail(
    claims: Claims | Floats, threshold: float | None = None, *, maximum: float | None = None
) -> TailFit:
    """Fit a generalised Pareto law to the claims above `threshold`, by maximum likelihood.

    The result serves wherever claims do, and holds claims larger than any that was observed.

    Parameters
    ----------
    claims : Claims or array_like
        The observed claims.
    threshold : float, optional
        By default it leaves about twice the root of their number above it. `plot` of the result
        shows whether that suits: the mean excess should be straight from there on.
    maximum : float, optional
        The largest possible claim, such as the largest sum insured.

    Returns
    -------
    TailFit
        The law of all claims.

    Raises
    ------
    InputError
        If too few claims lie above the threshold, the maximum is under the largest claim, or the
        fitted mean is infinite.

    Examples
    --------
    >>> tail = md.fit_tail(np.random.default_rng(0).pareto(3, 5000), threshold=0.5)
    >>> abs(tail.shape - 1 / 3) < 2 * tail.shape_error
    True
    """
    claims = claims if isinstance(claims, Claims) else Claims(claims)
    amounts = claims.amounts
    threshold = usual_threshold(amounts) if threshold is None else threshold
    checks.nonnegative.check("threshold", threshold)
    if (count := np.count_nonzero(amounts > threshold)) < LEAST_EXCEEDANCES:
        raise InputError(
            f"too few claims lie above the threshold {threshold:g}: {count}, where a fit needs "
            f"{LEAST_EXCEEDANCES}. Lower the threshold, or take the claims as they are"
        )
    if maximum is not None:
        expected = f"at least the largest claim, {amounts.max():.12g}"
        checks.number(expected, lambda top: top >= amounts.max()).check("maximum", maximum)
    tail = fitted(claims, float(threshold), maximum)
    if tail.shape > INFINITE_MEAN and maximum is None:
        raise InputError(
            f"the fitted tail has the shape {tail.shape:.2f}, and so an infinite mean: give the "
            "largest possible claim, as maximum"
        )
    if capped(amounts):
        warnings.warn(
            f"several claims equal the largest, {amounts.max():g}, as under a policy "
            f"limit. A Pareto "
            "law fits those badly: take the claims as they are",
            InputWarning,
            stacklevel=2,
        )
    return tail


def capped(amounts: FloatArray) -> bool:
    return bool(np.count_nonzero(amounts == amounts.max()) >= _PILE)


def fitted(claims: Claims, threshold: float, maximum: float | None) -> TailFit:
    """Fit with no check."""
    excesses = np.sort(claims.amounts[claims.amounts > threshold]) - threshold
    return TailFit(
        **pareto.fit(excesses)._asdict(),
        threshold=threshold,
        exceedances=len(excesses),
        maximum=maximum,
        claims=claims,
    )


def usual_threshold(amounts: FloatArray) -> float:
    """Return the largest claim that enough others exceed."""
    sizes = np.sort(amounts[amounts > 0])
    count = max(min(round(_USUAL * len(sizes) ** 0.5), len(sizes) // 2), LEAST_EXCEEDANCES)
    return float(sizes[sizes < sizes[-min(count, len(sizes))]].max(initial=0))


def observed_amounts(sizes: Sizes) -> FloatArray:
    """Return the claims from which a law of sizes was made, if any."""
    if isinstance(sizes, TailFit):
        return sizes.claims.amounts
    return sizes.amounts if isinstance(sizes, ObservedSizes) else np.empty(0)
