import numpy as np
import pytest
from cases import (
    POLICIES,
    paper,
)

import mdpdraw as md


def test_a_sample_path_follows_its_policy_and_has_the_right_law():
    policy = POLICIES["corner"]
    path = md.sample_path(paper(), policy, horizon=10, start=2, rng=0)
    assert path.drawdown[0] == 2
    assert (path.drawdown >= 0).all()
    assert (np.diff(path.record) >= 0).all()
    assert (path.control[path.inspected] == policy(path.drawdown[path.inspected])).all()
    assert not np.diff(path.control)[~path.inspected[1:]].any()
    long = md.sample_path(paper(md.Deterministic(500)), 1, horizon=40_000, steps=20_000, rng=0)
    assert long.drawdown.mean() == pytest.approx(2**2 / (2 * 3), rel=0.03)


def test_a_history_that_opens_with_a_loss():
    assert md.drawdowns([-20, 10]).tolist() == [20, 10]


@pytest.mark.parametrize("rung", [0, 1e3])
def test_a_path_on_a_ladder_is_refused_early(rung):
    with pytest.raises(md.InputError, match="200,000 inspections"):
        md.sample_path(paper(inspection_above={rung: md.Poisson(1e4)}), 1, horizon=3e4 + 1e3 * rung)
