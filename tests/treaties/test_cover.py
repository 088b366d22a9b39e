import attrs
import pytest
from cases import assert_agree, few_claims, quoted

import mdpdraw as md


@pytest.mark.parametrize("jumps", [True, False])
def test_a_quota_share_at_its_expected_value_is_proportional_cover(jumps):
    plain = few_claims(cost_weight=0.02)
    cover = md.Cover(
        plain.surplus, md.QuotaShare, bounds=(0, 1), pricing=md.ExpectedValue(0.3), loading=0.2
    )
    plain = plain if jumps else attrs.evolve(plain, surplus=md.Brownian())
    assert_agree(md.solve(plain), md.solve(attrs.evolve(plain, controls=cover)))
    assert cover.describe_control(0.25) == "25% quota share"


def test_a_function_that_gives_no_treaty_is_refused():
    with pytest.raises(md.InputError, match="the treaty at 0"):
        md.Cover(quoted().surplus, str, bounds=(0, 1), pricing=md.ExpectedValue(0.3), loading=0.2)
