"""From claims to the parameters of proportional reinsurance."""

import math

from mdpdraw import checks
from mdpdraw.claims.observed import Claims, Day
from mdpdraw.claims.sizes import AnyClaims, sizes_of
from mdpdraw.controls.proportional import ProportionalReinsurance, drifts
from mdpdraw.errors import InputError
from mdpdraw.numerics.distributions import ScipyDistribution


def calibrate(
    claims: AnyClaims,
    *,
    loading: float,
    reinsurer_loading: float,
    start: Day | None = None,
    end: Day | None = None,
    claim_rate: float | None = None,
) -> ProportionalReinsurance:
    """Return the diffusion approximation of a portfolio, with time in years.

    Parameters
    ----------
    claims : Claims, array_like or SciPy distribution
        Dated claims, bare amounts or the law of a claim's size.
    loading, reinsurer_loading : float
        The safety loadings of the insurer and of the reinsurer.
    start, end : date, str or int, optional
        The window of observation, both ends included. The claim rate is the number of claims in it
        over its length.
    claim_rate : float, optional
        Claims a year, for a law or bare amounts.

    Returns
    -------
    ProportionalReinsurance
        Cover whose drift and variance are those of the claims.

    Raises
    ------
    InputError
        If the claim rate cannot be told, or the variance is infinite.

    Examples
    --------
    >>> cover = md.calibrate([1, 7], claim_rate=4, loading=0.25, reinsurer_loading=0.5)
    >>> cover.eta, cover.theta, cover.sigma
    (4.0, 8.0, 10.0)
    """
    if claim_rate is not None and (start is not None or end is not None):
        raise InputError("give either claim_rate, or start and end, not both")
    if claim_rate is None and not isinstance(claims, ScipyDistribution):
        claims = (claims if isinstance(claims, Claims) else Claims(claims)).within(start, end)
        claim_rate = claims.rate
    sizes = sizes_of(claims)
    checks.positive.check("claim_rate", claim_rate)
    rate = float(claim_rate or 0)
    eta, theta = drifts(rate * sizes.mean, loading, reinsurer_loading)
    if math.isinf(square := sizes.mean_square):
        raise InputError(
            "claims must have a finite variance for the diffusion under proportional cover. "
            "CompoundPoisson accepts this law, as does excess of loss with a finite top retention"
        )
    return ProportionalReinsurance(eta=eta, theta=theta, sigma=(rate * square) ** 0.5)
