import pytest
from cases import LAWS, assert_agree, paper
from scipy import stats

import mdpdraw as md


def test_newer_scipy_random_variables():
    newer = md.ScipyLaw(stats.make_distribution(stats.gamma)(a=2.0) / 3)
    assert newer.mean() == pytest.approx(2 / 3)
    (solution,) = md.sweep([paper(newer)], n_jobs=2)
    assert_agree(solution, md.solve(paper(LAWS["gamma"])))
