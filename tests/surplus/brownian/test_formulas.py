import numpy as np
import pytest
from scipy import integrate, stats

import mdpdraw as md


def test_without_drift_it_is_a_folded_normal():
    law = md.DrawdownDistribution(drift=0, volatility=2, start=1.5, time=4)
    folded, x = stats.foldnorm(1.5 / 4, scale=4), np.array([-1, 0.1, 2, 9])
    for name in "cdf", "sf", "pdf":
        np.testing.assert_allclose(getattr(law, name)(x), getattr(folded, name)(x), 1e-12)


def test_in_the_long_run_it_is_exponential_far_into_the_tail():
    law = md.DrawdownDistribution(drift=3, volatility=2, start=4, time=500)
    np.testing.assert_allclose(law.sf([1, 100]), np.exp([-1.5, -150]), 1e-12)


@pytest.mark.parametrize(("drift", "volatility"), [(2, 1), (-1, 0.7), (-1, 0.02)])
def test_the_density_integrates_to_the_cdf(drift, volatility):
    law = md.DrawdownDistribution(drift=drift, volatility=volatility, start=0.2, time=0.8)
    assert integrate.quad(law.pdf, 0, 1.01, points=[0.9])[0] == pytest.approx(law.cdf(1.01))
    assert law.cdf(1.01) + law.sf(1.01) == pytest.approx(1)


def test_without_volatility_it_is_a_point():
    law = md.DrawdownDistribution(drift=-1, volatility=0, start=2, time=3)
    assert law.cdf([4.99, 5]).tolist() == [0, 1]
    with pytest.raises(md.InputError, match="density"):
        law.pdf(5)
