"""The claims of the paper's two "Numerical Results" sections. docs/paper.md reports them."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from cases import paper

import mdpdraw as md

RATES, THETAS = (1, 5, 10), (4, 6, 9)
INTERVALS, CLOSE_THETAS = (1, 0.5), (4, 6, 6.5)
POISSON = [(md.Poisson(rate), theta) for rate in RATES for theta in THETAS]
REGULAR = [(md.Deterministic(gap), theta) for gap in INTERVALS for theta in CLOSE_THETAS]
Z = np.linspace(0, 10, 2001)


@cache
def solved(law, theta):
    return md.solve(paper(law, theta=theta))


def cover_ends(law, theta):
    return Z[solved(law, theta).policy(Z) < 1].max(initial=0)


@pytest.mark.parametrize(("law", "theta"), POISSON + REGULAR, ids=repr)
def test_the_value_rises_and_jumps_and_cover_ends_before_the_threshold(law, theta):
    solution = solved(law, theta)
    assert (np.diff(solution.value(Z)) > 0).all()
    assert solution.value(5 + 1e-9) - solution.value(5) == pytest.approx(1, abs=1e-5)
    assert cover_ends(law, theta) < 5
    assert solution.policy(0) > 0.05


@pytest.mark.parametrize("rate", RATES)
def test_dearer_cover_is_bought_less_and_ends_sooner(rate):
    for cheap, dear in pairwise((md.Poisson(rate), theta) for theta in THETAS):
        assert (solved(*cheap).policy(Z) <= solved(*dear).policy(Z)).all()
        assert cover_ends(*cheap) > cover_ends(*dear)


@pytest.mark.parametrize("interval", INTERVALS)
def test_dearer_cover_is_bought_less_under_regular_inspection(interval):
    for cheap, dear in pairwise((md.Deterministic(interval), theta) for theta in CLOSE_THETAS):
        assert (solved(*cheap).policy(Z) <= solved(*dear).policy(Z)).all()


@pytest.mark.parametrize(("law", "theta"), POISSON, ids=repr)
def test_retention_rises_with_the_drawdown_under_poisson_inspection(law, theta):
    assert np.diff(solved(law, theta).policy(Z)).min() > -1e-5


def test_retention_dips_under_regular_inspection_and_more_for_long_gaps():
    policies = (solved(md.Deterministic(interval), 4).policy(Z) for interval in INTERVALS)
    long, short = ((np.maximum.accumulate(policy) - policy).max() for policy in policies)
    assert long > short > 0.02


@pytest.mark.parametrize("theta", THETAS)
def test_retention_at_the_record_high_falls_with_the_rate(theta):
    assert (np.diff([solved(md.Poisson(rate), theta).policy(0) for rate in RATES]) < 0).all()


@pytest.mark.parametrize("make", [lambda gap: md.Poisson(1 / gap), md.Deterministic])
def test_the_scaled_value_and_the_policy_approach_the_continuous_limit(make):
    limit, z = md.continuous_limit(paper()), np.array([0, 0.25, 1, 4.9, 6])
    solutions = {gap: solved(make(gap), 4) for gap in (0.1, 0.01, 0.001)}
    values = [np.abs(gap * s.value(z) / limit.value(z) - 1).max() for gap, s in solutions.items()]
    policies = [np.abs(s.policy(z) - limit.policy(z)).max() for s in solutions.values()]
    assert values[0] > 2 * values[1] > 4 * values[2]
    assert policies[0] > policies[1] > policies[2]
    assert max(values[2], policies[2]) < 0.07


def test_no_cover_is_bought_when_it_is_dear_and_inspections_are_rare():
    assert solved(md.Poisson(1), 9).policy(Z).min() == 1


def test_cover_above_the_threshold_needs_other_parameters():
    assert cover_ends(md.Deterministic(0.25), 3.2) == pytest.approx(5.12, abs=0.02)
