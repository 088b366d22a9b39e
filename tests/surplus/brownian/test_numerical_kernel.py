from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import mdpdraw as md


@pytest.mark.parametrize(
    "law", [stats.gamma(0.4), stats.lognorm(1), stats.uniform(0.5, 0.2), stats.lomax(0.9)]
)
@pytest.mark.parametrize(("drift", "volatility"), [(3, 2), (-0.4, 0.3), (-1, 0.01), (-1, 0)])
def test_numerical_kernel_against_direct_integration(law, drift, volatility):
    kernel = md.ScipyLaw(law).discounted_kernel(0.3, 1e-9)
    for x in 0.2, 1.1, 1.6:

        def integrand(t, x=x):
            at = md.DrawdownDistribution(drift=drift, volatility=volatility, start=1, time=t)
            return np.exp(-0.3 * t) * at.sf(x) * law.pdf(t)

        cuts = np.unique(
            np.clip([0, 1e-3, 0.08, 0.1, 0.12, 0.55, 0.6, 0.65, 3, 120], *law.support())
        )
        exact = sum(integrate.quad(integrand, a, b, epsabs=1e-12)[0] for a, b in pairwise(cuts))
        found = kernel.survival(*(np.array([float(a)]) for a in (x, 1, drift, volatility)))
        assert found[0] == pytest.approx(exact, abs=2e-8)


@pytest.mark.parametrize("volatility", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("start", [0, 1])
def test_nearly_full_cover_makes_a_step_for_each_gap(volatility, start):
    gaps = np.linspace(0.2, 1.4, 9)
    x = start + (gaps[:, None] + volatility * np.linspace(-6, 9, 7)).ravel()
    laws = (
        md.DrawdownDistribution(drift=-1, volatility=volatility, start=start, time=t) for t in gaps
    )
    exact = np.exp(-0.3 * gaps) @ [law.sf(x) for law in laws] / 9
    arguments = (np.array([float(a)]) for a in (start, -1, volatility))
    found = md.Empirical(gaps).discounted_kernel(0.3, 1e-9).survival(x, *arguments)
    np.testing.assert_allclose(found, exact, 1e-7)


@pytest.mark.parametrize("slope", [1e4, 1e6, 1e8])
def test_nearly_full_cover_rounds_off_the_end_of_a_uniform_law(slope):
    # At the longest gap, 1, the chance is the density there times E[max(W(1), 0)] / slope.
    kernel = md.ScipyLaw(stats.uniform(0.5, 0.5)).discounted_kernel(0.3, 1e-9)
    found = np.exp(kernel.log_fall(np.array([slope]), np.array([-slope])))
    assert found[0] == pytest.approx(2 * np.exp(-0.3) / np.sqrt(2 * np.pi) / slope, rel=1e-3)
