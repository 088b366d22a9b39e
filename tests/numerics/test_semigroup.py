import numpy as np
import pytest
from scipy import linalg

from mdpdraw.numerics import semigroup

RATES = np.random.default_rng(0).exponential(2, (6, 6))
CHAIN = RATES - np.diag(RATES.sum(axis=1))


def test_exponentials():
    result, mean = semigroup.exponential_and_mean(CHAIN - np.eye(6))
    np.testing.assert_allclose(semigroup.exponential(CHAIN), linalg.expm(CHAIN), 1e-9)
    np.testing.assert_allclose((CHAIN - np.eye(6)) @ mean, result - np.eye(6), atol=1e-9)


@pytest.mark.parametrize("rule", [semigroup.DyadicAtoms, semigroup.DyadicDensity])
def test_dyadic_rules_give_the_resolvent_of_exponential_times(rule):
    times = (np.arange(60_000) + 0.5) / 3000
    found = rule.fit(times, np.exp(-times) / 3000, 1e-4).mean_exponential(CHAIN)
    exact = semigroup.ErlangTime(1, 1.0, 1.0).mean_exponential(CHAIN)
    np.testing.assert_allclose(found, exact, atol=1e-4)


def test_one_time_takes_one_cell():
    rule = semigroup.DyadicAtoms.fit(np.array([0.3]), np.array([0.5]), 1e-12)
    assert len(rule.cells) == 1
    np.testing.assert_allclose(rule.mean_exponential(CHAIN), linalg.expm(0.3 * CHAIN) / 2, 1e-7)
