import attrs
import numpy as np
import pytest
from cases import yearly_claims

from mdpdraw.claims.remarks import remarks_on


def test_a_steady_file_gets_none():
    assert remarks_on(yearly_claims([98, 105, 93, 110, 101, 96])) == []


@pytest.mark.parametrize(
    ("counts", "key"),
    [([50, 70, 98, 137, 192], "exposure = 0.4"), ([100, 104, 97, 101, 45], "end = 2013")],
)
def test_a_remark_names_its_key(counts, key):
    assert any(key in remark for remark in remarks_on(yearly_claims(counts)))


def test_a_moving_reporting_limit():
    claims = yearly_claims([200] * 4)
    early = claims.dates < np.datetime64("2011")
    claims = attrs.evolve(claims, amounts=claims.amounts + early)
    assert any("above = 1.0" in remark for remark in remarks_on(claims))


def test_a_trend_that_is_left_is_to_be_added():
    (remark,) = remarks_on(yearly_claims([50, 70, 98, 137, 192]).on_level(to=2015, exposure=0.2))
    assert "raise exposure in on_level by 0.16" in remark
