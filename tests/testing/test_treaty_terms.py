import pytest
from cases import subclass

import mdpdraw as md


@pytest.mark.parametrize(
    ("ceded", "fault"),
    [
        (lambda y: y - 5, "negative"),
        (lambda y: 2 * y, "more than the claim"),
        (lambda y: max(y - 5, 0), "ceded"),
    ],
)
def test_a_broken_treaty_is_caught(ceded, fault):
    with pytest.raises(AssertionError, match=fault):
        md.testing.check_treaty(subclass(md.Treaty, ceded=lambda _, y: ceded(y)))


@pytest.mark.parametrize(
    ("premium", "fault"), [(lambda mean: mean + 1, "no cover"), (lambda mean: -mean, "premium")]
)
def test_a_broken_pricing_is_caught(premium, fault):
    pricing = subclass(
        md.Pricing, premium=lambda _, treaty, surplus: premium(surplus.moments(treaty.ceded)[0])
    )
    with pytest.raises(AssertionError, match=fault):
        md.testing.check_pricing(pricing)


@pytest.mark.parametrize("pricing", [md.ExpectedValue(0.2), md.StandardDeviation(0.1)])
def test_the_built_in_principles_conform(pricing):
    assert md.testing.check_pricing(pricing) is None
