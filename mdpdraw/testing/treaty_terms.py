"""The contracts of `Treaty` and `Pricing`."""

import numpy as np

from mdpdraw.numerics.arrays import HUGE, FloatArray
from mdpdraw.surplus.compound_poisson import CompoundPoisson
from mdpdraw.testing.contract import Contract
from mdpdraw.treaties.base import CLAIMS, Treaty
from mdpdraw.treaties.layers import Layer
from mdpdraw.treaties.pricing import Pricing, price_of
from mdpdraw.treaties.quote import Quote


def check_treaty(treaty: Treaty) -> None:
    """Check that the treaty cedes a part of each claim, by that claim alone, and has a name.

    Parameters
    ----------
    treaty : Treaty
        An instance of the class under test.

    Raises
    ------
    AssertionError
        If the contract is broken. The message names the breach and its remedy.
    """
    contract = Contract(treaty)
    contract.is_a(Treaty)
    claims = np.r_[0, CLAIMS, HUGE]
    ceded = contract.vectorised("ceded", treaty.ceded, claims)
    contract.require(ceded >= -1e-12 * claims, "ceded must not be negative: clip it at 0")
    fault = "ceded must not be more than the claim: it is the reinsurer's part of it"
    contract.require(ceded <= (1 + 1e-12) * claims, fault)
    with contract.running("str, or a quote of it", "__str__ must return its name"):
        contract.require(Quote(treaty, premium=1).name, "__str__ must return its name")
    contract.travels(treaty, lambda one: one.ceded(claims))


def check_pricing(pricing: Pricing, surplus: CompoundPoisson | None = None) -> None:
    """Check that premiums are numbers, that no cover is free, and that more cover costs no less.

    Parameters
    ----------
    pricing : Pricing
        An instance of the class under test.
    surplus : CompoundPoisson, optional
        The claims on which to try it. By default they are synthetic, with a mean of about 1.

    Raises
    ------
    AssertionError
        If the contract is broken. The message names the breach and its remedy.
    """
    contract = Contract(pricing)
    contract.is_a(Pricing)
    claims = surplus or CompoundPoisson(np.random.default_rng(0).exponential(size=200), 20)
    mean = claims.sizes.mean

    def premiums(one: Pricing) -> FloatArray:
        layers = (Layer(limit=k * mean, retention=mean) for k in (0, 0.5, 1, 4))
        return np.array([price_of(one, treaty, claims) for treaty in layers])

    with contract.running("premium", "It takes (treaty, surplus), and returns a float"):
        found, again = premiums(pricing), premiums(pricing)
    contract.agree(again, found, 1e-12, "premium must not depend on chance or on earlier calls")
    contract.require(found[0] <= 1e-9 * found[-1], "no cover must cost nothing")
    contract.require(np.diff(found) >= -1e-12 * found[-1], "a wider layer must not cost less")
    contract.travels(pricing, premiums)
