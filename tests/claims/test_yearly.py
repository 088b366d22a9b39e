import attrs
import numpy as np
import pytest
from cases import danish, needs_real_data, yearly_claims

import mdpdraw as md


def test_every_year_of_the_window_has_a_row():
    claims = md.Claims([1, 3, 8], ["2011-02-01", "2011-07-01", "2013-01-05"]).within(2010, 2013)
    table = claims.by_year()
    assert [(row["year"], row["claims"], row["total"]) for row in table] == [
        (2010, 0, 0),
        (2011, 2, 4),
        (2012, 0, 0),
        (2013, 1, 8),
    ]
    assert [table[1][key] for key in ("mean", "smallest", "largest")] == [2, 1, 3]


def test_the_dispersion_counts_whole_years_only():
    claims = yearly_claims(counts := [30, 60, 20, 50, 45])
    assert claims.dispersion == pytest.approx(np.var(counts, ddof=1) / np.mean(counts))
    with pytest.warns(md.InputWarning):
        partial, short = claims.within("2010-06-01", 2014), claims.within("2011-06-01", 2013)
    assert partial.dispersion == pytest.approx(np.var(counts[1:], ddof=1) / np.mean(counts[1:]))
    with pytest.raises(md.InputError, match=r"three|3"):
        _ = short.dispersion


@needs_real_data
def test_the_danish_figures():
    trend = danish().trend()
    assert danish().dispersion == pytest.approx(4.9310, abs=1e-4)
    assert (trend.count_growth, trend.size_growth) == pytest.approx((0.03907, -0.01673), abs=1e-5)
    assert (trend.count_error, trend.size_error) == pytest.approx((0.0096, 0.0049), abs=1e-4)


def test_on_level_undoes_inflation_and_growth():
    steady = yearly_claims([100, 200, 400])
    years = steady.dates.astype("datetime64[Y]").astype(int) - 40
    inflated = attrs.evolve(steady, amounts=steady.amounts * 1.1 ** (years - 2))
    level = inflated.on_level(to=2012, inflation=0.1, exposure={2010: 5, 2011: 10, 2012: 20})
    np.testing.assert_allclose(level.amounts, steady.amounts)
    assert level.rate == pytest.approx(400, 2e-3)
    assert level.dispersion == pytest.approx(0, abs=1e-9)
    assert steady.trend().count_growth == pytest.approx(1)
    assert steady.on_level(to=2013, exposure=0.5).rate == pytest.approx(
        700 / (1.5 ** -np.arange(1, 4.0)).sum(), 2e-3
    )
    assert len(inflated.on_level(to=2012, inflation=0.1, above=1)) == (steady.amounts > 1).sum()


@pytest.mark.parametrize("index", ["inflation", "exposure"])
def test_an_index_that_lacks_a_year_is_refused(index):
    with pytest.raises(md.InputError, match=f"{index}.*2011"):
        yearly_claims([5, 5, 5]).on_level(to=2012, **{index: {2010: 1, 2012: 2}})
