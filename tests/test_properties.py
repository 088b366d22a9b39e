"""What must hold for every problem, on seeded random ones."""

import numpy as np
import pytest
from cases import paper

import mdpdraw as md

SLACK = 1 + 2e-6


@pytest.fixture(params=range(6))
def family(request):
    """Return a maker of one random problem with changes, and points to look at."""
    rng = np.random.default_rng(request.param)
    gap, theta, rate, depth = np.exp(
        rng.uniform(np.log([0.02, 3.5, 0.02, 1]), np.log([2, 9, 1, 8]))
    )

    def make(money=1.0, time=1.0, price=1.0, distance=1.0):
        mean = gap * time
        laws = md.Poisson(1 / mean), md.Deterministic(mean), md.Gamma(shape=3, rate=3 / mean)
        return paper(
            laws[request.param % 3],
            eta=3 * money / time,
            theta=theta * price * money / time,
            sigma=2 * money / time**0.5,
            threshold=depth * distance * money,
            discount_rate=rate / time,
        )

    return make, np.sort(rng.uniform(0, 3 * depth, 300))


def test_the_value_is_monotone_and_bounded(family):
    make, z = family
    value = md.solve(make()).value(z)
    assert (value[:-1] <= value[1:] * SLACK).all()
    assert 0 < value[0] < value[-1] < 1 / (1 - make().discount)
    assert (value <= md.solve(make(price=1.1)).value(z) * SLACK).all()
    assert (md.solve(make(distance=1.1)).value(z) < value).all()


def test_no_policy_beats_the_optimal_one(family):
    make, z = family
    problem = make()
    best = md.solve(problem)
    for policy in 0.5, 1, lambda z: np.minimum(best.policy(z) + 0.01, 1):
        assert (best.value(z) <= md.evaluate(problem, policy).value(z) * SLACK).all()
    np.testing.assert_allclose(md.evaluate(problem, best).value(z), best.value(z), 2e-6)


@pytest.mark.parametrize(("money", "time"), [(1e6, 1), (1e-3, 365.25)])
def test_units_do_not_matter(family, money, time):
    make, z = family
    plain, scaled = md.solve(make()), md.solve(make(money, time))
    np.testing.assert_allclose(scaled.value(z * money), plain.value(z), 2e-6)
    np.testing.assert_allclose(scaled.policy(z * money), plain.policy(z), atol=1e-3)
