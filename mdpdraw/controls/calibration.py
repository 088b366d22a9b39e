"""From claims to the parameters of proportional reinsurance."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from mdpdraw import _checks
from mdpdraw._arrays import Floats
from mdpdraw.controls.claims import Claims, Day
from mdpdraw.controls.proportional import ProportionalReinsurance
from mdpdraw.errors import InputError


@runtime_checkable
class SizeLaw(Protocol):
    """A SciPy distribution of claim sizes."""

    def support(self) -> tuple[ArrayLike, ArrayLike]: ...
    def mean(self) -> ArrayLike: ...


def calibrate(
    claims: Claims | Floats | SizeLaw,
    *,
    loading: float,
    reinsurer_loading: float,
    start: Day | None = None,
    end: Day | None = None,
    claim_rate: float | None = None,
) -> ProportionalReinsurance:
    """Return the diffusion approximation of a portfolio, with time in years.

    The claim rate is the number of claims from `start` to `end`, both included, over the length
    of that window. For a SciPy law of claim sizes, or bare amounts, give `claim_rate` instead.
    """
    _checks.finite.check("loading", loading)
    _checks.positive.check("reinsurer_loading", reinsurer_loading)
    if reinsurer_loading <= loading:
        raise InputError(
            f"reinsurer_loading must be above loading = {loading:g}, not {reinsurer_loading:g}: "
            "full cover would then never lose money"
        )
    if claim_rate is not None and (start is not None or end is not None):
        raise InputError("give either claim_rate, or start and end, not both")
    if isinstance(claims, SizeLaw):
        mean, square = _moments(claims)
    else:
        claims = claims if isinstance(claims, Claims) else Claims(claims)
        if claim_rate is None:
            claims = claims.within(start, end)
            claim_rate = claims.rate
        mean, square = float(claims.amounts.mean()), float((claims.amounts**2).mean())
    _checks.positive.check("claim_rate", claim_rate)
    rate = float(claim_rate or 0)
    return ProportionalReinsurance(
        eta=rate * loading * mean,
        theta=rate * reinsurer_loading * mean,
        sigma=(rate * square) ** 0.5,
    )


def _moments(law: SizeLaw) -> tuple[float, float]:
    if not np.asarray(law.support()[0]) >= 0:
        raise InputError("claims must be a law of sizes that are never negative")
    variance = getattr(law, "var", None) or getattr(law, "variance")  # noqa: B009
    mean = float(np.asarray(law.mean()))
    square = mean**2 + float(variance())  # `moment` would integrate an infinite one to a number
    if not mean**2 * (1 - 1e-9) <= square < np.inf:
        raise InputError(
            "claims must have a finite variance for proportional cover. Excess of loss with a "
            "finite top retention accepts this law"
        )
    return mean, square
