import numpy as np
import pytest
from cases import paper

import mdpdraw as md


def test_the_best_constant_beats_its_neighbours():
    best = md.best_constant(paper())
    for b in best.policy(0) - 0.01, best.policy(0) + 0.01, 1:
        assert best.value(0) < md.evaluate(paper(), b).value(0)


def test_a_narrow_minimum_beside_breaking_even():
    problem = paper(eta=1, theta=1.02, threshold=0.2, discount_rate=0.1, cost_weight=3)
    assert md.best_constant(problem).value(0) <= 34.98


@pytest.mark.parametrize("seed", range(3))
def test_no_constant_beats_the_best(seed):
    eta, ratio, threshold, weight = np.exp(np.random.default_rng(seed).uniform([0, -4, -2, -4], 1))
    problem = paper(eta=eta, theta=eta * (1 + ratio), threshold=threshold, cost_weight=weight)
    others = [md.evaluate(problem, b, rtol=1e-4).value(0) for b in np.geomspace(0.005, 1, 25)]
    assert md.best_constant(problem).value(0) <= min(others) * (1 + 2e-4)
