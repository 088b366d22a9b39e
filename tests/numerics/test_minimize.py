import numpy as np

from mdpdraw.numerics.minimize import Searches, crossing, descend, walk


def test_descents_end_in_the_nearest_minimum_or_at_a_bound():
    centres, ones = np.array([0.3, 0.62, 1.4]), np.ones(3)
    searches = Searches(0.5 * ones, 0 * ones, ones, 1e-14 * ones, 0 * ones)
    x, least = descend(
        lambda at, x: np.cosh(3 * (x - centres[at])), searches, lambda x: 0 * x + 0.2
    )
    np.testing.assert_allclose(x, [0.3, 0.62, 1], atol=1e-6)
    np.testing.assert_allclose(least, np.cosh([0, 0, 1.2]), 1e-11)


def test_a_walk_prices_few_of_many_levels():
    best = np.array([3, 700])
    x, known = walk(
        lambda at, x: np.abs(x - best[at]) ** 0.5, np.arange(2), np.array([500, 0]), 999
    )
    assert x.tolist() == [3, 700]
    assert np.isfinite(known).mean() < 0.1


def test_a_crossing():
    assert crossing(lambda x: x - 0.37, np.array([0.0, 1]), np.array([1.0, 2])).tolist() == [
        0.37,
        1,
    ]
